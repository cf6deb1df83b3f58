"""Moving days of readings between numpy and PostgreSQL, in the server's own binary format."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from django.db import connection

from common.times import unix
from metering.models import Batch, Channel
from metering.series import Flags, Integers, Series

_GAP = -np.iinfo(np.int64).max
_ELEMENT = np.dtype([("length", ">i4"), ("value", ">i8")])
_ARRAY_HEADER = struct.Struct(">iiiii")
_BIGINT_OID = 20
_EPOCH_DATE, _EPOCH_UNIX = date(2000, 1, 1), 946_684_800


@dataclass(frozen=True)
class StoredDay:
    day: date
    version: int
    series: Series


def read_days(channel: Channel, first: date, last: date, up_to_batch: int | None = None) -> list[StoredDay]:
    """The current version of each stored day from `first` through `last`, or as it stood after a batch."""
    return read_many([channel.pk], first, last, up_to_batch)[channel.pk]


def read_many(
    channel_ids: Sequence[int], first: date, last: date, up_to_batch: int | None = None
) -> dict[int, list[StoredDay]]:
    days: dict[int, list[StoredDay]] = {pk: [] for pk in channel_ids}
    if not days:
        return days
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT channel_id, day, version, start, interval_minutes,
                   array_send(array_replace(micros, NULL, %s::bigint)), estimated
            FROM (SELECT DISTINCT ON (channel_id, day) * FROM metering_channelday
                  WHERE channel_id = ANY(%s::bigint[]) AND day BETWEEN %s AND %s AND batch_id <= coalesce(%s, batch_id)
                  ORDER BY channel_id, day, version DESC) AS current""",
            [int(_GAP), list(days), first, last, up_to_batch],
        )
        rows = cursor.fetchall()
    for channel_id, day, version, start, minutes, packed, estimated in rows:
        values = np.frombuffer(packed, _ELEMENT, offset=_ARRAY_HEADER.size)["value"].astype(np.int64)
        series = Series.of(start, minutes, values, values != _GAP)
        if estimated:
            series.estimated[estimated] = True
        days[channel_id].append(StoredDay(day, version, series))
    return days


def write_days(channel: Channel, batch: Batch, days: Sequence[StoredDay]) -> None:
    columns = "channel_id, batch_id, day, version, start, interval_minutes, micros, estimated"
    with connection.cursor() as cursor, cursor.copy(f"COPY metering_channelday ({columns}) FROM STDIN BINARY") as copy:
        chunk = bytearray(b"PGCOPY\n\xff\r\n\0" + bytes(8))
        for stored in days:
            series = stored.series
            chunk += struct.pack(
                ">hiqiqiiiiiqih",
                8,
                *(8, channel.pk, 8, batch.pk, 4, (stored.day - _EPOCH_DATE).days, 4, stored.version),
                *(8, (unix(series.start) - _EPOCH_UNIX) * 1_000_000, 2, series.interval_minutes),
            )
            chunk += _array(series.values, series.known) + _array(series.estimated.nonzero()[0])
            if len(chunk) > 1 << 18:
                copy.write(chunk)
                chunk = bytearray()
        copy.write(chunk + b"\xff\xff")


def _array(values: Integers, known: Flags | None = None) -> bytes:
    """A `bigint[]` field of a binary COPY, with its length. A NULL is a length of -1 with no value after it."""
    if not len(values):
        return struct.pack(">iiii", 12, 0, 0, _BIGINT_OID)
    elements = np.empty(len(values), _ELEMENT)
    elements["length"] = 8
    elements["value"] = values
    if known is None or known.all():
        has_gaps = False
        body = elements.tobytes()
    else:
        elements["length"][~known] = -1
        keep = np.ones((len(values), _ELEMENT.itemsize), bool)
        keep[~known, 4:] = False
        has_gaps = True
        body = elements.view(np.uint8)[keep.ravel()].tobytes()
    header = _ARRAY_HEADER.pack(1, has_gaps, _BIGINT_OID, len(values), 1)
    return struct.pack(">i", len(header) + len(body)) + header + body
