"""How a bill's stored values are written for its customer."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from common.amounts import number, rate_usd, usd
from settlements.bills.models import Bill

# A fact's name ends in its unit, which also tells what kind of thing it is.
_UNITS = {
    "kw": ("kW", "demand"),
    "kwh": ("kWh", "energy"),
    "kvar": ("kVAr", "reactive demand"),
    "kvarh": ("kVArh", "energy"),
    "kva": ("kVA", "apparent demand"),
    "minutes": ("minutes", "interval"),
    "percent": ("%", ""),
    "usd": ("$", ""),
}
_NAMES = {
    "applies": "The schedule applies",
    "cbl_kwh": "Customer Baseline Load",
    "dca1": "DCA 1 ($/kW)",
    "dca2": "DCA 2 ($/kW)",
    "eca": "ECA ($/kWh)",
    "load_factor": "Load factor (%)",
}
_WORDS = {"uec": "UEC", "cbl": "CBL", **{f"tier{tier}": f"Tier {tier}" for tier in (1, 2, 3)}}
# Estimates have their own notice, and a correction falls due later than the rule's own date.
_SHOWN_ELSEWHERE = ("estimated", "due_date")
_DECIMAL = re.compile(r"-?\d+(\.\d+)?")


def long_date(day: date) -> str:
    return f"{day:%B} {day.day}, {day.year}"


def what_it_corrects(bill: Bill) -> str:
    previous = str(bill.supersedes).lower()
    if bill.is_reversal:
        return f"This reverses {previous}, whose whole amount comes off your account."
    return f"This corrects {previous}. Only the difference is added to your account or taken off it."


def quantity(line: Mapping[str, str]) -> str:
    value = Decimal(line["quantity"])
    return rate_usd(value) if line["unit"] == "$" else f"{number(value, 6)} {line['unit']}"


def rate(line: Mapping[str, str]) -> str:
    value = Decimal(line["rate"])
    unit = line["unit"]
    return f"{number(100 * value, 9)}%" if unit == "$" else f"{rate_usd(value)}/{unit.removesuffix('s')}"


def _fact(name: str, value: Any) -> tuple[str, str]:
    if name.endswith(("_usd_per_kwh", "_usd_per_kw")):
        stem, _, per = name.partition("_usd_per_")
        return _fact(stem, value)[0], f"{rate_usd(Decimal(value))}/{_UNITS[per][0]}"
    words = name.replace("_peak", "-peak" if name.startswith(("on_", "mid_", "off_")) else "_peak").split("_")
    unit, kind = _UNITS.get(words[-1], ("", ""))
    if unit:
        words = words[:-1] + [word for word in kind.split() if word not in words]
    label = " ".join(_WORDS.get(word, word) for word in words)
    if isinstance(value, bool):
        value = "Yes" if value else "No"
    elif _DECIMAL.fullmatch(str(value)):
        value = usd(Decimal(value)) if unit == "$" else f"{number(Decimal(value), 6)} {unit}".strip().replace(" %", "%")
    return _NAMES.get(name) or label[:1].upper() + label[1:], str(value)


def facts(stored: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Lists and zeros are left to the bill's page. They are sorted, since the database keeps no order."""
    shown = {name: value for name, value in stored.items() if isinstance(value, str | int)}
    return sorted(
        _fact(name, value)
        for name, value in shown.items()
        if name not in _SHOWN_ELSEWHERE and not re.fullmatch(r"[0.]*", str(value))
    )
