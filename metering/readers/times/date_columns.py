"""The date of each row: from text, from a number, from three columns or from the title."""

import re
from dataclasses import replace

import numpy as np

from metering.readers.files.grid import Grid
from metering.readers.job import Job, Unusable, quoted
from metering.readers.tables import vocabulary
from metering.readers.tables.columns import Column
from metering.readers.tables.finding import Table
from metering.readers.times import time_text
from metering.readers.times.time_text import DAY_SECONDS
from metering.readers.times.timestamps import Stamps, fill_down
from metering.readers.values import numbers
from metering.series import Integers

_SPREADSHEET_EPOCH_DAYS = 25_569
_DATE_IN_PROSE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4}|\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}")


def numeric_form(column: Column) -> str | None:
    """How a column of plain numbers gives dates, if it does. Without headings only the first column may."""
    timely = vocabulary.TIME.within(column.heading) and not column.meaning.unit
    if column.kind != "number" or not (timely or (column.index == 0 and not vocabulary.METER.are(column.heading))):
        return None
    if not timely and (column.meaning.sort or vocabulary.ACCOUNT.are(column.heading) or len(set(column.sample)) == 1):
        return None
    if column.within(1970_01_01, 2199_12_31):
        return "ymd"
    if column.within(1970_01_01_0000, 2199_12_31_2400) or column.within(1990_01_01_000000, 2199_12_31_240000):
        return "ymdhm"
    if column.within(1990_01_01_00, 2199_12_31_24) and any(n % 60 not in (0, 1, 59) for n in column.figures):
        return "ymdhm"  # Ten digits, like a Unix time, but not on the minute.
    if any(column.within(3e8 * scale, 5e9 * scale) for scale in (1, 10**3, 10**6, 10**9)):
        return "unix"
    six_digits = all(len(text) == 6 for text in column.sample) and vocabulary.DATE.within(column.heading)
    if six_digits or (
        vocabulary.DATE.within(column.heading) and column.within(1_01_00, 12_31_99) and not _in_a_row(column)
    ):
        return "mdy"
    return "serial" if column.within(30_000, 73_000) else None


def _in_a_row(column: Column) -> bool:
    """Spreadsheet days count by one, and MMDDYY by a hundred."""
    return column.within(30_000, 73_000) and (
        len(set(column.figures)) == 1 or len({n % 100 for n in column.figures}) > 2 or np.ptp(column.figures) < 100
    )


def integers_of(column: Column, job: Job, power: int = 0) -> Integers:
    parsed = numbers.parse(column.cells, job, frozenset(["point"]))
    if not parsed.known.all():
        raise column.cells.refusal(parsed.known.argmin(), "is not a date or time. Correct or remove the row.")
    return parsed.scaled(power, 1, column.cells.describe, most=10**16)


def from_column(column: Column, job: Job) -> Stamps:
    cells = column.cells
    mark = vocabulary.mark_of(column.heading)
    if form := numeric_form(column):
        return replace(_from_number(column, form, job), mark=mark, used=[column])
    parsed = time_text.parse(cells, job)
    days = parsed.days
    if not parsed.dated.all():
        if column.kind == "datetime" or not parsed.dated[0]:
            raise cells.refusal(parsed.dated.argmin(), "has no date.")
        days = days[fill_down(parsed.dated)]
    stamps = Stamps(cells, days, parsed.seconds, parsed.offsets, mark=mark, used=[column])
    return replace(stamps, passes=parsed.starred.astype(np.int64)) if parsed.starred.any() else stamps


def _from_number(column: Column, form: str, job: Job) -> Stamps:
    cells = column.cells
    if form in ("unix", "serial"):
        if form == "unix":
            wall = integers_of(column, job, -3 * next(n for n in range(4) if max(column.figures) <= 5e9 * 1000**n))
        else:
            billionths = np.minimum(integers_of(column, job, 9), 10**15) - _SPREADSHEET_EPOCH_DAYS * 10**9
            wall = (billionths * 1440 + 5 * 10**8) // 10**9 * 60
        if (wild := (wall < DAY_SECONDS) | (wall > 7 * 10**9)).any():
            raise cells.refusal(wild.argmax(), "is not a time like the others in its column.")
        job.note("Times are Unix times." if form == "unix" else "Dates are a spreadsheet's day numbers.")
        return Stamps(cells, wall // DAY_SECONDS, wall % DAY_SECONDS, wall * 0 if form == "unix" else None)
    values = integers_of(column, job)
    seconds = values * 0
    if form == "ymdhm":
        values, clock = np.divmod(values * 10 ** (14 - len(str(int(column.figures[0])))), 10**6)
        seconds = clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    high = values // 10_000
    middle = values // 100 % 100
    low = values % 100
    loose = np.full(len(values), form == "mdy")
    written = np.array([low, high, middle] if form == "mdy" else [high, middle, low])
    return Stamps(cells, time_text.calendar_days(cells, written, np.ones_like(loose), loose, loose, job), seconds)


def named(columns: list[Column], pattern: str) -> Column | None:
    return next((c for c in columns if c.kind == "number" and re.fullmatch(pattern, vocabulary.words(c.heading))), None)


def from_parts(table: Table, columns: list[Column], job: Job) -> Stamps:
    """Year, month and day in a column each, or else one date in the title."""
    parts = [found for name in ("year|yr", "month|mo", "day(?: of month)?|dy") if (found := named(columns, name))]
    if len(parts) == 3:
        days, valid = time_text.days_from(*(integers_of(part, job) for part in parts))
        if not valid.all():
            raise parts[2].cells.refusal(valid.argmin(), "is not a day of its month and year.")
        return Stamps(parts[2].cells, days, days * 0, used=parts)
    lines = [line for row in table.titles if not vocabulary.CLERICAL_TIME.within(line := " ".join(row))]
    found_dates = {text for line in lines for text in _DATE_IN_PROSE.findall(line) if time_text.form_in(text)}
    if len(found_dates) != 1:
        row = int(table.rows[0])
        seen = f"{table.grid.place(row)} is {quoted(', '.join(table.grid.row(row)))}"
        raise Unusable(f"No column gives the date of each row, and the title gives no single date. {seen}.", "file")
    text = found_dates.pop()
    # Laid on the line that it came from, so that a message points to it.
    above = next(n for n in range(len(table.grid)) if text in " ".join(table.grid.row(n)))
    title_job = replace(job, warnings=[], assumed={}) if table.title.market else job  # US markets put the month first.
    day = time_text.parse(Grid(b"\n" * above + text.encode(), "\t").cells(np.array([above]), 0), title_job).days[0]
    job.note(f"The date, {np.datetime64(int(day), 'D')}, comes from the title.")
    return Stamps(table.cells(0), np.full(len(table.rows), day), table.rows * 0)
