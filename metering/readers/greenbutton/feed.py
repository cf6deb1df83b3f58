"""Green Button XML (NAESB ESPI): an Atom feed whose entries refer to one another by link."""

import re
from collections import Counter
from datetime import UTC, tzinfo
from decimal import Decimal

import numpy as np

from common.errors import Refused
from common.times import from_unix
from metering.readers import limits
from metering.readers.contents import Question
from metering.readers.greenbutton.espi import ESTIMATES, FIELDS, RESOURCES, Entry, entries_in, seconds_in
from metering.readers.job import Job, Unusable, quoted
from metering.readers.series.channels import Channel, Readings, Source, channels_of
from metering.readers.tables import vocabulary
from metering.readers.times import zones
from metering.readers.times.intervals import commonest, spacings
from metering.readers.values import units
from metering.readers.values.numbers import Numbers

_UNITS = {"72": "wh", "38": "w", "73": "varh", "63": "var"}
_OTHER_UNITS = {"169": "gas", "119": "gas or water", "42": "gas or water", "128": "water", "61": "kVA", "71": "kVAh"}
_SERVICES = {"1": "gas", "2": "water", "4": "heat"}
_COMMODITIES = {"7": "gas", "8": "gas", "9": "water", "10": "steam", "11": "water"}
_FLOWS: dict[str, vocabulary.Flow] = {"0": "load", "1": "load", "19": "export", "4": "net"}
_LAGGING, _LEADING = ("2", "5", "15"), ("3", "13", "18")
# Bulk quantity, continuous cumulative, cumulative and summation.
_REGISTERS = ("1", "2", "3", "9")
# Not in the standard, but some utilities describe a block so, and give no reading type.
_OWN_FACTS = ("unitOfMeasure", "serviceType", "secondsPerInterval")
_DELTA = "4"


def read_feed(data: bytes, job: Job) -> list[Channel]:
    entries = entries_in(data, job)
    of = {resource: [entry for entry in entries if entry.resource == resource] for resource in RESOURCES}
    for resource in RESOURCES[:3]:
        limits.check(len(of[resource]), 5 * limits.MAX_SERIES, "meters and channels")
    streams: dict[tuple[str, tuple[tuple[str, str], ...]], list[Entry]] = {}
    owners: dict[str, tuple[Entry | None, Entry | None]] = {}
    numbers = Counter(link.rpartition("UsagePoint/")[2] for link in {point.link("self") for point in of["UsagePoint"]})
    for block in (entry for entry in of["IntervalBlock"] if entry.readings):
        if (key := block.link("up") or block.link("self")) not in owners:
            owners[key] = _owners(block, of)
        point, kind = owners[key]
        facts = {name: text for name, text in block.facts.items() if name in _OWN_FACTS}
        facts |= (kind.facts if kind else {}) | {"service": point.facts.get("kind", "0") if point else "0"}
        meter = block.facts.get("servicePointId") or (point.link("self").rpartition("UsagePoint/")[2] if point else "")
        if point and numbers[meter] > 1:
            meter = point.link("self")  # Each customer's first usage point may be number 1.
        streams.setdefault((meter, tuple(sorted(facts.items()))), []).append(block)
    zone = job.zone or _zone(of["LocalTimeParameters"])
    several = len({meter for meter, _ in streams}) > 1
    channels = []
    left_out = []
    for (meter, described), blocks in streams.items():
        try:
            channels += _stream(meter, several, dict(described), blocks, zone, job)
        except Unusable as error:
            left_out.append(str(error))
    if not channels:
        raise Unusable(" ".join(dict.fromkeys(left_out)) or "Every reading in the file is blank.", "file")
    for reason in left_out:
        job.warn(f"Part of the file was left out. {reason}")
    job.note("The file is Green Button XML, which gives its own units and times.")
    return channels


def _owners(block: Entry, of: dict[str, list[Entry]]) -> tuple[Entry | None, Entry | None]:
    """A block's usage point and reading type. Without links there must be only one that it could be."""

    def one(found: list[Entry], every: list[Entry], what: str) -> Entry | None:
        found = found or every
        if any((other.link("self"), other.facts) != (found[0].link("self"), found[0].facts) for other in found):
            line = block.readings[FIELDS - 1]
            raise Refused(f"Line {line}: these readings are not linked to one of the file's {what}.", "file")
        return found[0] if found else None

    readings = [entry for entry in of["MeterReading"] if entry.owns(block)] or of["MeterReading"]
    related = {link for entry in [*readings, block] for link in entry.links.get("related", [])}
    kinds = [entry for entry in of["ReadingType"] if entry.link("self") in related]
    kinds = kinds or [entry for entry in of["ReadingType"] if any(reading.owns(entry) for reading in readings)]
    points = [entry for entry in of["UsagePoint"] if any(entry.owns(other) for other in [block, *readings])]
    return one(points, of["UsagePoint"], "usage points"), one(kinds, of["ReadingType"], "reading types")


