"""Time zones as files name them, and the moments at which their clocks change."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from common.errors import Refused
from common.times import from_unix, zone_named

_REGIONS = {
    "eastern": ("America/New_York", -5),
    "central": ("America/Chicago", -6),
    "mountain": ("America/Denver", -7),
    "pacific": ("America/Los_Angeles", -8),
}
# Hours from UTC.
ABBREVIATIONS = {
    **{f"{name[0]}st": hours for name, (_, hours) in _REGIONS.items()},
    **{f"{name[0]}dt": hours + 1 for name, (_, hours) in _REGIONS.items()},
    **{"utc": 0, "gmt": 0, "z": 0, "akst": -9, "akdt": -8, "hst": -10, "cet": 1, "cest": 2},
}
_SPELLED = re.compile(rf"(?i)\b({'|'.join(_REGIONS)}) (standard|(?:daylight |prevailing )?time)")
_SHORT = re.compile(r"(?i)(?<![a-z])([ecmp])([sdp])t(?![a-z.])")
_FROM_UTC = re.compile(
    r"(?:(?<![A-Z])(?:UTC|GMT)|(?<![a-z])(?:utc|gmt)|Utc|Gmt)(?:(?![a-z])|(?=interval|time|date))\s*(?:([-+])(\d\d?):?(\d\d)?)?"
)
_OTHER_ZONES = {
    "AKST": "America/Anchorage",
    "HST": "Pacific/Honolulu",
    "CET": "Europe/Berlin",
    "CEST": "Europe/Berlin",
    "AEST": "Australia/Sydney",
}
_ELSEWHERE = re.compile(rf"(?<![A-Z])(?:{'|'.join(_OTHER_ZONES)})(?![A-Z])")
_NAMED = re.compile(r"\b(?:America|US|Canada|Europe|Asia|Australia|Pacific|Africa|Etc)/[\w/+-]+")
_WEEK_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class Declared:
    """A zone that a file names. `standard` says that it ignores daylight saving time."""

    zone: tzinfo
    standard: bool = False
    # A market's report means the standard time that it names. Others often write EST for Eastern time.
    firm: bool = False


def declared_in(text: str) -> Declared | None:
    if match := _NAMED.search(text):
        try:
            return Declared(zone_named(match[0]))
        except Refused:
            pass
    if match := _SPELLED.search(text):
        return Declared(ZoneInfo(_REGIONS[match[1].lower()][0]), match[2].lower() == "standard")
    if match := _ELSEWHERE.search(text):
        return Declared(ZoneInfo(_OTHER_ZONES[match[0]]), standard=match[0].endswith("ST") and match[0] != "CEST")
    if shorts := _SHORT.findall(re.sub(r"(?<=[a-z])(?=[ECMP][SDP]T)", " ", text)):
        region = next(zone for name, (zone, _) in _REGIONS.items() if name[0] == shorts[0][0].lower())
        return Declared(ZoneInfo(region), all(kind.lower() == "s" for _, kind in shorts))
    if (match := _FROM_UTC.search(text)) and int(match[2] or 0) <= 14:
        minutes = int(match[2] or 0) * 60 + int(match[3] or 0)
        return Declared(fixed(minutes * (-60 if match[1] == "-" else 60)))
    return None


def declared_above(titles: list[list[str]]) -> Declared | None:
    """The zone of the table's times. 'Printed at 09:14 UTC' and 'Central Time Systems Inc' do not give it."""
    for row in titles:
        line = " ".join(row)
        about_times = re.search(r"(?i)time ?zone|\btz\b|\b(times|hours?|timestamps?|intervals|dates|all data)\b", line)
        if about_times and not re.search(r"(?<![-+\d:])\d\d?:\d\d", line) and (found := declared_in(line)):
            return found
    return None


def offset_in(label: str) -> int | None:
    """Seconds from UTC, in a cell of a time zone column: 'CDT', '-05:00' or '-5'."""
    if label.lower() in ABBREVIATIONS:
        return ABBREVIATIONS[label.lower()] * 3600
    match = re.fullmatch(r"(?i)(?:utc|gmt)?\s*([-+]?)(\d\d?)(?::?([0-5]\d))?(?:\.0)?", label)
    if not match or int(match[2]) > 14:
        return None
    return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


def fixed(offset_seconds: int) -> tzinfo:
    return timezone(timedelta(seconds=offset_seconds))


def offset_at(zone: tzinfo, at_unix: int) -> int:
    return int((from_unix(at_unix).astimezone(zone).utcoffset() or timedelta()).total_seconds())


def standard_offset(zone: tzinfo, at_unix: int) -> int:
    saving = from_unix(at_unix).astimezone(zone).dst() or timedelta()
    return offset_at(zone, at_unix) - int(saving.total_seconds())


@dataclass(frozen=True)
class Change:
    """The clocks skip or repeat the local times from `first` up to `stop`, in seconds like a Unix time."""

    at_unix: int
    before: int
    after: int

    @property
    def skips(self) -> bool:
        return self.after > self.before

    @property
    def first(self) -> int:
        return self.at_unix + min(self.before, self.after)

    @property
    def stop(self) -> int:
        return self.at_unix + max(self.before, self.after)

    @property
    def length(self) -> int:
        return self.stop - self.first

    @property
    def day(self) -> str:
        return from_unix(self.first).date().isoformat()


def changes_between(zone: tzinfo, first_unix: int, last_unix: int) -> list[Change]:
    years = range(from_unix(first_unix).year, from_unix(last_unix).year + 1)
    return [change for year in years for change in _changes(zone, year) if first_unix <= change.at_unix <= last_unix]


@lru_cache(maxsize=1024)
def _changes(zone: tzinfo, year: int) -> list[Change]:
    start, stop = (int(datetime(n, 1, 1, tzinfo=UTC).timestamp()) for n in (year, year + 1))
    changes = []
    for low in range(start, stop, _WEEK_SECONDS):
        high = min(low + _WEEK_SECONDS, stop)
        before, after = offset_at(zone, low), offset_at(zone, high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset_at(zone, middle) == before else (low, middle)
            changes.append(Change(high, before, after))
    return changes
