"""The XML of a Green Button feed, as entries with their links, facts and readings."""

import re
from array import array
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal, InvalidOperation

from common.errors import Refused
from metering.readers import limits
from metering.readers.files.encodings import decode
from metering.readers.job import Job, Unusable, quoted
from metering.readers.tables import vocabulary

# Edited by hand, estimated from a reference day, interpolated, projected.
ESTIMATES = ("7", "8", "9", "12")
_QUESTIONABLE = "10"
RESOURCES = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters")
_ATOM = ("id", "title", "published", "updated")
FIELDS = 7
_LONGEST_TEXT = 200


@dataclass(eq=False)
class Entry:
    resource: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    # For each reading: start, length, digits, exponent, whether known, whether estimated (-1 if not said), and line.
    readings: "array[int]" = field(default_factory=lambda: array("q"))

    def link(self, rel: str) -> str:
        return next(iter(self.links.get(rel, [])), "")

    def owns(self, other: "Entry") -> bool:
        related = self.links.get("related", [])
        own = self.link("self")
        if other.link("up") in related or other.link("self") in related:
            return True
        return bool(own) and (other.link("self") + "/").startswith(own + "/")


class _Feed:
    """A parser's target. It keeps no tree, so memory goes by the readings and not by the markup."""

    def __init__(self, job: Job) -> None:
        from defusedxml.ElementTree import DefusedXMLParser

        self.entries: list[Entry] = []
        self.job = job
        self.depth = 0
        self.count = 0
        self.text = ""
        self.entry = Entry()
        self.reading: dict[str, str] | None = None
        self.parser = DefusedXMLParser(target=self)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.text = ""
        name = tag.rpartition("}")[2]
        if self.depth > limits.MAX_XML_DEPTH:
            limits.check(self.depth, limits.MAX_XML_DEPTH, "levels of XML")
        if name == "IntervalReading":
            self.reading = {}
        elif name == "entry":
            self.entry = Entry()
        elif name == "link":
            href = attributes.get("href", "").strip().rstrip("/")
            self.entry.links.setdefault(attributes.get("rel", ""), []).append(
                href.rpartition("/resource/")[2].lstrip("/")
            )
        elif name in RESOURCES and name != self.entry.resource:
            if self.entry.resource:
                self.entry = Entry()
            self.entry.resource = name
            self.entries.append(self.entry)
            limits.check(len(self.entries), limits.MAX_ROWS // 20, "entries")

    def data(self, text: str) -> None:
        if len(self.text) <= _LONGEST_TEXT:
            self.text = (self.text + text).lstrip()

    def end(self, tag: str) -> None:
        self.depth -= 1
        name = tag.rpartition("}")[2]
        text = self.text.strip()
        self.text = ""
        if self.reading is None:
            if text and name not in _ATOM and len(self.entry.facts) < 100:
                self.entry.facts.setdefault(name, text)
        elif name == "IntervalReading":
            self._add(self.reading)
            self.reading = None
        elif text:
            name = "quality" if name.lower().endswith("quality") else name
            self.reading[name] = f"{self.reading.get(name, '')} {text}" if name == "quality" else text

    def _add(self, reading: dict[str, str]) -> None:
        self.count += 1
        limits.check(self.count, limits.MAX_ROWS, "readings")
        line: int = self.parser.parser.CurrentLineNumber
        quality = reading.get("quality", "").split()
        value = reading.get("value", "")
        if _QUESTIONABLE in quality:
            self.job.warn("The file marks some readings as questionable. They were read as they are.")
        estimated = any(code in ESTIMATES or vocabulary.ESTIMATED.within(code) for code in quality) if quality else -1
        known = value.lower() not in ("", "nan", "null", "n/a")
        digits, exponent = _number(value, line) if known else (0, 0)
        length = seconds_in(reading["duration"], line, "length") if "duration" in reading else 0
        self.entry.readings.extend(
            (seconds_in(reading.get("start", ""), line, "time"), length, digits, exponent, known, estimated, line)
        )

    def close(self) -> None:
        pass


def _number(text: str, line: int) -> tuple[int, int]:
    if len(text) < 18 and text.isdecimal():
        return int(text), 0
    try:
        sign, digits, exponent = Decimal(text).as_tuple()
        if isinstance(exponent, int) and abs(exponent) < 1000 and len(text) <= _LONGEST_TEXT:
            return int("".join(map(str, digits[:18]))) * (-1 if sign else 1), exponent + len(digits[18:])
    except InvalidOperation:
        pass
    raise Refused(f"Line {line}: the value {quoted(text)} is not a number.", "file")


def seconds_in(text: str, line: int, what: str) -> int:
    whole = text.removesuffix(".0")
    if len(whole) == 13 and whole.endswith("000"):
        whole = whole[:-3]
    if whole.isdecimal() and len(whole) <= 10 and int(whole) < 7 * 10**9:
        return int(whole)
    try:
        moment = datetime.fromisoformat(text)
        if moment.tzinfo and 1970 < moment.year < 2200:
            return int(moment.timestamp())
    except ValueError:
        pass
    raise Refused(f"Line {line}: the {what} of a reading, {quoted(text)}, cannot be read.", "file")


def is_xml(data: bytes) -> bool:
    return bool(re.match(rb"\s*<[?!a-zA-Z]", data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def entries_in(data: bytes, job: Job) -> list[Entry]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError

    # Decoded here, since a file that has been saved again often declares an encoding that it no longer has.
    text = decode(data).lstrip()
    feed = _Feed(job)
    try:
        for start in range(0, len(text), limits.MIB):
            feed.parser.feed(text[start : start + limits.MIB])
        feed.parser.close()
    except DefusedXmlException:
        raise Refused(
            "The XML defines entities, which are never expanded. Green Button files have none.", "file"
        ) from None
    except ParseError as error:
        if "IntervalBlock" in text or "espi" in text[:10_000]:
            raise Refused(
                f"The XML is damaged or cut short at line {error.position[0]}. Download it again.", "file"
            ) from None
    if not any(entry.readings for entry in feed.entries):
        raise Unusable("The file is XML or a web page, but has no Green Button interval readings.", "file")
    return feed.entries
