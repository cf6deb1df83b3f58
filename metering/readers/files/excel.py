"""Excel workbooks. Each sheet becomes a grid of text, so that it is read just as its CSV would be."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator

from common.errors import Refused
from metering.readers import limits
from metering.readers.files import excel_text
from metering.readers.files.archives import Unpacker, is_xlsx
from metering.readers.files.encodings import plain_utf8
from metering.readers.files.grid import SHEET_SEPARATOR, Grid

_XLS_MARK = b"\xd0\xcf\x11\xe0"
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d+)""")


def is_workbook(data: bytes) -> bool:
    return data.startswith(_XLS_MARK) or is_xlsx(data)


def sheets(data: bytes, unpacker: Unpacker) -> Iterator[tuple[str, Grid]]:
    unpacked_bytes = len(data)
    if not data.startswith(_XLS_MARK):
        for _, part in unpacker.members(data):
            _check_extent(part)
            unpacked_bytes += len(part)
    texts = _texts(data, unpacked_bytes)
    for name, text in zip(texts[::2], texts[1::2], strict=True):
        yield name.decode(), Grid(plain_utf8(text), SHEET_SEPARATOR)


def _check_extent(part: bytes) -> None:
    """A sheet is loaded as a full rectangle, so two far corners in a tiny file could take all the memory."""
    if b"sheetData" not in part:
        return
    columns = 1
    for letters in {match[1] for match in _COLUMN.finditer(part)}:
        columns = max(columns, sum((letter - 64) * 26**n for n, letter in enumerate(letters.upper()[::-1][:6])))
    rows = max((int(match[1][:12]) for match in _ROW.finditer(part)), default=1)
    limits.check(rows * columns, limits.MAX_SHEET_CELLS, "cells in one sheet")


def _texts(data: bytes, unpacked_bytes: int) -> list[bytes]:
    caps = (
        limits.WORKBOOK_MEMORY_BYTES + unpacked_bytes * limits.WORKBOOK_MEMORY_RATIO,
        limits.SMALL_UNPACKED_BYTES + unpacked_bytes * limits.WORKBOOK_TEXT_RATIO,
        limits.WORKBOOK_SECONDS + unpacked_bytes // limits.MIB,
    )
    command = [sys.executable, "-P", excel_text.__file__, SHEET_SEPARATOR, *map(str, caps)]
    done = subprocess.run(
        command, input=data, capture_output=True, check=False, env=os.environ | {"RUST_BACKTRACE": "0"}
    )
    if done.returncode == excel_text.DAMAGED:
        raise Refused("The workbook is damaged or has a password. Save it again as .xlsx or CSV.", "file")
    if done.returncode == excel_text.TOO_LARGE or done.returncode < 0:
        raise Refused(
            "The workbook needs far more memory or time than one of its size should. "
            "Clear any stray cells far from the table, or save it as CSV.",
            "file",
        )
    if done.returncode:
        raise RuntimeError(f"The workbook reader did not run: {done.stderr.decode(errors='replace')}")
    return done.stdout.split(b"\0")[:-1]
