"""Small files that ask for a great deal of memory or time, which random damage would seldom make."""

import io
import struct
import zipfile

from tests.readers import files
from tests.rules.test_case_files import CASE, ROW

_SHEET, _STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"


def _workbook(*changes):
    with zipfile.ZipFile(io.BytesIO(files.workbook(Data=[["Start", "kWh"], [1, 2]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    for name, old, new in changes:
        assert old in parts.get(name, b"")
        parts[name] = parts[name].replace(old, new) if old else new
    return files.zipped(**parts)


def _with_strings(strings, rows=b""):
    changes = [(_STRINGS, b"", strings), (_SHEET, b"</sheetData>", rows + b"</sheetData>")]
    return _workbook(*changes)


def old_workbook(*cells):
    """An .xls file with one sheet: BIFF8 records in a compound file. A cell is its row, its column and a number."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, start, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", name, len(name), kind, 1, -1, -1, child, start, size)

    def head(sheet_at):
        return begin(5) + record(0x85, struct.pack("<IBBBB", sheet_at, 0, 0, 1, 0) + b"A") + record(0xA)

    numbers = b"".join(record(0x203, struct.pack("<HHHd", row, column, 0, value)) for row, column, value in cells)
    stream = (head(len(head(0))) + begin(0x10) + numbers + record(0xA)).ljust(4096, b"\0")
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<9i", 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    names = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    return header.ljust(512, b"\xff") + chains.ljust(512, b"\xff") + names.ljust(512, b"\0") + stream


def workbooks():
    long_text = b"<sst><si><t>" + b"x" * 2**20 + b"</t></si></sst>"
    return {
        "far corners": _workbook((_SHEET, b'r="B2"', b'r="ALL29000"')),
        "far corners in .xls": old_workbook((0, 0, 1), (65535, 65535, 2)),
        "one long text in many cells": _with_strings(long_text, b'<row><c t="s"><v>0</v></c></row>' * 5000),
        "a false count of texts": _with_strings(b'<sst uniqueCount="4000000000"><si><t>x</t></si></sst>'),
    }


def meter_files():
    def spanning(last_year, *meters):
        times = ("1972-01-01T00:00Z", "1972-01-01T00:01Z", f"{last_year}-01-01T00:00Z")
        return files.table("meter,start,kwh", *(f"{meter},{time},1" for meter in meters for time in times))

    texts = {
        "decades of minutes": spanning(2045, "A"),
        "years of minutes for many meters": spanning(1980, *(f"M{n}" for n in range(20))),
        "one long cell": files.table("start,kwh", *(f"2025-07-14T0{n}:00Z,1" for n in range(9)), "9" * 10**6 + ",1"),
        "one long heading": files.table("start," + "k (" * 10**5, "2025-07-14T00:00Z,1", "2025-07-14T01:00Z,1"),
        "one wide row among many": "start,kwh\n" + "2025-07-14T00:00Z,1\n" * 5000 + "1," * 4900,
        "quotes": '"' * 10**6,
    }
    return {name: text.encode() for name, text in texts.items()} | workbooks()


def cases():
    texts = {
        "a period of centuries": CASE.replace("end = 2025", "end = 2190"),
        "readings centuries apart": CASE.replace("= 15,", "= 1,").replace(ROW, f"{ROW}\\n2190{ROW[4:]}"),
        "a long dotted key": CASE + "a." * 20_000 + "a = 1",
    }
    return {name: text.encode() for name, text in texts.items()}
