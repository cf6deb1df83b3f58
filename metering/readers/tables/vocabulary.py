"""What headings, labels and title rows say. This is the readers' whole vocabulary, apart from units and zones."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from metering.readers.values import units
from metering.readers.values.numbers import is_number
from metering.readers.values.units import Unit

Flow = Literal["load", "export", "net"]
Mark = Literal["start", "end"]

words = lru_cache(maxsize=4096)(units.words)


class Terms:
    """Alternatives, each matched as whole words."""

    def __init__(self, pattern: str) -> None:
        self.pattern = re.compile(rf"\b(?:{pattern})\b")

    def within(self, text: str) -> bool:
        return bool(self.pattern.search(words(text)))

    def are(self, text: str) -> bool:
        return bool(self.pattern.fullmatch(words(text)))


_NUMBERED = r"(?: ?(?:id|no|nbr|num|number|name|code|serial(?: no| number)?))*"

TIME = Terms(
    r"\w*date\w*|\w*time\w*|\w*stamp|ts|dt|dttm|day|\w*hour|hr|he|hb|interval\w*|period|start\w*|begin\w*|end|ending"
    r"|from|to|epoch|unix|utc|gmt|when|year|datum|zeit\w*|fecha|hora|heure"
)
CLERICAL_TIME = Terms(
    r"revis\w*|updated?|created?|creation|publish\w*|modified|posted|exported|generated|inserted|version|bill\w*"
    r"|download\w*|printed|run|processed|peak|max\w*"
)
DATE = Terms(r"\w*date|day|dt|datum|fecha")
HOUR = Terms(r"\w*hour|hr|he|hb|hour(?:ending|beginning)|hora|heure")
PERIOD = Terms(r"\w*interval|period|int|slot")
CLOCK = Terms(r"\w*time|hhmm|start|end")
DURATION = Terms(
    r"duration(?: \w+)?|(?:interval |period )?(?:length|size)(?: \w+)?|(?:interval )?(?:minutes|mins|seconds)"
)
ZONE = Terms(r"(?:time ?)?zone|tz|(?:utc |gmt |tz |time zone )?offset(?: \w+)?")
REPEAT_FLAG = Terms(r"dst\w*|repeat\w*|daylight|fold|duplicate hour")
TOTAL = Terms(r"(?:grand |sub ?)?totals?|sum|summary|average|avg|mean|max\w*|min|minimum|peak|count")
METER = Terms(
    r"(?:electric |utility )?(?:meter|mtr|recorder|device|esi ?id|nmi|mpan|badge|serial|usage point|sdp|spid)"
    + _NUMBERED
)
ACCOUNT = Terms(
    rf"(?:service (?:delivery )?point|service agreement|service|sa|(?:\w+ )?account|acct|premises?|site|building"
    rf"|facility|customer){_NUMBERED}|id"
)
# In order of preference, where a file has several.
NODES = [
    Terms(r"settlement ?(?:point|location)(?: ?name)?"),
    Terms(r"(?:c?p ?|price |pricing )?node(?: ?name)?|(?:location|bus|hub) ?name"),
    Terms(r"name|location|hub|(?:load |price )?zone(?: name)?|region"),
    Terms(r"(?:c?p ?)?node ?id|ptid|location id"),
]
CHANNEL = Terms(rf"(?:channel|chan|ch|register|(?:flow )?direction|flow|uom|units?(?: of measure\w*)?){_NUMBERED}")
QUALITY = Terms(r"quality|qual|qty flag|status|flags?|estimat\w*|est|vee|read(?:ing)? type|validation")
REMARK = Terms(r"notes?|comments?|remarks?")
CURRENT_ROW = Terms(r"(?:row )?is current")
MULTIPLIER = Terms(r"(?:meter |billing )?(?:multiplier|constant)|ct ratio")
YES = Terms(r"y|yes|true|t|1|1 0|x")
ESTIMATED = Terms(r"estimat\w*|est|interpolat\w*|substitut\w*|edited|projected|forecast|filled|imputed")
SOUND = Terms(r"a|act\w*|v|valid\w*|verified|ok|good|g|measured|metered|normal|raw|r|real|final|f|n|no|false|0|0 0")
VOID = Terms(r"missing|invalid|bad|no (?:data|read\w*)|void|error|failed")
ON_SITE = Terms(r"solar|pv|produc\w*|wind|generator")
PEAK = Terms(r"(?<!on )(?<!off )peak|max\w*")
DEMAND = Terms(r"demand|power")

_NOT_ELECTRIC = Terms(r"(?:natural )?gas|therms?|[cm]cf|hcf|m 3|cubic \w+|gal|gallons?|water|steam|(?:mm)?btu")
OTHER = Terms(
    r"costs?|charges?|amount due|usd|eur|gbp|percent|pf|factor|k?vah?|mvah?|apparent|volts?|voltage|k?v|amps?|amperes?"
    r"|amperage|hz|frequency|temp\w*|humidity|weather|deg\w*|co 2|carbon|emissions?|intensity|pulses?|counts?"
)
_CLERICAL = Terms(
    r"id|no|nbr|num|number|version|row|line|seq\w*|unnamed|year|month|week\w*|day|code|zip|type|tou|tier|current|bill"
)
_NUMBERING = Terms(r"(?:id|no|nbr|num|number|code|type)$")
_PRICE = Terms(r"prices?|pricing|rate|lb?mps?|spp|mcp")
_MARKET_PRICE = Terms(r"lb?mps?|spp|mcp|settlement ?point ?prices?|locational marginal pric\w+")
_PRICE_PART = Terms(r"congestion|cong?|loss(?:es)?|mcc|mlc|mec|mce|mcl|mghg|ghg|component|system energy|ene")
_REACTIVE = Terms(r"reactive|lagging|leading|lag|lead|inductive|capacitive")
_LEADING = Terms(r"leading|lead|capacitive")
_NET = Terms(r"net")
_TO_CUSTOMER = Terms(r"from (?:the )?(?:grid|utility|network)|(?:to|received by) (?:the )?(?:customer|you)")
_TO_GRID = Terms(r"(?:to|into) (?:the )?(?:grid|utility|network)|(?:from|by) (?:the )?(?:customer|you)")
_EXPORT = Terms(
    r"export\w*|exp|received?|rec|recv|rcvd|generat\w+|gen|surplus|reverse|produc\w+|solar|pv|feed ?in"
    r"|returned|sold|outflow|injected|injection|backfeed"
    # Too short to trust, except beside a unit.
    r"|[km]?(?:w|var)h? (?:rev|out)|rev [km]?(?:w|var)h?"
)
_IMPORT = Terms(r"import\w*|imp|delivered|delivery|del|dlvd|consum\w+|usage|used?|forward|fwd|purchased|inflow")
_BOTH_WAYS = Terms(r"(?:(?:del|imp)\w*|consumption(?! rec| exp)) (?:minus |less |per |and |or )?(?:rec|exp|gen)\w*")
_QUANTITY = Terms(r"load|demand|power|energy|electric\w*|values?|read(?:ing)?s?|quantity|qty|volume|register")
_REGISTER = Terms(
    r"cumul\w*|accum\w*|odometer|totali[sz]er|lifetime|running total|register|index|counter|meter read\w*|dial"
    r"|(?:start|begin|end|previous|prior|present|current|opening|closing)(?:n?ing)? read\w*"
)
_FILLER = Terms(r"real|active|interval|total|avg|average|max\w*|peak|in|per|of|the|ch|chan|channel|meter|(?<!\d)\d\d?")
_ID_IN_HEADING = re.compile(
    r"(?i)\b(?:meter|mtr|recorder|esiid)[\s_]*(?:id|no\.?|number)?[\s_:#-]*([a-z-]*\d[a-z\d-]*)"
)


@dataclass(frozen=True)
class Meaning:
    """What a heading or a label says about values."""

    unit: Unit | None = None
    flow: Flow | None = None
    # "other" is known to be of no use here (a cost, a temperature); "part" is a component of a price.
    sort: Literal["quantity", "reactive", "price", "part", "other", "not electric"] | None = None
    leading: bool = False
    register: bool = False
    market: bool = False
    # What is left of the wording: the thing that is measured, such as "chiller".
    subject: str = ""

    @property
    def telling(self) -> bool:
        return bool(self.unit or self.flow or self.market or self.sort in ("reactive", "part", "not electric"))


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning:
    stated = units.stated(text)
    unit = next(iter(stated)) if len(stated) == 1 else None
    subject = words(text)
    for terms in (_TO_CUSTOMER, _TO_GRID, _NET, _EXPORT, _IMPORT, _REGISTER, _QUANTITY, _REACTIVE, _FILLER):
        subject = terms.pattern.sub("", subject)
    subject = " ".join(word for word in subject.split() if word not in units.BY_KEY)
    if _NOT_ELECTRIC.within(text) and (not unit or _NOT_ELECTRIC.are(subject)) and not _PRICE.within(text):
        return Meaning(sort="not electric")
    if unit and unit.measure == "cthi":
        return Meaning(unit, sort="quantity")
    if re.search(r"\b(?:eur|gbp|p per|pence|cad|aud)\b", words(text)):
        return Meaning(sort="other")
    priced = unit.measure == "price" if unit else _PRICE.within(text)
    if _PRICE_PART.within(text) and (priced or not unit):
        return Meaning(unit, sort="part")
    if priced:
        if re.search(r"\b(?:costs?|charges?)\b", words(text)) and not re.search(r"(?i)wh", text):
            return Meaning(sort="other")
        return Meaning(unit, sort="price", market=_MARKET_PRICE.within(text))
    if OTHER.within(text) and (not unit or re.search(r"\b(?:per|costs?|charges?|usd)\b(?! (?:int|\d))", words(text))):
        return Meaning(sort="other")
    flow = _flow(text)
    if unit.reactive if unit else _REACTIVE.within(text):
        return Meaning(
            unit, flow, "reactive", _LEADING.within(text) or flow == "export", _REGISTER.within(text), False, subject
        )
    if not unit and (_NUMBERING.within(text) or (_CLERICAL.within(text) and not flow and not _QUANTITY.within(text))):
        return Meaning(sort="other")
    quantity = bool(unit or flow or _QUANTITY.within(text))
    return Meaning(unit, flow, "quantity" if quantity else None, register=_REGISTER.within(text), subject=subject)


def _flow(text: str) -> Flow | None:
    if _NET.within(text) and not _EXPORT.within(text):
        return "net"
    if _TO_CUSTOMER.within(text):
        return "load"
    if _TO_GRID.within(text):
        return "export"
    if _EXPORT.within(text):
        return "net" if _BOTH_WAYS.within(text) else "export"
    return "load" if _IMPORT.within(text) else None


def mark_of(heading: str) -> Mark | None:
    """Whether a time's heading says that it is the start or the end of its interval."""
    starts = re.search(r"start|begin|\bfrom\b|\bhb\b|\bvon\b", words(heading))
    ends = re.search(
        r"\bend|(?:interval|hour|period|time)end|\b(?:to|he|stop|until|thru|through|bis)\b", words(heading)
    )
    if starts:
        return "start"
    return "end" if ends else None


