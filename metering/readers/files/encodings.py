"""From bytes in any usual encoding to text."""

import codecs
import re

from common.errors import Refused
from metering.readers.job import Unusable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In these, the second byte of a letter can look like a separator or a digit.
_MULTIBYTE = ["cp932", "gb18030", "cp949", "big5"]
_PLAINER = {
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2212\u2013\u2011\uff0d", "-"),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f", ""),
    **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
    "\uff0e": ".",
    "\u2019": "'",
}
_FANCY = re.compile(f"[{''.join(_PLAINER)}]")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_SAMPLE_BYTES = 65_536


def decode(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise Refused(f"The file starts as {encoding.upper()} text, but is damaged or cut short.", "file") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _decode_legacy(data)


def plain_utf8(data: bytes) -> bytes:
    """The text as UTF-8 with one kind of line end, and with ordinary spaces, digits and minus signs."""
    data = data.removeprefix(codecs.BOM_UTF8)
    if not _wide_encoding(data) and len(_CONTROL.findall(data[:4096])) > 8:
        raise Unusable("The file is not text, a workbook or Green Button XML. Export it as CSV.", "file")
    if not data.isascii() or _wide_encoding(data):
        data = _FANCY.sub(lambda match: _PLAINER[match[0]], decode(data)).encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A space keeps the digits on either side of a damaged stretch apart.
    return data.replace(b"\0", b" ").removesuffix(b"\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(data: bytes) -> str:
    sample = data[:_SAMPLE_BYTES]
    lenient = sample.decode(errors="ignore")
    if len(lenient.encode()) - len(lenient) > len(sample) - len(lenient.encode()):
        # UTF-8 with a stray byte, which is most likely from Windows.
        text = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    # Western text has its accented letters one or two at a time, and detection often mistakes it.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return data.decode("cp1252", errors="replace")
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in sample.splitlines()[:-1] if not line.isascii())
    best = from_bytes(lines or sample, cp_isolation=["cp1252", "cp1251", "cp1250", *_MULTIBYTE]).best()
    return data.decode(best.encoding if best else "cp1252", errors="replace")
