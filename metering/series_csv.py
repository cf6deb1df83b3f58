"""A series as the text that statements carry: `start,kwh,estimated`, one row per known interval.

This format is read strictly, and apart from the forgiving readers, so that a stored case means the same for ever.
"""

from datetime import datetime, tzinfo
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np

from common.amounts import fits, trimmed
from common.errors import Refused
from common.times import check_year
from metering.series import MICRO, Series

_UNITS = ("kwh", "kvarh", "usd_per_mwh")
_LARGEST = Decimal(10**9)
_MOST_INTERVALS = 20_000_000


def write(series: Series, zone: tzinfo, heading: str = "kwh") -> str:
    rows = [f"start,{heading},estimated"]
    for index in np.flatnonzero(series.known).tolist():
        start = (series.start + index * series.step).astimezone(zone)
        value = trimmed(Decimal(int(series.values[index])).scaleb(-6))
        rows.append(f"{start.isoformat()},{value:f},{'yes' if series.estimated[index] else ''}")
    return "\n".join(rows) + "\n"


def parse(text: str, interval_minutes: int) -> Series:
    heading, *lines = text.split() or [""]
    # Unchecked, a missing heading would lose the first reading, and kW would pass for kWh.
    if heading not in [f"start,{unit},estimated" for unit in _UNITS]:
        raise Refused(f"The first row must be a heading like 'start,kwh,estimated', not {heading[:80]!r}.")
    rows = [_parse_row(line) for line in lines]
    if not rows:
        raise Refused("There are no rows below the heading.")
    first = min(row[0] for row in rows)
    last = max(row[0] for row in rows)
    count = int((last - first).total_seconds()) // (60 * interval_minutes) + 1
    if count > _MOST_INTERVALS:
        raise Refused(f"The rows span more than {_MOST_INTERVALS:,} intervals.")
    series = Series.of(first, interval_minutes, np.zeros(count, np.int64), np.zeros(count, bool))
    for start, value, estimated in rows:
        index = series.index(start)
        if series.known[index]:
            raise Refused(f"There are two rows for {start.isoformat()}.")
        series.values[index] = value
        series.known[index] = True
        series.estimated[index] = estimated
    return series


def _parse_row(line: str) -> tuple[datetime, int, bool]:
    try:
        start_text, value_text, estimated = line.split(",")
        start = datetime.fromisoformat(start_text)
        value = Decimal(value_text)
        if start.tzinfo and fits(value, 10, 6) and abs(value) <= _LARGEST and estimated in ("", "yes"):
            check_year(start)
            return start, int(Fraction(value) * MICRO), bool(estimated)
    except (ValueError, InvalidOperation):
        pass
    raise Refused(f"The row {line[:80]!r} is not like '2025-07-15T14:00:00-05:00,250.5,'.")
