"""Delimited text as rows and cells, without making a Python object for each cell.

A column of a million times or numbers has only a few *shapes*: what is left when each digit is written as 0. The
readers work out each shape once, in ordinary Python, and numpy then picks the digits out of all the cells that have
it. So there is one path for every format, and it is fast.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from common.errors import Refused
from metering.readers import limits
from metering.readers.job import quoted
from metering.series import Integers

Bytes = NDArray[np.uint8]

SHEET_SEPARATOR = "\x1f"
WIDEST = 256
_CHUNK_ROWS = 32_768
_NEWLINE, _QUOTE, _ZERO = b'\n"0'
# Row n keeps the first n bytes of a cell.
_KEEP = (np.tri(WIDEST + 1, WIDEST, -1, np.uint8) * np.uint8(255)).view(np.uint64)
_MIXERS = np.cumprod(np.full(WIDEST // 8, 0x9E3779B97F4A7C15, np.uint64))


def tidy(cell: str) -> str:
    """A cell without its padding, its quotes, or the marks that make a spreadsheet keep it as text."""
    cell = cell.strip()
    if cell.endswith('"') and cell.startswith(('"', '="')):
        cell = cell.removeprefix("=")[1:-1].replace('""', '"')
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return " ".join(cell.strip("'").split())


class Grid:
    def __init__(self, text: bytes, separator: str) -> None:
        self.separator = separator
        self._text = text
        rows = text.count(b"\n")
        limits.check(rows, limits.MAX_ROWS, "rows")
        if len(text) > limits.MAX_CELLS:
            limits.check(rows + text.count(separator.encode()), limits.MAX_CELLS, "cells")
        # A line end on both sides spares the first and last cells any special case.
        self._bytes = np.zeros(len(text) + 2 + WIDEST, np.uint8)
        self._bytes[1 : len(text) + 1] = np.frombuffer(text, np.uint8)
        self._bytes[[0, len(text) + 1]] = _NEWLINE
        breaks = self._bytes == ord(separator)
        if b'"' in text:
            self._mend_quotes()
            breaks &= ~np.logical_xor.accumulate(self._bytes == _QUOTE)
        breaks |= self._bytes == _NEWLINE
        self._breaks = np.flatnonzero(breaks)
        line_ends = np.flatnonzero(self._bytes[self._breaks] == _NEWLINE)
        self._first = line_ends[:-1]
        self.widths: Integers = np.diff(line_ends)

    def _mend_quotes(self) -> None:
        """Leave each line with paired quotes, so that a stray one cannot swallow the rest of the file."""
        line_ends = np.flatnonzero(self._bytes == _NEWLINE)
        odd = np.flatnonzero(np.logical_xor.reduceat(self._bytes == _QUOTE, line_ends))
        limits.check(len(odd), limits.MAX_OTHER_ROWS, "lines with an unpaired quotation mark")
        mark = re.escape(self.separator.encode())
        broken_cell = re.compile(rb'(?:^|%b) *"((?:[^"\n]|"")*+\n(?:[^"]|"")*+)" *(?:%b|\n|$)' % (mark, mark))
        done = 0
        for line in odd.tolist():
            start, stop = int(line_ends[line]), int(line_ends[line + 1])
            if start < done:
                continue
            window = self._text[start : start + 4096]
            while (match := broken_cell.search(window)) and b"\n" not in window[: match.start()]:
                window = window[: match.start(1)] + match[1].replace(b"\n", b" ") + window[match.end(1) :]
                if window.partition(b"\n")[0].count(b'"') % 2 == 0:
                    break
            joined = window.partition(b"\n")[0]
            if joined.count(b'"') % 2 == 0 and len(joined) >= stop - start:
                done = start + len(joined)
                self._bytes[start + 1 : done + 1] = np.frombuffer(joined, np.uint8)
            else:
                self._bytes[self._text.rindex(b'"', start, stop) + 1] = ord("?")

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, row: int) -> list[str]:
        first, width = int(self._first[row]), int(self.widths[row])
        limits.check(width, max(limits.MAX_COLUMNS, 16_384 * (self.separator == SHEET_SEPARATOR)), "columns")
        return [
            self.text(start + 1, stop) for start, stop in pairwise(self._breaks[first : first + width + 1].tolist())
        ]

    def text(self, start: int, stop: int) -> str:
        return tidy(self._bytes[start : min(stop, start + 4 * WIDEST)].tobytes().decode(errors="replace"))

    def filled(self) -> Integers:
        """The rows that have more in them than separators."""
        return np.flatnonzero(self._breaks[self._first + self.widths] - self._breaks[self._first] > self.widths)

    def place(self, row: int, column: int | None = None) -> str:
        """Where a person would look: 'Line 12', or 'Cell B12' in a workbook."""
        if self.separator != SHEET_SEPARATOR:
            line = self._text.count(b"\n", 0, int(self._breaks[self._first[row]])) + 1
            return f"Line {line}" if column is None else f"Line {line}, column {column + 1}"
        if column is None:
            return f"Row {row + 1}"
        letters = ""
        rest = column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(65 + letter) + letters
        return f"Cell {letters}{row + 1}"

    def bounds(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        """The start and length of each cell. One past the end of its row is empty."""
        present = columns < self.widths[rows]
        index = self._first[rows] + columns * present
        starts = self._breaks[index] + 1
        return starts, (self._breaks[index + 1] - starts) * present

    def windows(self, starts: Integers, width: int) -> Bytes:
        """A matrix of the `width` bytes from each start."""
        every = np.ndarray(len(self._bytes) - width + 1, f"V{width}", self._bytes, strides=1)
        return every[starts].view(np.uint8).reshape(-1, width)

    def cells(self, rows: Integers, column: int) -> "Cells":
        return Cells(self, rows, np.broadcast_to(np.int64(column), rows.shape))


@dataclass(frozen=True)
class Labels:
    """The distinct texts of a column in order of appearance, and which of them each cell has."""

    texts: list[str]
    codes: Integers

    def among(self, wanted: list[bool]) -> NDArray[np.bool_]:
        return np.array(wanted, bool)[self.codes]


@dataclass(frozen=True)
class Cells:
    grid: Grid
    rows: Integers
    columns: Integers

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, part: Integers | slice) -> "Cells":
        return Cells(self.grid, self.rows[part], self.columns[part])

    def texts(self) -> list[str]:
        starts, lengths = self.grid.bounds(self.rows, self.columns)
        return [self.grid.text(*span) for span in zip(starts.tolist(), (starts + lengths).tolist(), strict=True)]

    def describe(self, index: int) -> str:
        """Line 12, column 2: '1O5'"""
        place = self.grid.place(int(self.rows[index]), int(self.columns[index]))
        return f"{place}: {quoted(self[index : index + 1].texts()[0])}"

    def refusal(self, index: int | np.integer, cause: str) -> Refused:
        return Refused(f"{self.describe(int(index))} {cause}", "file")

    def shapes(self) -> Iterator[tuple[str, Integers, Bytes]]:
        """Each shape, the cells that have it, and their digits by position. A shape has a character per byte."""
        for offset, matrix in self._matrices():
            digits = matrix - np.uint8(_ZERO)
            matrix -= digits * (digits < 10)
            for shape, places in _alike(matrix):
                yield shape.decode("latin-1"), places + offset, digits.take(places, axis=0).T

    def labels(self) -> Labels:
        found: dict[str, int] = {}
        codes = np.zeros(len(self), np.int64)
        for offset, matrix in self._matrices():
            for raw, places in _alike(matrix):
                codes[places + offset] = found.setdefault(tidy(raw.decode(errors="replace")), len(found))
        return Labels(list(found), codes)

    def _matrices(self) -> Iterator[tuple[int, Bytes]]:
        for offset in range(0, len(self), _CHUNK_ROWS):
            part = self[offset : offset + _CHUNK_ROWS]
            starts, lengths = self.grid.bounds(part.rows, part.columns)
            lengths = np.minimum(lengths, WIDEST)
            words = max(1, -(-int(lengths.max()) // 8))
            matrix = self.grid.windows(starts, 8 * words)
            matrix.view(np.uint64)[...] &= np.ascontiguousarray(_KEEP[:, :words]).take(lengths, axis=0)
            yield offset, matrix


def _alike(matrix: Bytes) -> Iterator[tuple[bytes, Integers]]:
    """Groups of equal rows, in order of appearance. The hash only sorts, so a collision cannot merge two groups."""
    words = matrix.view(np.uint64).T
    hashes = np.zeros(len(matrix), np.uint64)
    for word, mixer in zip(words, _MIXERS, strict=False):
        hashes += (word ^ (word >> np.uint64(29))) * mixer
    order = np.argsort(hashes, kind="stable")
    differs = np.zeros(len(matrix) - 1, bool)
    for word in words:
        ordered = word[order]
        differs |= ordered[1:] != ordered[:-1]
    edges = [0, *(np.flatnonzero(differs) + 1).tolist(), len(matrix)]
    for start, stop in sorted(pairwise(edges), key=lambda span: order[span[0]]):
        yield matrix[order[start]].tobytes().rstrip(b"\0"), order[start:stop]


def whole_numbers(digits: Bytes, positions: range | tuple[int, ...]) -> Integers:
    """The number that the digits at `positions` spell in each cell."""
    total = np.zeros(digits.shape[1], np.int64)
    for position in positions:
        total *= 10
        total += digits[position]
    return total
