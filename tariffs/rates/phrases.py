"""Months, hours and tiers as an analyst types them. The pages write them the same way, so they can be read back."""

import calendar
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC
from decimal import Decimal
from itertools import pairwise, product

from common.amounts import number, trimmed
from common.errors import Refused
from tariffs.rules.standard.definition import ALL_MONTHS, Priced, Tier, TimeOfUse

MONTHS = list(calendar.month_name)[1:]
DAYS = ("weekdays", "weekends")
# The place in DAYS, the month from 1, and the hour.
Cell = tuple[int, int, int]
CELLS: list[Cell] = list(product(range(2), ALL_MONTHS, range(24)))

_TO = r"\s*(?:[-–—]|to\b|through\b)\s*"
_CLOCK = r"(\d{1,2})(?::(\d\d))?\s*(?:([ap])\.?m\b\.?)?"
_HOURS = re.compile(rf"{_CLOCK}{_TO}{_CLOCK}")
_DAY_WORDS = (
    re.compile(rf"\bweekdays?\b|\bmon(day)?{_TO}fri(day)?\b"),
    re.compile(rf"\bweekends?\b|\bsat(urday)?{_TO}sun(day)?\b"),
)
_THE_REST = re.compile(r"\b(all )?other hours\b")
_FILLER = re.compile(r"\b(all year|all day|all hours|every day|and|from|on|in)\b|[,.]")
_AMOUNT = r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+"
_TIER = re.compile(rf"([-−]?)\$?({_AMOUNT})(?:\s+up to\s+({_AMOUNT})(?:\s*kwh?)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Window:
    cells: frozenset[Cell]
    # It takes only what no other period names.
    is_the_rest: bool


def _lines(text: str) -> list[str]:
    return [" ".join(line.split()) for line in re.split(r"[;\n]", text) if line.strip()]


def _month(word: str) -> int:
    for month, name in enumerate(MONTHS, 1):
        if word == str(month) or (len(word) >= 3 and name.lower().startswith(word)):
            return month
    raise Refused(f"“{word[:30]}” is not a month. Write months as Jun-Sep, or as Jan, Feb, Dec.")


def read_months(text: str) -> tuple[int, ...]:
    """All of them, if none is named. A range may run over the new year."""
    months = set()
    for word in re.sub(_TO, "-", _FILLER.sub(" ", text.lower())).split():
        first, dash, last = word.partition("-")
        start, end = _month(first), _month(last if dash else first)
        months |= {(start - 1 + step) % 12 + 1 for step in range((end - start) % 12 + 1)}
    return tuple(sorted(months)) or ALL_MONTHS


def _hour(hour: str, minute: str, half: str) -> int:
    if minute not in ("", "00"):
        raise Refused(f"{hour}:{minute} is not on the hour. Periods start and end on the hour.")
    if int(hour) not in (range(1, 13) if half else range(25)):
        raise Refused(f"{hour} is not an hour of the day.")
    return int(hour) % 12 + 12 * (half == "p") if half else int(hour)


def _window(line: str) -> Window:
    text = line.lower()
    hours = set()
    ranges = list(_HOURS.finditer(text))
    if any(_FILLER.sub("", text[one.end() : other.start()]).strip() for one, other in pairwise(ranges)):
        raise Refused("Months or days that have other hours need a line of their own.")
    for times in (each.groups("") for each in ranges):
        if bool(times[2]) != bool(times[5]):
            raise Refused("Give am or pm with both times, or use the 24-hour clock.")
        start, end = _hour(*times[:3]), _hour(*times[3:])
        # 6-9 could be months, and 8-5 a working day.
        if not (times[1] or times[2]) or not (times[4] or times[5]):
            raise Refused("Write hours as 08:00-20:00 or 8am-8pm, and months by name.")
        hours |= {(start + step) % 24 for step in range((end - start) % 24 or 24)}
    days = [place for place, words in enumerate(_DAY_WORDS) if words.search(text)]
    is_the_rest = bool(_THE_REST.search(text))
    for pattern in (_HOURS, _THE_REST, *_DAY_WORDS):
        text = pattern.sub(" ", text)
    try:
        if any(map(str.isdigit, text)):
            raise Refused("")
        months = read_months(text)
    except Refused:
        raise Refused(
            f"“{line[:60]}” is not understood. Give months, weekdays or weekends, and hours, "
            "as in “Jun-Sep weekdays 10:00-18:00”."
        ) from None
    return Window(frozenset(product(days or range(2), months, hours or range(24))), is_the_rest)


def read_windows(text: str) -> list[Window]:
    return [_window(line) for line in _lines(text) or ["other hours"]]


def read_tiers(text: str) -> tuple[Tier, ...]:
    tiers = []
    for line in _lines(text):
        if not (match := _TIER.fullmatch(line)):
            raise Refused(f"“{line[:40]}” is not a price. Write 0.045, or for a tier “0.045 up to 50,000”.")
        price, limit = (Decimal(each.replace(",", "")) if each else None for each in match.groups()[1:])
        assert price is not None
        tiers.append({"price": price.copy_negate() if match[1] and price else price, "up_to": limit})
    try:
        return Priced.read({"name": "A period", "tiers": tiers}, UTC).tiers
    except Refused as refusal:
        raise Refused(re.sub(r"^tiers\[(\d+)\]\.\w+", r"Line \1", str(refusal))) from None


def write_tiers(tiers: Sequence[Tier]) -> str:
    return "\n".join(
        f"{trimmed(tier.price):f}" + (f" up to {number(tier.up_to, 12)}" if tier.up_to else "") for tier in tiers
    )


def _runs(values: Collection[int], cycle: Sequence[int]) -> list[tuple[int, int]]:
    """The first and last of each unbroken run, in a cycle that `values` does not fill."""
    found = []
    for place, first in enumerate(cycle):
        if first in values and cycle[place - 1] not in values:
            last = place
            while cycle[(last + 1) % len(cycle)] in values:
                last += 1
            found.append((first, cycle[last % len(cycle)]))
    return found


def write_months(months: Collection[int]) -> str:
    if len(set(months)) == 12:
        return "All year"
    return ", ".join("–".join(MONTHS[m - 1][:3] for m in dict.fromkeys(run)) for run in _runs(months, ALL_MONTHS))


def _write_hours(hours: Collection[int]) -> str:
    if len(hours) == 24:
        return "all day"
    return ", ".join(f"{first:02}:00–{last + 1:02}:00" for first, last in _runs(hours, range(24)))


def write_cells(cells: Collection[Cell]) -> list[str]:
    months_of = defaultdict(list)
    given = set(cells)
    for month in ALL_MONTHS:
        hours = [tuple(hour for hour in range(24) if (days, month, hour) in given) for days in range(2)]
        for days, each in [("every day", hours[0])] if hours[0] == hours[1] else zip(DAYS, hours, strict=True):
            if each:
                months_of[days, each].append(month)
    return [f"{write_months(months)} {days} {_write_hours(hours)}" for (days, hours), months in months_of.items()]


def write_periods(charge: TimeOfUse) -> dict[int, list[str]]:
    """When each period applies, by its place. One that never applies is left out."""
    cells = defaultdict(list)
    for days, month, hour in CELLS:
        cells[(charge.weekend if days else charge.weekday)[month - 1][hour]].append((days, month, hour))
    return {place: write_cells(cells[place]) for place in sorted(cells)}
