"""A program that turns the workbook on its standard input into text: each sheet's name and cells, each ended by NUL.

The library takes whatever memory a file asks for, and aborts if there is none. So it runs apart, under caps.
This file imports nothing of Negawatt's, to start quickly.
"""

import io
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

DAMAGED, TOO_LARGE = 3, 4
_SPACES = dict.fromkeys([*range(32), ord('"')], " ")
_HALF_SECOND = timedelta(milliseconds=500)


def main(separator: str, most_memory_bytes: int, most_text_bytes: int, most_seconds: int) -> int:
    caps = {resource.RLIMIT_AS: most_memory_bytes, resource.RLIMIT_CPU: most_seconds, resource.RLIMIT_CORE: 0}
    for kind, most in caps.items():
        with suppress(ValueError):  # A lower cap is in force already.
            resource.setrlimit(kind, (most, most))
    try:
        for text in _texts(separator):
            most_text_bytes -= sys.stdout.buffer.write(text.encode(errors="replace"))
            if most_text_bytes < 0:
                return TOO_LARGE
    except MemoryError:
        return TOO_LARGE
    except BaseException:  # A panic in the library's Rust code is not an Exception.
        return DAMAGED
    return 0


def _texts(separator: str) -> Iterator[str]:
    with CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())) as book:
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                yield sheet.name.replace("\0", " ") + "\0"
                for place, row in enumerate(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)):
                    line = separator.join(["" if cell == "" else _text(cell) for cell in row])
                    yield f"\n{line}" if place else line
                yield "\0"


def _text(cell: object) -> str:
    match cell:
        case float():
            return f"{cell:.15g}"  # The digits that Excel itself shows and keeps.
        case datetime() if cell.year > 1900:
            return f"{cell + _HALF_SECOND:%Y-%m-%d %H:%M:%S}"
        case datetime():
            return _clock(cell.time(), days=1)  # How a time of 24:00 is stored.
        case date():
            return cell.isoformat() if cell.year > 1900 else "24:00:00"
        case time():
            return _clock(cell)
        case timedelta():
            return _elapsed(cell)
    return str(cell).translate(_SPACES)


def _clock(at: time, days: int = 0) -> str:
    return _elapsed(timedelta(days, at.second, at.microsecond, hours=at.hour, minutes=at.minute))


def _elapsed(length: timedelta) -> str:
    seconds = round(length.total_seconds())
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], *map(int, sys.argv[2:])))
