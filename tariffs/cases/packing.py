"""A case as bytes, for a bill to keep. It holds what a case file does, at a small part of the size and the time."""

import json
import struct
import zlib
from typing import Any

import numpy as np

from common.times import from_unix, unix
from metering.series import Series
from tariffs.cases import casefiles
from tariffs.rules.base import FIRST_REVISION, Case

_FORMAT = b"NWC1"


def pack(case: Case) -> bytes:
    named = [*case.series.items(), *(("premise", series) for series in case.premises)]
    layout = [[name, unix(series.start), series.interval_minutes, len(series)] for name, series in named]
    head = json.dumps({"case": casefiles.document_of(case), "series": layout}, default=str).encode()
    body = [part.tobytes() for _, each in named for part in (each.values.astype("<i8"), each.known, each.estimated)]
    return _FORMAT + zlib.compress(b"".join([struct.pack("<I", len(head)), head, *body]), 1)


def unpack(packed: bytes) -> Case:
    if packed[:4] != _FORMAT:
        raise ValueError("This case was packed by a later version of Negawatt.")
    data = zlib.decompress(packed[4:])
    offset = 4 + struct.unpack_from("<I", data)[0]
    head: dict[str, Any] = json.loads(data[4:offset])
    series = {}
    premises = []
    for name, start, minutes, count in head["series"]:
        values = np.frombuffer(data, "<i8", count, offset).astype(np.int64)
        known, estimated = (np.frombuffer(data, bool, count, offset + size * count) for size in (8, 9))
        offset += 10 * count
        one = Series(from_unix(start), minutes, values, known, estimated)
        if name == "premise":
            premises.append(one)
        else:
            series[name] = one
    return casefiles.case_of({"revision": FIRST_REVISION} | head["case"], series, premises)
