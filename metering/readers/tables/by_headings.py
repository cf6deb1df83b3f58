"""Finding a table by its headings, in a small CSV file or workbook that someone has filled in by hand."""

from collections.abc import Collection

from common.errors import Refused
from metering.readers.files import encodings, excel
from metering.readers.files.archives import Unpacker
from metering.readers.files.grid import Grid

MAX_BYTES = 10 * 2**20
MAX_ROWS = 50_000


def heading(cell: str) -> str:
    return cell.lower().replace("_", " ")


def find(data: bytes, needed: Collection[str], known: Collection[str], if_missing: str) -> tuple[Grid, int]:
    """The grid that has the `needed` headings, and their row. No `known` heading may come twice."""
    if excel.is_workbook(data):
        grids = [grid for _, grid in excel.sheets(data, Unpacker(len(data)))]
    else:
        try:
            plain = encodings.plain_utf8(data)
        except Refused:
            raise Refused("The file is neither CSV nor an Excel workbook, or it is damaged.", "file") from None
        grids = [Grid(plain, separator) for separator in ",;\t|"]
    found = [
        (grid, row)
        for grid in grids
        for row in grid.filled()[:20].tolist()
        if set(map(heading, grid.row(row))) >= set(needed)
    ]
    if not found:
        raise Refused(if_missing, "file")
    if len({id(grid) for grid, _ in found}) > 1:
        raise Refused("Several sheets of this workbook hold such a table. Upload one sheet at a time.", "file")
    grid, top = found[0]
    if len(grid.filled()) > MAX_ROWS:
        raise Refused(f"The file has more than {MAX_ROWS:,} rows. Split it.", "file")
    headings = [heading(cell) for cell in grid.row(top)]
    if twice := [each for each in known if headings.count(each) > 1]:
        raise Refused(f"Two columns are headed “{twice[0].capitalize()}”. Remove one.", "file")
    return grid, top
