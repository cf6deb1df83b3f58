"""Dates and clock times from text."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from common.times import YEARS
from metering.readers.contents import DATE_ORDERS, Question
from metering.readers.files.grid import Bytes, Cells, whole_numbers
from metering.readers.job import Job
from metering.readers.times.zones import ABBREVIATIONS
from metering.readers.values.numbers import is_missing, shape_of
from metering.series import Flags, Integers

DAY_SECONDS = 86_400
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:n]: number for number, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_MONTH_STARTS = np.arange(f"{YEARS.start}-01", f"{YEARS.stop}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)

_LEAD = re.compile(r"""[\s"'=]*(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?""")
_DATES = [
    re.compile(pattern + "(?!0)")
    for pattern in (
        r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
        r"(?P<month>00?)(?P<loose>[-/.])(?P<day>00?)(?P=loose)(?P<year>0000|00)",
        r"(?P<day>00?)(?:st|nd|rd|th)?[-/. ]*(?P<name>[a-z]{3,9})[-/., ]*(?P<year>0000|00)",
        r"(?P<name>[a-z]{3,9})[-/. ]+(?P<day>00?)(?:st|nd|rd|th)?[-/, ]+(?P<year>0000|00)",
        r"(?P<year>0000)[-/ ](?P<name>[a-z]{3,9})[-/ ](?P<day>00?)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=t0| +00?:00| 0000)",
    )
]
_JOINT = re.compile(r"\s+at\s+|\s+-\s+|,?\s+|[t_:-]")
_HALF = r"\s*(?P<half>[ap])\.?(?:m\.?|\b)"
_CLOCKS = [
    re.compile(rf"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,:](?P<tenth>0)0*)?)?(?:{_HALF})?"),
    re.compile(rf"(?P<hour>00?){_HALF}"),
]
# Without a date before them, these would be ordinary numbers.
_BARE_CLOCKS = [re.compile(rf"(?P<hour>00?)[.h]?(?P<minute>00)(?:\.?(?P<second>00))?(?![0.])(?:{_HALF})?")]
_OFFSET = re.compile(r"\s*(?:utc|gmt)?(?P<sign>[-+])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?(?![0:/-])")
_ZONE = re.compile(rf"\s*\(?(?P<zone>{'|'.join(ABBREVIATIONS)})\b\)?")
_UNTIL = re.compile(r"\s*(?:-|to|/|until)\s*")
_TAIL = re.compile(r"""\s*(?P<repeated>\*|x|\(?dst\)?)?(?:\[[a-z_/]+\])?[\s"']*""")
_PARTS = ("year", "month", "day", "hour", "minute", "second", "tenth", "offset_hour", "offset_minute")


@dataclass
class Form:
    """Where the parts of a date or time lie in the cells of one shape, and what its letters say."""

    spans: dict[str, range] = field(default_factory=dict)
    marks: dict[str, str] = field(default_factory=dict)
    # The second half of '00:00 - 00:15'.
    until: "Form | None" = None

    @property
    def dated(self) -> bool:
        return "year" in self.spans

    @property
    def timed(self) -> bool:
        return "hour" in self.spans

    @property
    def zoned(self) -> bool:
        return "sign" in self.marks or "zone" in self.marks

    def take(self, patterns: list[re.Pattern[str]], shape: str, position: int) -> int:
        for pattern in patterns:
            match = pattern.match(shape, position)
            if match and match.groupdict().get("name", "may") in _MONTH_NUMBERS:
                for name, text in match.groupdict().items():
                    if text and name in _PARTS:
                        self.spans[name] = range(*match.span(name))
                    elif text:
                        self.marks[name] = text
                return match.end()
        return position


