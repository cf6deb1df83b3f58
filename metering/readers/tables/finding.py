"""Finding the tables in a grid: their titles, their headings and their rows of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from common.errors import Refused
from metering.readers import limits
from metering.readers.files.grid import Cells, Grid
from metering.readers.job import Unusable, quoted
from metering.readers.tables import vocabulary
from metering.readers.times import time_headings, time_text, zones
from metering.readers.values import numbers, units
from metering.series import Flags, Integers

_HEAD_ROWS = 1000
_SURE_RUN = 3
_SAMPLE_ROWS = 120
_TAIL_ROWS = 20
_SUMMARY = vocabulary.Terms(r"^(?:totals?|peak|max\w*|min|minimum|average)(?: demand| usage| kwh?)?$")
_NAMES = vocabulary.Terms(r"\w*date\w*|\w*time|timestamp|day|start|interval|period|hour")
_TYPES = vocabulary.Terms(r"string|number|integer|float|text")


@dataclass(frozen=True)
class Table:
    grid: Grid
    titles: list[list[str]]
    # Empty if the table has no row of headings.
    headings: list[str]
    rows: Integers
    # Rows among or below the data that are neither readings nor totals.
    remarks: list[int] = field(default_factory=list)

    @cached_property
    def title(self) -> vocabulary.Title:
        return vocabulary.title_of(self.titles)

    @cached_property
    def sample(self) -> Integers:
        """The first rows and a scattering of the rest. The golden ratio cannot fall in step with days or meters."""
        scattered = (np.arange(_SAMPLE_ROWS) * 0.6180339887 % 1 * len(self.rows)).astype(np.int64)
        return self.rows.take(sorted({*range(min(30, len(self.rows))), *scattered.tolist(), len(self.rows) - 1}))

    def cells(self, column: int) -> Cells:
        return self.grid.cells(self.rows, column)


def time_column(row: list[str]) -> int | None:
    """The first cell with a time of day, or else the first with a date."""
    forms = [(n, form) for n, cell in enumerate(row[:40]) if (form := time_text.form_in(cell))]
    return next((n for n, form in forms if form.timed), forms[0][0] if forms else None)


@dataclass(frozen=True)
class _Start:
    titles: list[list[str]]
    headings: list[str]
    first: int
    # The column that tells a row of data from any other.
    key: int
    textual: bool


def find_start(grid: Grid, candidates: Integers) -> _Start | None:
    rows: list[list[str]] = []
    places: list[int] = []
    numbered = 0
    runs: dict[bool, list[list[int]]] = {True: [[]], False: [[]]}
    for place in candidates[:_HEAD_ROWS].tolist():
        if not any(row := grid.row(place)):
            continue
        rows.append(row)
        places.append(place)
        is_data = len(row) > 1 and not time_headings.in_headings(row) and not _SUMMARY.within(row[0])
        timed = time_column(row) is not None
        numeric = sum(map(numbers.is_number, row[:40]))
        for textual, holds in ((True, timed), (False, numeric > 1 and not timed)):
            if is_data and holds:
                runs[textual][-1].append(len(rows) - 1)
            elif runs[textual][-1]:
                runs[textual].append([])
        numbered = numbered + 1 if numeric and runs[True][-1] else 0
        if numbered >= _SURE_RUN or len(runs[False][-1]) >= 4 * _SURE_RUN:
            break

    def weight(run: list[int]) -> tuple[int, int, int]:
        return sum(any(map(numbers.is_number, rows[n])) for n in run), len(run), run[0]

    found = [(weight(run), textual, run) for textual, some in runs.items() for run in some if run]
    if not found:
        return None
    _, textual, run = max(found)
    model = rows[run[-1]]
    key = time_column(model) if textual else next(n for n, cell in enumerate(model) if numbers.is_number(cell))
    assert key is not None
    above = next((n for n in reversed(range(run[0])) if _is_heading(rows[n], key)), None)
    if above is None:
        first = next(n for n, row in enumerate(rows) if n == run[0] or _starts_like(row, model, key))
        while first < run[-1] and len(rows[first]) < len(model) and not any(map(numbers.is_number, rows[first])):
            first += 1
        return _Start(rows[:first], [], places[first], key, textual)
    titles, headings = _headings(rows[:above], rows[above], model)
    return _Start(titles, headings, places[above + 1], key, textual)


def _starts_like(row: list[str], model: list[str], key: int) -> bool:
    return len(row) == len(model) and row[key][:1].isdigit() and any(map(numbers.is_number, row))


def _is_heading(row: list[str], key: int) -> bool:
    if time_headings.in_headings(row):
        return True
    if len(row) <= max(key, 1) or time_column(row) is not None or not any(row[1:]):
        return False
    if any(map(numbers.is_number, row)):  # Meter numbers can be headings.
        return (
            vocabulary.TIME.within(row[key])
            and not vocabulary.TOTAL.within(row[key])
            and not re.search(r"\d", row[key])
        )
    return not row[key][:1].isdigit()


def _headings(titles: list[list[str]], row: list[str], model: list[str]) -> tuple[list[list[str]], list[str]]:
    """Headings may take several rows: names with units below them, or names with meters or groups above."""
    values = [n for n, cell in enumerate(model) if numbers.is_number(cell) and n < len(row)]
    if titles and _are_units(titles[-1], row):
        if time_headings.in_headings(titles[-1]):
            return [*titles[:-1], [cell for cell in set(row) if units.is_unit(cell)]], titles[-1]
        pairs = zip_longest(titles[-1], row, fillvalue="")
        titles = titles[:-1]
        row = [f"{name} {below}".strip() if _adds(below) else name for name, below in pairs]
    upper = titles[-1] if titles else []
    if time_headings.in_headings(row) or not upper or abs(len(upper) - len(row)) > 1 or time_column(upper) is not None:
        return titles, row
    label = upper[0]
    upper = [*upper, ""]
    if label and not (vocabulary.METER.are(label) and len(values) > 1 and all(upper[n] for n in values[-2:])):
        return titles, row
    # A merged cell has its text in its first column only.
    groups = [""]
    for cell in upper[1:]:
        groups.append(cell or groups[-1])
    return titles, [f"{label} {groups[n]} {name}".strip() if n in values else name for n, name in enumerate(row)]


def _are_units(upper: list[str], row: list[str]) -> bool:
    """Whether `row` only describes the columns that `upper` names."""
    if abs(len(upper) - len(row)) > 1 or time_headings.in_headings(row):
        return False
    if time_headings.in_headings(upper) or sum(map(_TYPES.are, row)) > 1:
        return True
    names_times = any(vocabulary.TIME.within(cell) and not vocabulary.ZONE.are(cell) for cell in upper)
    names_times &= time_column(upper) is None
    return names_times and 2 * sum(map(bool, upper)) > len(row) and not any(map(_NAMES.within, row))


def _adds(cell: str) -> bool:
    said = vocabulary.meaning(cell)
    return bool(said.telling or units.stated(cell) or vocabulary.mark_of(cell) or zones.declared_in(cell))


def _data_rows(grid: Grid, rows: Integers, start: _Start) -> Flags:
    """Whatever starts with a digit is held to be data, so that a damaged time is refused rather than skipped."""
    cells = grid.cells(rows, start.key)
    starts, lengths = grid.bounds(cells.rows, cells.columns)
    found: Flags = (grid.windows(starts, 1)[:, 0] - np.uint8(48) < 10) & (lengths > 0) & (grid.widths[rows] > 1)
    others = np.flatnonzero(~found & (grid.widths[rows] > 1))
    for shape, places, _ in cells[others].shapes():
        found[others[places]] = bool(time_text.form_of(shape) if start.textual else numbers.form_of(shape))
    for index in range(max(len(rows) - _TAIL_ROWS, 0), len(rows)):
        row = grid.row(int(rows[index]))
        found[index] &= not (_is_total(row) and (start.textual or not numbers.is_number(row[0])))
    return found


def tables_in(grid: Grid) -> Iterator[Table]:
    """Sections with the same headings and the same facts in their titles are one table."""
    merged: dict[object, list[Table]] = {}
    for table in _sections(grid):
        dated = any(time_text.form_in(cell) for cell in grid.row(int(table.rows[0])) if ":" not in cell[:3])
        facts = (tuple(table.headings), table.title, zones.declared_above(table.titles), dated or str(table.titles))
        # A page heading often repeats without the title.
        same = next((key for key, parts in reversed(merged.items()) if parts[0].headings == table.headings), None)
        merged.setdefault(same if same and dated and table.title == vocabulary.Title() else facts, []).append(table)
        limits.check(len(merged), limits.MAX_SERIES, "tables")
    if not merged:
        rows = [row for place in grid.filled()[:3].tolist() if any(row := grid.row(place))]
        seen = f" It starts with {quoted(', '.join(rows[0]))}." if rows else ""
        raise Unusable(f"The file has no rows with a time and a value.{seen}" if rows else "The file is empty.", "file")
    for parts in merged.values():
        remarks = [row for part in parts for row in part.remarks]
        yield replace(parts[0], rows=np.concatenate([part.rows for part in parts]), remarks=remarks)


def _sections(grid: Grid) -> Iterator[Table]:
    filled = grid.filled()
    kinds: dict[tuple[int, bool], tuple[Flags, Integers]] = {}
    position = looked_at = 0
    while start := find_start(grid, filled[position:]):
        if (kind := (start.key, start.textual)) not in kinds:
            is_data = _data_rows(grid, filled, start)
            kinds[kind] = is_data, np.flatnonzero(~is_data)
        is_data, others = kinds[kind]
        first = int(np.searchsorted(filled, start.first))
        stop = len(filled)
        pending: list[tuple[int, list[str]]] = []
        for index in map(int, others[np.searchsorted(others, first) :]):
            looked_at += 1
            limits.check(looked_at, limits.MAX_OTHER_ROWS, "rows that are not readings")
            row = grid.row(int(filled[index]))
            if index > first and _is_heading(row, min(start.key, 1)) and _opens_table(grid, filled, index, start):
                stop = index
                while not is_data[stop - 1] and stop > first + 1 and not _is_total(grid.row(int(filled[stop - 1]))):
                    stop -= 1
                break
            if any(row) and not _is_total(row):
                pending.append((index, row))
        rows = first + np.flatnonzero(is_data[first:stop])
        remarks = []
        for index, row in pending:
            if index >= stop:
                break
            valued = any(map(numbers.is_number, row[start.key + 1 :])) or (
                len(row) > 3 and any(map(numbers.is_number, row))
            )
            if valued and not start.textual and numbers.is_missing(row[start.key]):
                rows = np.insert(rows, np.searchsorted(rows, index), index)
            elif valued and len(rows) and index < rows[-1] and len(row) >= grid.widths[filled[rows[0]]]:
                cells = grid.cells(filled[index : index + 1], start.key)
                raise cells.refusal(0, "is not a date or time, but its row has a value. Correct or remove the row.")
            else:
                remarks.append(int(filled[index]))
        if len(rows):
            yield Table(grid, start.titles, start.headings, filled[rows], remarks)
        position = stop


def _is_total(row: list[str]) -> bool:
    return any(vocabulary.TOTAL.within(cell) for cell in row[:4]) and time_column(row) is None


def _opens_table(grid: Grid, filled: Integers, index: int, start: _Start) -> bool:
    row = grid.row(int(filled[index]))
    if row == start.headings:
        return True
    below = [grid.row(place) for place in filled[index + 1 : index + 3].tolist()]
    has_data = any(time_column(other) is not None and any(map(numbers.is_number, other)) for other in below)
    return has_data and any(map(vocabulary.TIME.within, row)) and not any(map(numbers.is_number, row[:2]))


def check_widths(table: Table, last_slot: int | None) -> None:
    """A separator inside a value, as in an unquoted 1,234, shifts every cell after it."""
    widths = table.grid.widths[table.rows]
    count = len(table.headings)
    usual, widest = int(np.bincount(widths).argmax()), int(widths.max())
    limits.check(widest, limits.MAX_COLUMNS, "columns")

    def numeric(column: int) -> Flags:
        labels = table.cells(column).labels()
        return labels.among([numbers.is_number(text) for text in labels.texts])

    named = max((n + 1 for n, heading in enumerate(table.headings) if heading), default=usual)
    if last_slot is not None and named == last_slot + 1:
        return  # A day may run long or short, and `clocks` judges whether this one could.
    wrong = np.zeros(len(widths), bool)
    for column in range(named, widest):
        wrong |= numeric(column)
    if last_slot is not None:
        if any(map(vocabulary.TOTAL.within, table.headings[last_slot + 1 :])) or numeric(last_slot + 1).any():
            wrong |= widths <= last_slot + 1  # A short day's total would pass for a reading.
    elif (
        count
        and (longer := widths > max(count, widths.min())).any()
        and not (last := numeric(named - 1))[~longer].any()
    ):
        wrong |= longer & last  # Spare separators do no harm, unless they have moved a number under 'Notes'.
    if wrong.any():
        row = int(table.rows[wrong.argmax()])
        raise Refused(
            f"{table.grid.place(row)} does not have one value for each heading: "
            f"{quoted(', '.join(table.grid.row(row)))}. A number with a comma in it must be in quotation marks.",
            "file",
        )
