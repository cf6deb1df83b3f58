"""Times of day that are given as headings or as numbers: HE 1 to HE 24, 0:15 to 24:00, intervals 1 to 96."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from metering.readers.contents import INTERVALS, Question
from metering.readers.tables import vocabulary
from metering.readers.tables.vocabulary import Mark
from metering.readers.times import time_text
from metering.readers.times.time_text import DAY_SECONDS
from metering.readers.values import units
from metering.series import Integers

_AROUND = vocabulary.Terms(
    r"he|hb|h|hr|hours?|end|ending|beginning|start|starting|interval|int|i|period|p|hh|value|v|usage|read|reading"
    r"|qty|price|usd|lmp|demand|load|dst|x|a|b|r|t"
)
_CLOCK = re.compile(r"(?i)\d\d?(?::\d\d){1,2}(?:\s*[ap]\.?m\b\.?)?|\d\d?\s*[ap]m\b")
_REPEATED = re.compile(r"(?i)\*|\d\s*[xbr]\b|dst")
_FEWEST = 23


@dataclass(frozen=True)
class Slot:
    # Seconds from midnight if `clock`, and otherwise the number as written.
    value: int
    clock: bool
    mark: Mark | None
    repeated: bool


@lru_cache(maxsize=8192)
def slot_of(text: str) -> Slot | None:
    clocks = _CLOCK.findall(text)
    number = re.fullmatch(r"(\D*)(\d{1,4})(?:\.0+)?(\D*)", text)
    if not clocks and not number:
        return None
    rest = _CLOCK.sub(" ", text) if clocks or not number else f"{number[1]} {number[3]}"
    if not all(word in units.BY_KEY or word == "to" or _AROUND.are(word) for word in vocabulary.words(rest).split()):
        return None
    repeated = bool(_REPEATED.search(text))
    if number and not clocks:
        return Slot(int(number[2]), False, vocabulary.mark_of(rest), repeated)
    seconds = time_text.clock_seconds(clocks[0])
    return (
        None if seconds is None else Slot(seconds, True, "start" if clocks[1:] else vocabulary.mark_of(rest), repeated)
    )


def in_headings(row: list[str]) -> dict[int, Slot]:
    """The columns that stand for times of day, if the row heads a table with a row for each day."""
    if len(row) < _FEWEST:
        return {}
    found = {n: slot for n, cell in enumerate(row) if (slot := slot_of(cell))}
    if len(found) < _FEWEST or len({slot.clock for slot in found.values()}) > 1:
        clocks = {n: slot for n, slot in found.items() if slot.clock}
        found = clocks if len(clocks) >= _FEWEST else {}
    values = np.array([slot.value for slot in found.values()], np.int64)
    if not found or any((form := time_text.form_in(cell)) and form.dated for cell in row[:40] + row[-4:]):
        return {}
    if not next(iter(found.values())).clock and _is_hhmm(values):
        values = values // 100 * 60 + values % 100
    if values[1] > values[2]:
        found = dict(reversed(found.items()))
        values = values[::-1]
    steps = np.diff(values)
    step = int(np.median(steps))
    return found if step > 0 and values[0] <= step and (steps != step).sum() <= 4 else {}


def _is_hhmm(numbers: Integers) -> bool:
    return bool(numbers.max() >= 100 and (numbers % 100 < 60).all() and numbers.max() <= 2500)


def from_numbers(numbers: Integers, hours: bool, interval: str | None) -> tuple[Integers, Mark | None, int | None]:
    """Seconds from midnight, with the mark and the length of an interval where the numbering shows them."""
    low, high = int(numbers.min()), int(numbers.max())
    if _is_hhmm(numbers):
        return numbers // 100 * 3600 + numbers % 100 * 60, None, None
    mark: Mark | None = "start" if low == 0 else "end" if low == 1 or high >= 24 or not hours else None
    if hours and high <= 25:
        return numbers * 3600, mark, 3600
    count = high + (low == 0)
    fitting = [60 * n for n in (60, 30, 15, 10, 5, 1) if abs(count * 60 * n - DAY_SECONDS) in (0, 3600)]
    step = 60 * int(interval) if interval else next(iter(fitting), None)
    if step is None:
        message = f"The intervals are numbered {low} to {high}, which is not a whole day. Give their length."
        raise Question(message, "interval", INTERVALS)
    return numbers * step, mark, step