def _zone(parameters: list[Entry]) -> tzinfo:
    """Only for the dates in messages: the readings themselves are in UTC."""
    offset = parameters[0].facts.get("tzOffset", "") if parameters else ""
    return zones.fixed(int(offset)) if re.fullmatch(r"-?[0-4]?\d{1,4}", offset) else UTC


def _unit(facts: dict[str, str], job: Job) -> units.Unit:
    foreign = _SERVICES.get(facts["service"]) or _COMMODITIES.get(facts.get("commodity", ""))
    if vocabulary.meaning(facts.get("serviceType", "")).sort == "not electric":
        foreign = facts["serviceType"].lower()
    code = facts.get("uom", "")
    if foreign or (code and code not in _UNITS):
        what = foreign or _OTHER_UNITS.get(code, f"the unit numbered {code}")
        raise Unusable(f"The readings are of {what}, not of electric energy.", "file")
    given = units.named(job.options.unit or "")
    stated = units.BY_KEY[_UNITS[code]] if code else units.named(facts.get("unitOfMeasure", ""))
    if stated and given and not stated.reactive and stated.measure != given.measure:
        job.warn(f"The file says that its readings are in {stated.label}, so the unit {given.label} was not used.")
    if not (unit := stated or given) or unit.measure not in ("energy", "power"):
        choices = {key: units.UNITS[key] for key in ("wh", "kwh", "w", "kw")}
        raise Question("The Green Button file has no reading type to give its unit. Give the unit.", "unit", choices)
    return unit


def _stream(
    meter: str, several: bool, facts: dict[str, str], blocks: list[Entry], zone: tzinfo, job: Job
) -> list[Channel]:
    unit = _unit(facts, job)
    direction = facts.get("flowDirection", "0")
    flow = _FLOWS.get(direction)
    if not flow and not (unit.reactive and direction in _LAGGING + _LEADING):
        raise Unusable(f"The readings flow in direction {direction}, which is not delivered, received or net.", "file")
    if not re.fullmatch(r"[-+]?\d\d?", multiplier := facts.get("powerOfTenMultiplier", "0")):
        raise Refused(f"The multiplier {quoted(multiplier)} is not a power of ten.", "file")
    table = np.concatenate([np.frombuffer(block.readings, np.int64) for block in blocks]).reshape(-1, FIELDS)
    starts, lengths, digits, exponents, known, estimated, lines = table.T
    if not lengths.all():
        stated = facts.get("intervalLength") or facts.get("secondsPerInterval")
        moves = spacings(starts)
        usual = seconds_in(stated, lines[0], "length") if stated else commonest(moves) if len(moves) else 0
        lengths = np.where(lengths, lengths, usual)
    lengths = lengths + (lengths % 60 == 59)
    leading = flow == "export" or direction in _LEADING
    # Many utilities call interval energy a bulk quantity, so the values must also rise like a register's.
    meaning = vocabulary.Meaning(
        unit,
        flow,
        "reactive" if unit.reactive else "quantity",
        leading,
        facts.get("accumulationBehaviour") in _REGISTERS,
    )
    what = "Reactive" if unit.reactive else "Demand" if unit.measure == "power" else "Energy"
    way = "net" if flow == "net" else "received" if leading else "delivered"
    name = f"{meter if several else ''} {what} {way}".strip()
    readings = Readings(
        starts,
        lengths,
        Numbers(digits, exponents + int(multiplier), known == 1),
        np.where(estimated < 0, facts.get("defaultQuality") in ESTIMATES, estimated == 1),
        zone,
        lambda n: f"Line {lines[n]}: the reading at {from_unix(starts[n]).astimezone(zone).isoformat()}",
        lambda n: f"Line {lines[n]}: the value {Decimal(int(digits[n])).scaleb(int(exponents[n]))}",
        read_at_end=True,
        surely_intervals=facts.get("accumulationBehaviour") == _DELTA,
    )
    return channels_of(Source(name, meaning, unit, meter or None), readings, job)
