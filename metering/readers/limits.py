"""How much a file may hold. Ten years of one-minute readings are 5.3 million rows, and about 180 MB as CSV."""

from common.errors import Refused

MIB = 2**20
MAX_BYTES = 512 * MIB
MAX_UNPACKED_BYTES = 1024 * MIB
# Readings shrink up to a hundredfold when packed, and a bomb a thousandfold. Small archives are not held to it.
MAX_PACKING_RATIO = 300
SMALL_UNPACKED_BYTES = 16 * MIB
MAX_MEMBERS = 2_000
MAX_ARCHIVE_DEPTH = 3
MAX_ROWS = 20_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 120_000_000
MAX_SHEET_CELLS = 30_000_000
# What any workbook may take to read. The ratios add to it by its unpacked size, as does a second for each MB.
WORKBOOK_MEMORY_BYTES, WORKBOOK_SECONDS = 384 * MIB, 3
WORKBOOK_MEMORY_RATIO, WORKBOOK_TEXT_RATIO = 20, 5
MAX_OTHER_ROWS = 50_000
MAX_SERIES = 2_000
MAX_INTERVALS = 40_000_000
MAX_XML_DEPTH = 40
# In kWh, kVArh or $/MWh. Sums of such values in millionths stay well inside 64 bits.
MAX_VALUE = 10**9


def check(count: int, most: int, what: str) -> None:
    if count > most:
        raise Refused(f"The file has more than {most:,} {what}, which is the limit. Split it into parts.", "file")


def check_size(size_bytes: int) -> None:
    if size_bytes > MAX_BYTES:
        raise Refused(f"The file is larger than {MAX_BYTES // MIB} MB, which is the limit. Split it.", "file")
