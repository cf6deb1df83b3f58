"""Zip and gzip archives, opened in memory and within the limits."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from common.errors import Refused
from metering.readers import limits

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, NotImplementedError)
_WORKBOOK_PART = "xl/workbook.xml"


class Unpacker:
    """One allowance of bytes and files, shared by an archive and the archives inside it."""

    def __init__(self, packed_bytes: int) -> None:
        by_ratio = max(limits.SMALL_UNPACKED_BYTES, packed_bytes * limits.MAX_PACKING_RATIO)
        self._allowed_bytes = self._left_bytes = min(limits.MAX_UNPACKED_BYTES, by_ratio)
        self._count = 0

    def files(self, data: bytes, name: str = "", depth: int = 0) -> Iterator[tuple[str, bytes]]:
        """The name and bytes of each file. What is not an archive is its own only file, with no name."""
        if not data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")) or is_xlsx(data):
            yield name, data
            return
        limits.check(depth + 1, limits.MAX_ARCHIVE_DEPTH, "archives inside one another")
        for inner_name, inner in self.members(data):
            if not any(part.startswith((".", "__MACOSX", "~$")) for part in inner_name.removeprefix("./").split("/")):
                yield from self.files(inner, inner_name or name, depth + 1)

    def members(self, data: bytes) -> Iterator[tuple[str, bytes]]:
        try:
            if data.startswith(b"\x1f\x8b"):
                with gzip.open(io.BytesIO(data)) as unzipped:
                    yield "", self._take(unzipped)
                return
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
                self._count += len(entries)
                limits.check(self._count, limits.MAX_MEMBERS, "files packed in it")
                self._check(sum(entry.file_size for entry in entries))
                for entry in sorted(entries, key=lambda entry: entry.filename):
                    if entry.flag_bits & 1:
                        raise Refused("The archive has a password. Unpack it first.", "file")
                    # Python cannot bound what the other methods unpack at one go.
                    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        raise Refused("The archive is packed in an unusual way. Unpack it first.", "file")
                    with archive.open(entry) as stream:
                        yield entry.filename, self._take(stream)
        except _DAMAGE:
            raise Refused("The archive or workbook is damaged or cut short. Download it again.", "file") from None

    def _take(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        whole = io.BytesIO()
        while piece := stream.read(limits.MIB):
            self._check(len(piece))
            self._left_bytes -= len(piece)
            whole.write(piece)
        return whole.getvalue()

    def _check(self, size_bytes: int) -> None:
        if size_bytes > self._left_bytes:
            most = self._allowed_bytes // limits.MIB
            raise Refused(f"The file unpacks to more than {most:,} MB, the limit for one of its size.", "file")


def is_xlsx(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
    except _DAMAGE:
        return False
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
        raise Refused("This kind of workbook cannot be read. Save it as .xlsx or CSV.", "file")
    return _WORKBOOK_PART in names