@lru_cache(maxsize=8192)
def form_of(shape: str) -> Form | None:
    shape = shape.encode("latin-1").lower().decode("latin-1")
    if "0" not in shape:
        return None
    form, position = _moment(shape, 0)
    if form.timed and (joint := _UNTIL.match(shape, position)):
        form.until, position = _moment(shape, joint.end())
        if not form.until.timed:
            return None
        if "half" in form.until.marks and "half" not in form.marks:
            return None  # '11:45 - 12:00 PM' does not say which half of the day it starts in.
    return form if form.spans and form.take([_TAIL], shape, position) == len(shape) else None


def _moment(shape: str, position: int) -> tuple[Form, int]:
    form = Form()
    position = form.take(_DATES, shape, form.take([_LEAD], shape, position))
    start = form.take([_JOINT], shape, position) if form.dated else position
    stop = form.take(_CLOCKS + _BARE_CLOCKS * form.dated, shape, start)
    if stop == start:
        return form, position
    position = form.take([_OFFSET] * form.dated + [_ZONE], shape, stop)
    if not form.dated and shape.startswith("+", stop):
        position = form.take([_OFFSET], shape, stop)
    return form, form.take([_ZONE], shape, position)


def form_in(text: str) -> Form | None:
    return form_of(shape_of(text))


def clock_seconds(text: str) -> int | None:
    """The time of day in a heading such as '1:15 PM'."""
    if not (form := form_in(text)) or form.dated:
        return None
    digits = (np.frombuffer(text.encode(), np.uint8) - np.uint8(48))[:, None]
    seconds, valid = _seconds(form, digits)
    return int(seconds[0]) if valid[0] else None


@dataclass(frozen=True)
class Moments:
    """A column of dates, times or both. A part that a cell lacks is zero."""

    days: Integers
    seconds: Integers
    offsets: Integers | None
    dated: Flags
    timed: Flags
    starred: Flags


def parse(cells: Cells, job: Job, *, second_half: bool = False) -> Moments:
    count = len(cells)
    written = np.zeros((3, count), np.int16)
    seconds, offsets = np.zeros(count, np.int64), np.zeros(count, np.int64)
    dated, timed, zoned, starred, loose, short = np.zeros((6, count), bool)
    marks = set()
    for shape, places, digits in cells.shapes():
        form = form_of(shape)
        if form and second_half:
            form = form.until
        if form is None:
            if is_missing(shape):
                continue
            raise cells.refusal(places[0], "is not a date or time like the others in its column.")
        if form.dated:
            dated[places] = True
            for row, name in enumerate(("year", "month", "day")):
                span = form.spans.get(name)
                written[row, places] = whole_numbers(digits, span) if span else _MONTH_NUMBERS[form.marks["name"]]
            if "loose" in form.marks:
                loose[places] = True
                marks.add(form.marks["loose"])
            if len(form.spans["year"]) == 2:
                short[places] = True
        if form.timed:
            timed[places] = True
            seconds[places], valid = _seconds(form, digits)
            if not valid.all():
                raise cells.refusal(places[valid.argmin()], "is not a time of day.")
        if form.zoned:
            zoned[places] = True
            offsets[places] = _offsets(form, digits)
        if "repeated" in form.marks:
            starred[places] = True
    if zoned.any() and (lacking := (dated | timed) & ~zoned).any():
        raise cells.refusal(lacking.argmax(), "has no offset from UTC, although other times in its column have one.")
    if zoned.any() and (wild := (np.abs(offsets) > 14 * 3600) | (offsets % 900 != 0)).any():
        raise cells.refusal(wild.argmax(), "has an offset from UTC that no time zone has.")
    days = calendar_days(cells, written.astype(np.int32), dated, loose, short, job, dotted=marks == {"."})
    return Moments(days, seconds, offsets if zoned.any() else None, dated, timed, starred)


def _seconds(form: Form, digits: Bytes) -> tuple[Integers, Flags]:
    hour, minute, second, tenth = (whole_numbers(digits, form.spans.get(name, ())) for name in _PARTS[3:7])
    valid = (hour <= 25) & (minute < 60) & (second < 60)
    if half := form.marks.get("half"):
        valid &= (hour <= 12) | ((hour < 24) & (half == "p"))
        hour = hour % 12 + (12 if half == "p" else 0)
    return hour * 3600 + minute * 60 + second + (tenth >= 5), valid


