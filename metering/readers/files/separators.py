"""Which character separates the cells of a text file."""

import re

from metering.readers import limits
from metering.readers.files.grid import Grid
from metering.readers.tables.finding import find_start, time_column
from metering.readers.values import numbers

_HEAD_ROWS = 200
_HEAD_BYTES = 262_144
_SPACINGS = (rb" {2,}", rb" +(?![AaPp][Mm]\b|\d\d?:\d\d)", rb" +(?![AaPp][Mm]\b)")


def grid_of(text: bytes) -> Grid:
    """The text split at whichever separator gives the most rows of a time and a number."""
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;]*\n', text):
        return Grid(b"\n" + text[declared.end() :], declared[1].decode())
    head = text if len(text) <= _HEAD_BYTES else text[:_HEAD_BYTES].rpartition(b"\n")[0]
    head = b"\n".join([line for line in head.split(b"\n") if line.strip()][:_HEAD_ROWS])
    scores = {mark: _score(Grid(head, mark)) for mark in "\t;|," if mark.encode() in head}
    if any(max(score) for score in scores.values()):
        return Grid(text, max(scores, key=scores.__getitem__))
    limits.check(text.count(b"\n"), limits.MAX_ROWS, "rows")
    for pattern in _SPACINGS:
        trial = Grid(_at_spaces(head, pattern), "\t")
        found = find_start(trial, trial.filled()) if _score(trial)[0] else None
        if found and len(found.headings) in (0, trial.widths[found.first]):
            return Grid(_at_spaces(text, pattern), "\t")
    return Grid(text, max(scores, key=lambda mark: head.count(mark.encode()), default=","))


def _at_spaces(text: bytes, pattern: bytes) -> bytes:
    return re.sub(pattern, b"\t", b"\n".join(line.strip(b" ") for line in text.split(b"\n")))


def _ends(row: list[str]) -> list[str]:
    return row[:12] + row[12:][-4:]


def _score(grid: Grid) -> tuple[int, int]:
    rows = [_ends(grid.row(row)) for row in range(len(grid)) if 1 < grid.widths[row] <= limits.MAX_COLUMNS]
    counts = [(time_column(row) is not None, sum(map(numbers.is_number, row))) for row in rows]
    timed = sum(1 + (count > 0) for timed, count in counts if timed)
    numeric = sum(count > 1 for _, count in counts)
    return (timed if timed * 2 >= numeric else 0), numeric
