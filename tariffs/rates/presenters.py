"""A rate in plain words, for its page and for previews."""

from typing import Any

from common.amounts import number, rate_usd
from tariffs.rates import phrases
from tariffs.rules.standard import tiers
from tariffs.rules.standard.definition import (
    ALL_MONTHS,
    BANDS,
    DemandPeriod,
    Priced,
    Ratchet,
    RateDefinition,
    TimeOfUse,
)

_BUY_THROUGH = {"in_place": "in place of", "on_top": "on top of"}


def _ratchet(ratchet: Ratchet | None, demand: str) -> str:
    if not ratchet:
        return ""
    months = f"last {ratchet.months} months" if ratchet.months > 1 else "last month"
    only = "" if ratchet.in_months == ALL_MONTHS else f", counting only {phrases.write_months(ratchet.in_months)}"
    return f"At least {number(ratchet.percent, 12)}% of the highest {demand} of the {months}{only}."


def _row(priced: Priced, when: list[str], unit: str) -> dict[str, Any]:
    prices = [
        (f"{rate_usd(tier.price)} per {unit}", tiers.label(priced, place, unit) if len(priced.tiers) > 1 else "")
        for place, tier in enumerate(priced.tiers)
    ]
    row = {"name": priced.name, "when": when, "prices": prices}
    if isinstance(priced, DemandPeriod):
        band = BANDS[priced.band].lower()
        row["ratchet"] = _ratchet(priced.ratchet, f"{band} demand")
        row["band"] = "" if band in priced.name.lower() else f"Counts as {band}"
    return row


def _periods(charge: TimeOfUse, unit: str) -> list[dict[str, Any]]:
    when = phrases.write_periods(charge)
    return [_row(period, when.get(place, ["Never"]), unit) for place, period in enumerate(charge.periods)]


def _facts(rate: RateDefinition) -> list[tuple[str, str]]:
    facts = [("Customer charge", f"{rate_usd(rate.fixed_charge)} a {rate.fixed_per}" if rate.fixed_charge else "None")]
    if rate.minimum_charge:
        facts.append(("Minimum bill", f"{rate_usd(rate.minimum_charge)} a month"))
    if rate.tou_demand or rate.flat_demand or rate.reactive_charge or rate.interruptible:
        facts.append(("Demand window", f"{rate.demand_window_minutes} minutes"))
    if rate.reactive_charge:
        facts.append(("Reactive demand", f"{rate_usd(rate.reactive_charge)} per kVAr"))
    if (terms := rate.interruptible) and terms.credit_per_kw:
        demand = terms.credited_demand.replace("_", "-")
        facts.append(("Interruptible credit", f"{rate_usd(terms.credit_per_kw)} per kW of {demand} demand above firm"))
    if terms and terms.buy_through:
        how = f"At the interruption's price, {_BUY_THROUGH[terms.buy_through]} the energy price"
        facts.append(("Energy above firm in an interruption", how))
    return facts


def described(rate: RateDefinition) -> dict[str, Any]:
    """For `rates/definition.html`."""
    charges: list[dict[str, Any]] = []
    if rate.energy:
        tiered = any(len(period.tiers) > 1 for period in rate.energy.periods)
        note = "Tier limits apply to the bill's total kWh." if tiered else ""
        charges.append({"title": "Energy", "noun": "Period", "rows": _periods(rate.energy, "kWh"), "note": note})
    if rate.tou_demand:
        note = "Each period's highest demand is charged."
        rows = _periods(rate.tou_demand, "kW")
        charges.append({"title": "Time-of-use demand", "noun": "Period", "rows": rows, "note": note})
    if flat := rate.flat_demand:
        rows = [
            _row(season, [phrases.write_months(flat.months_of(place)) or "Never"], "kW")
            for place, season in enumerate(flat.seasons)
        ]
        note = f"The highest demand at any hour. {_ratchet(flat.ratchet, 'demand')}"
        charges.append({"title": "Highest demand", "noun": "Season", "rows": rows, "note": note})
    return {"facts": _facts(rate), "charges": charges, "unbilled": rate.unbilled}


def as_lines(rate: RateDefinition) -> list[str]:
    """The same in plain text, with a line for each charge."""
    shown = described(rate)
    lines = [f"{label}: {text}" for label, text in shown["facts"]]
    for charge in shown["charges"]:
        for row in charge["rows"]:
            prices = "; ".join(f"{price} ({tier})" if tier else price for price, tier in row["prices"])
            remarks = [row.get("band"), row.get("ratchet"), charge["note"].strip()]
            line = f"{charge['title']}, {row['name']} ({'; '.join(row['when'])}): {prices}"
            lines.append(". ".join(part.removesuffix(".") for part in [line, *remarks] if part))
    return lines + [f"Not billed: {text}" for text in shown["unbilled"]]