def _offsets(form: Form, digits: Bytes) -> Integers | int:
    if "sign" not in form.marks:
        return ABBREVIATIONS[form.marks["zone"]] * 3600
    hour, minute = (whole_numbers(digits, form.spans.get(name, ())) for name in _PARTS[7:])
    return (hour * 3600 + minute * 60) * (-1 if form.marks["sign"] == "-" else 1)


def days_from(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[Integers, Flags]:
    """Days since 1970, and which of the dates exist."""
    valid = (year >= YEARS.start) & (year < YEARS.stop) & (month >= 1) & (month <= 12) & (day >= 1)
    index = ((year - YEARS.start) * 12 + month - 1) * valid
    days = _MONTH_STARTS[index] + day - 1
    return days, valid & (days < _MONTH_STARTS[index + 1])


def calendar_days(
    cells: Cells, written: np.ndarray, dated: Flags, loose: Flags, short: Flags, job: Job, *, dotted: bool = False
) -> Integers:
    """`written` has the year, month and day as if the month came first, which is in doubt where `loose`."""
    # A date is repeated all day long, so each run is worked out once.
    changes = (written[:, 1:] != written[:, :-1]).any(axis=0) | (loose[1:] != loose[:-1])
    firsts = np.flatnonzero(np.concatenate([[True], changes]))
    (year, month, day) = written[:, firsts]
    dated = dated[firsts]
    loose = loose[firsts]
    short = short[firsts]
    layouts = {"mdy": (year, month, day)}
    if loose.any():
        layouts["dmy"] = (year, np.where(loose, day, month), np.where(loose, month, day))
        if job.options.dates == "ymd" or short[dated].all():
            layouts["ymd"] = (np.where(loose, month, year), np.where(loose, day, month), np.where(loose, year, day))
        if job.options.dates:
            layouts = {job.options.dates: layouts[job.options.dates]}
    readings = {}
    faults = []
    for order, (year, month, day) in layouts.items():
        days, valid = days_from(year + short * np.where(year < 70, 2000, 1900), month, day)
        if (valid | ~dated).all():
            readings[order] = days * dated
        else:
            faults.append((int((valid | ~dated).argmin()), order))
    if not readings:
        place, order = max(faults)
        how = f" when read as {DATE_ORDERS[order]}" if loose.any() else ""
        raise cells.refusal(firsts[place], f"is not a date from {YEARS[0]} to {YEARS[-1]}{how}.")
    example = cells[firsts[loose][:1]]
    order = _order({order: np.unique(days[dated]) for order, days in readings.items()}, example, dotted, job)
    if loose.any():
        job.note(f"Dates are {DATE_ORDERS[order]}.")
    return np.repeat(readings[order], np.diff(firsts, append=len(cells)))


def _order(days: dict[str, Integers], example: Cells, dotted: bool, job: Job) -> str:
    """The order under which the days follow one another most closely."""
    if not len(example):
        return next(iter(days))
    spans = {order: int(found[-1] - found[0]) + 1 for order, found in days.items()}
    if "ymd" in spans and any(span <= spans["ymd"] for order, span in spans.items() if order != "ymd"):
        del spans["ymd"]  # The year is seldom first in two digits, so it has to be the only good reading.
    best = min(spans, key=spans.__getitem__)
    rivals = [order for order in spans if not np.array_equal(days[order], days[best])]
    if not rivals or (spans[best] == len(days[best]) and all(spans[order] > spans[best] for order in rivals)):
        return best
    if dotted and spans[best] == spans[rivals[0]]:
        choices = {order: DATE_ORDERS[order] for order in spans}
        raise Question(f"{example.describe(0)} could have the day or the month first. Say which.", "dates", choices)
    job.assume(
        "dates", best, f"{example.describe(0)} was read as {DATE_ORDERS[best]}; the dates do not show the order."
    )
    return best
