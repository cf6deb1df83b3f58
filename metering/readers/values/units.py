"""The units that values come in, and the ways in which files write them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Unit:
    label: str
    measure: Literal["energy", "power", "price", "cthi"]
    # The power of ten that brings it to kWh, kW, kVArh, kVAr or $/MWh.
    power: int = 0
    reactive: bool = False


BY_KEY = {
    "kwh": Unit("kWh", "energy"),
    "kw": Unit("kW", "power"),
    "wh": Unit("Wh", "energy", -3),
    "w": Unit("W", "power", -3),
    "mwh": Unit("MWh", "energy", 3),
    "mw": Unit("MW", "power", 3),
    "gwh": Unit("GWh", "energy", 6),
    "gw": Unit("GW", "power", 6),
    "kvarh": Unit("kVArh", "energy", 0, reactive=True),
    "kvar": Unit("kVAr", "power", 0, reactive=True),
    "varh": Unit("VArh", "energy", -3, reactive=True),
    "var": Unit("VAr", "power", -3, reactive=True),
    "mvarh": Unit("MVArh", "energy", 3, reactive=True),
    "mvar": Unit("MVAr", "power", 3, reactive=True),
    "usd_per_mwh": Unit("$/MWh", "price"),
    "usd_per_kwh": Unit("$/kWh", "price", 3),
    "cents_per_kwh": Unit("¢/kWh", "price", 1),
    "cthi": Unit("daily CTHI", "cthi"),
}
# A reactive column alone is no series, so its units are not offered: it follows the real energy beside it.
UNITS = {key: unit.label for key, unit in BY_KEY.items() if not unit.reactive and unit.power < 6}

_SPELLINGS = [
    (re.compile(pattern), key)
    for pattern, key in (
        (r"\bkilo ?|\bk (?=w|var)", "k"),
        (r"\bmega ?|\bm (?=wh?\b|watt|var)", "m"),
        (r"\bgiga ?|\bg (?=wh?\b|watt)", "g"),
        (r"\b([kmg]?)watts?", r"\1w"),
        (r"\b([km]?(?:w|var)) ?(?:h|hrs?|hours?)\b(?! ?(?:\d|end|begin))", r"\1h"),
        (r"\b([km]?w)h per h(?:r|our)?\b", r"\1"),
        (r"\b(?:cents?|c|ct)(?: per)? kwh\b|\bcents?\b", "cents_per_kwh"),
        (r"\b(?:usd|dollars?|price|lb?mp|rate)(?: usd)?(?: per)? ([km]wh)\b", r"price usd_per_\1"),
        (r"\bprice per cents_per_kwh\b|\bprice usd_per_kwh (?:in )?cents_per_kwh\b", "price cents_per_kwh"),
        (r"\b(?:cumulative )?temp(?:erature)? humidity index\b|\bthi\b", "cthi"),
    )
]
_EMBEDDED = re.compile(
    r"(?i:[km]wh(?:rs?\b|s\b)?|[km]varh(?:rs?\b)?|kvah|[km]var(?![a-z]))|GWh|(?:kW|KW|MW|kVA)(?![a-z])"
)
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])")
_SIGNS = str.maketrans(
    {"$": " usd ", "¢": " cents ", "/": " per ", "%": " percent ", "€": " eur ", "£": " gbp ", "#": " no "}
)


def words(text: str) -> str:
    """Lower-case words with one space between, and each unit as its key: 'UsageKWh' gives 'usage kwh'."""
    text = unicodedata.normalize("NFKC", text[:300]).replace("VAr", "var")
    text = _EMBEDDED.sub(lambda match: f" {re.sub('(?<=h).+', '', match[0].lower())} ", text)
    text = " ".join(re.findall(r"[^\W_]+", _CAMEL.sub(" ", text.translate(_SIGNS)).lower()))
    for pattern, key in _SPELLINGS:
        text = pattern.sub(key, text)
    return text


def stated(text: str) -> set[Unit]:
    if re.search(
        r"(?i)[x×*/] ?10+\b(?! ?min)|\b10+ ?[x×]|000'?s\b|\b(?:thousands?|hundreds?|millions?)\b|\b1,?000 ?k", text
    ):
        return set()  # 'kWh x 1000' may have been multiplied, or may need to be.
    keys = set(words(text).split()) & BY_KEY.keys()
    # Alone, W may be a wing or a compass point.
    if not re.search(r"(?i)^w$|[(\[]w[)\]]|watt|(power|demand|load)[ _]*w$", text):
        keys.discard("w")
    return {BY_KEY[key] for key in keys}


def is_unit(text: str) -> bool:
    return words(text).removeprefix("price ") in BY_KEY


def named(option: str) -> Unit | None:
    """The unit that an option names, by its key or as a file would write it."""
    return BY_KEY.get(option.lower()) or BY_KEY.get(words(option).removeprefix("price "))