def meter_in(heading: str) -> str | None:
    """The meter number in a heading such as 'Meter 4471 kWh' or '10443720 (kWh)'."""
    match = _ID_IN_HEADING.search(heading) or re.search(r"(?<![^\W_])([A-Z]{0,3}-?\d{5,})(?![^\W_])", heading)
    return match[1] if match else None


@dataclass(frozen=True)
class Title:
    """What the rows above a table say about it."""

    unit: Unit | None = None
    meter: str | None = None
    node: str | None = None
    mark: Mark | None = None
    flow: Flow | None = None
    market: bool = False
    not_electric: str | None = None
    multiplier: str | None = None


def title_of(rows: list[list[str]]) -> Title:
    filled = [[cell for cell in row if cell] for row in rows]
    pairs = [pair for row in filled for pair in _pairs(row)]

    def given(terms: Terms) -> str | None:
        return next((value for label, value in pairs if terms.are(label)), None)

    # 'Peak demand, 480 kW' is a figure, and says nothing of the table's unit.
    prose = [" ".join(row) for row in filled if not any(map(is_number, row))]
    prose = [line for line in prose if not re.search(r"(?i)\d\s*[km]?w|\b(total|peak|contract|max\w*)\b", line)]
    labelled = {unit for label, value in pairs if CHANNEL.are(label) for unit in units.stated(value)}
    stated = labelled or {unit for line in prose for unit in units.stated(line)}
    text = " | ".join(words(" ".join(row)) for row in filled)
    marks: set[Mark] = {
        "end" if word.startswith("end") else "start"
        for word in re.findall(r"\b(?:hours?|intervals?) (ending|beginning|starting)\b(?! ?\d)", text)
        + re.findall(r"\b(end|start|beginning) of (?:the |each )?(?:interval|hour)", text)
    }
    meters = [match for row in filled if (match := _ID_IN_HEADING.search(" ".join(row)))]
    meter = given(METER) or (meters[0][1] if meters else None)
    wordings = [value for label, value in pairs if CHANNEL.are(label)] + [row[0] for row in filled if len(row) == 1]
    flows = {
        meaning(line).flow
        for line in wordings
        if re.search(r"(?i)receiv|deliver|generation|surplus|reverse", line)
        and not meaning(line).subject
        and "/" not in line
    }
    commodities = [value for _, value in pairs if _NOT_ELECTRIC.are(value)]
    return Title(
        unit=next(iter(stated)) if len(stated) == 1 else None,
        meter=meter if meter and re.search(r"\d", meter) else None,
        node=given(NODES[0]) or given(NODES[1]),
        mark=marks.pop() if len(marks) == 1 else None,
        flow=flows.pop() if len(flows) == 1 else None,
        market=bool(re.search(r"\b(?:lb?mps?|locational marginal)\b", text)),
        not_electric=commodities[0] if commodities else None,
        multiplier=given(MULTIPLIER),
    )


def _pairs(row: list[str]) -> list[tuple[str, str]]:
    """Labels with their values, whether they are in two cells or in one."""
    inside = [(label, value.strip()) for label, _, value in (cell.partition(":") for cell in row) if value.strip()]
    return inside + list(zip(row[::2], row[1::2], strict=False))
