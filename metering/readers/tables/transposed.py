"""A table with a column for each day and a row for each time, turned so that each row is a day."""

import numpy as np

from metering.readers.files.grid import SHEET_SEPARATOR, Grid
from metering.readers.times import time_headings, time_text

_TITLE_ROWS = 30
_MOST_ROWS = 1600


class _Turned(Grid):
    def __init__(self, original: Grid, titles: list[list[str]], rows: list[int], columns: list[int]) -> None:
        cells = [original.row(row) + [""] * len(columns) for row in rows]
        turned = [[row[column] if column < len(row) else "" for row in cells] for column in columns]
        turned[0][0] = turned[0][0] or "Date"
        text = "\n".join(SHEET_SEPARATOR.join(row) for row in titles + turned).replace('"', "'")
        super().__init__(text.encode(), SHEET_SEPARATOR)
        self.separator = original.separator
        self._original = original
        self._titles = len(titles)
        self._rows = rows
        self._columns = columns

    def place(self, row: int, column: int | None = None) -> str:
        if row < self._titles:
            return self._original.place(row, column)
        return self._original.place(
            self._rows[min(column or 0, len(self._rows) - 1)], self._columns[row - self._titles]
        )


def upright(grid: Grid) -> Grid:
    if len(grid) > _MOST_ROWS:
        return grid
    for top in range(min(len(grid), _TITLE_ROWS)):
        forms = [time_text.form_in(cell) for cell in grid.row(top)]
        days = [column for column, form in enumerate(forms) if form and form.dated and not form.timed]
        if len(days) > 1 and not forms[0]:
            below = range(top + 1, len(grid))
            times = grid.cells(np.array(below, np.int64), 0).texts()
            if found := time_headings.in_headings(times):
                titles = [grid.row(row) for row in range(top)]
                return _Turned(grid, titles, [top, *(below[n] for n in found)], [0, *days]) if _is_next(found) else grid
    return grid


def _is_next(found: dict[int, time_headings.Slot]) -> bool:
    """A title of 'From, 7/1/2025, To, 7/2/2025' has dates too, but then a row of headings comes between."""
    return min(found) == 0
