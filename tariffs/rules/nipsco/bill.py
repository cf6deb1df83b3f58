"""Rate 831's bill. Any run of whole hours can be billed, so a week gives that week's Tier 3 energy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import Field

from common.amounts import number, rounded
from common.errors import Refused
from metering.calendars import FRIDAY, is_nerc_holiday
from metering.series import MICRO, Flags, Series
from tariffs.rules.base import Case, Statement
from tariffs.rules.billing import Lines
from tariffs.rules.nipsco import contract as clauses
from tariffs.rules.nipsco.contract import Parameters
from tariffs.rules.shared import demand
from tariffs.rules.shared.demand import Inputs
from tariffs.rules.terms import CommonTerms, Declared, NonNegative, Number

CST = timezone(timedelta(hours=-6), "CST")
# Tiers are filled in trillionths of a kWh, since a contract demand may have twelve decimals.
_PER_KWH = MICRO * MICRO


class SiteMonthly(Declared):
    miso_charges: Number = Field(
        title="MISO charges ($)",
        description="All on MISO's statements but Tier 3 energy. A credit is negative. Enter 0 if there are none.",
    )
    affiliate_kwh: NonNegative = Field(
        Decimal(0), title="Energy from an adjacent affiliate (kWh)", description=clauses.AFFILIATE
    )
    rider_876_amount: Number = Field(Decimal(0), title="Service under Rider 876 ($)", description=clauses.METER_FLOW)


class Terms(CommonTerms, SiteMonthly):
    tier1_kw: NonNegative
    tier2_kw: NonNegative = Decimal(0)
    tier3_kw: NonNegative = Decimal(0)
    miso_charges: Number = Decimal(0)


@dataclass(frozen=True)
class _Energy:
    """One amount for each hour, in trillionths of a kWh."""

    hours: list[int]

    @classmethod
    def of(cls, series: Series) -> "_Energy":
        return cls([value * MICRO for value in series.values.tolist()])

    @property
    def kwh(self) -> Fraction:
        return Fraction(sum(self.hours), _PER_KWH)

    @property
    def occurs(self) -> Flags:
        return np.array([each != 0 for each in self.hours])

    def column(self) -> list[Fraction]:
        return [Fraction(each, _PER_KWH) for each in self.hours]

    def less(self, other: "_Energy") -> "_Energy":
        return _Energy([mine - theirs for mine, theirs in zip(self.hours, other.hours, strict=True)])

    def up_to(self, kw: Decimal) -> "_Energy":
        limit = int(Fraction(kw) * _PER_KWH)
        return _Energy([each if each < limit else limit for each in self.hours])

    def cost_usd(self, prices: Series) -> Fraction:
        return demand.cost_usd(self.hours, prices, _PER_KWH)


def _energy_lines(case: Case[Terms, Parameters], inputs: Inputs, lines: Lines) -> dict[str, Fraction]:
    terms = case.terms
    net = inputs.energy("load", 60)
    taken = replace(net, values=np.maximum(net.values, 0))
    exports = _Energy.of(replace(net, values=taken.values - net.values))
    nothing = _Energy([0] * len(net))
    rider = nothing
    if "rider_876" in case.series:
        service = inputs.energy("rider_876", 60, taken.values > 0)
        rider = _Energy.of(replace(service, values=np.clip(service.values, 0, taken.values)))
    bids = _Energy.of(inputs.energy("demand_bids", 60)) if "demand_bids" in case.series else nothing
    tiers = _Energy.of(taken).less(rider)
    tier1 = tiers.up_to(terms.tier1_kw)
    above = tiers.less(tier1)
    tier2 = above.up_to(terms.tier2_kw) if terms.tier3_kw else above
    tier3 = above.less(tier2)
    day_ahead = inputs.prices("prices", tier2.occurs | bids.occurs)
    real_time = inputs.prices("real_time_prices", tier3.occurs | bids.occurs | exports.occurs)

    def hours(text: str, energy: dict[str, _Energy], prices: dict[str, Series]) -> demand.Lazy:
        def columns() -> dict[str, Sequence[Any]]:
            return {
                "Net load (kWh)": demand.in_units(net),
                **{f"{name} (kWh)": each.column() for name, each in energy.items()},
                **{f"{name} ($/MWh)": demand.in_units(each) for name, each in prices.items()},
            }

        return demand.by_hour(text, case.period, columns)

    first = {"Rider 876": rider} if rider.kwh else {}
    why = hours("Each hour's load after Rider 876, up to the Tier 1 contract demand.", first | {"Tier 1": tier1}, {})
    rate = case.parameters.tier1_energy_rate
    lines.charge("tier1_energy", "Tier 1 energy", tier1.kwh, "kWh", rate, clauses.ENERGY, behind=why)
    if tier2.kwh or terms.tier2_kw:
        why = hours("The load above Tier 1, at the day-ahead price.", {"Tier 2": tier2}, {"Day-ahead": day_ahead})
        amount_usd = tier2.cost_usd(day_ahead)
        lines.summed("tier2_energy", "Tier 2 energy", tier2.kwh, "kWh", amount_usd, clauses.ENERGY, behind=why)
    if terms.tier3_kw or bids.occurs.any():
        why = hours(
            "The bid is bought at the day-ahead price, and the difference from it is settled in real time.",
            {"Tier 3": tier3, "Bid": bids},
            {"Day-ahead": day_ahead, "Real-time": real_time},
        )
        amount_usd = bids.cost_usd(day_ahead) + tier3.less(bids).cost_usd(real_time)
        lines.summed("tier3_energy", "Tier 3 energy", tier3.kwh, "kWh", amount_usd, clauses.SETTLEMENTS, behind=why)
    if terms.miso_charges:
        why = demand.said("Entered from MISO's settlement statements, without the Tier 3 energy.")
        lines.charge("miso_charges", "MISO charges", 1, "item", terms.miso_charges, clauses.SETTLEMENTS, behind=why)
    if terms.rider_876_amount:
        why = hours("The amount is entered. This energy is in no tier.", {"Rider 876": rider}, {})
        lines.charge(
            "rider_876", "Rider 876 service", 1, "item", terms.rider_876_amount, clauses.METER_FLOW, behind=why
        )
    if exports.kwh:
        why = hours("Net exports, at the real-time price.", {"Export": exports}, {"Real-time": real_time})
        amount_usd = -exports.cost_usd(real_time)
        lines.summed("export_credit", "Export credit", exports.kwh, "kWh", amount_usd, clauses.RATE, behind=why)
    return {
        "tier1_kwh": tier1.kwh,
        "tier2_kwh": tier2.kwh,
        "tier3_kwh": tier3.kwh,
        "rider_876_kwh": rider.kwh,
        "export_kwh": exports.kwh,
    }


def _transmission_lines(case: Case[Terms, Parameters], lines: Lines) -> Fraction:
    sheet = case.parameters
    affiliate_kwh = case.terms.affiliate_kwh
    hourly = [
        premise.summed(60, case.period).require("load", case.zone) for premise in case.premises or [case.series["load"]]
    ]
    each_kwh = [demand.kwh_in(premise, premise.values > 0) for premise in hourly]
    gross_kwh = sum(each_kwh, Fraction(0))
    if affiliate_kwh > gross_kwh:
        raise Refused(
            f"affiliate_kwh is {number(affiliate_kwh)}, but the premises took only {number(gross_kwh)} kWh in all.",
            "affiliate_kwh",
        )
    why = demand.figures(
        "Each premise's energy in the hours that it drew power, less the energy from an adjacent affiliate.",
        *((f"Premise {place} (kWh)", kwh) for place, kwh in enumerate(each_kwh, 1)),
        ("From an affiliate (kWh)", -affiliate_kwh),
    )
    kwh = gross_kwh - Fraction(affiliate_kwh)
    lines.charge("transmission", "Transmission", kwh, "kWh", sheet.transmission_rate, clauses.TRANSMISSION, behind=why)
    if affiliate_kwh:
        lines.charge(
            "affiliate_transmission",
            "Affiliate transmission",
            affiliate_kwh,
            "kWh",
            sheet.affiliate_rate,
            clauses.AFFILIATE,
            behind=demand.said("Entered for the month. It bears this rate in place of the full one."),
        )
    return gross_kwh


def _reactive_line(case: Case[Terms, Parameters], inputs: Inputs, lines: Lines) -> tuple[dict[str, Any], list[str]]:
    sheet = case.parameters
    zone = case.zone

    def hours_of(day: date) -> tuple[int, int] | None:
        works = day.weekday() <= FRIDAY and not is_nerc_holiday(day)
        return (sheet.peak_start_hour, sheet.peak_end_hour) if works else None

    load = inputs.energy("load", sheet.demand_minutes)
    peak = demand.during(load, CST, hours_of)
    reactive = inputs.energy("reactive", sheet.demand_minutes, peak)
    kw, kvar = demand.highest(load, peak), demand.highest(reactive, peak)
    tangent_squared = (100 / Fraction(sheet.power_factor_percent)) ** 2 - 1
    allowed_kvar = demand.rounded_root(kw.value**2 * tangent_squared)
    why = demand.figures(
        "The highest lagging kVAr in peak hours, less what the highest peak kW allows.",
        ("Highest peak kVAr", kvar.value),
        ("Set by", kvar.set_by(zone)),
        ("Highest peak kW", kw.value),
        ("Set by", kw.set_by(zone)),
        (f"Allowed at a power factor of {number(sheet.power_factor_percent)}% (kVAr)", allowed_kvar),
    )
    lines.charge(
        "reactive",
        "Reactive adjustment",
        kvar.value - allowed_kvar,
        "kVAr",
        sheet.reactive_rate,
        clauses.REACTIVE,
        monthly=True,
        behind=why,
    )

    warnings = []
    off_kw, off_kvar = demand.highest(load, ~peak), demand.highest(reactive, ~peak)
    limit_kvar = kvar.value * max(off_kw.value / kw.value, Fraction(1)) if kw.value else None
    if limit_kvar is not None and off_kvar.value > limit_kvar:
        warnings.append(
            f"Off-peak reactive demand reached {number(off_kvar.value)} kVAr on {off_kvar.set_by(zone)}, "
            f"above its limit of {number(limit_kvar)} kVAr ({clauses.REACTIVE})."
        )
    if gaps := reactive.gaps():
        warnings.append(f"The off-peak kVAr limit was not checked for {gaps[0].describe(zone)}, which has no kVArh.")
    return {"peak_demand_kw": kw.value, "peak_kvar": kvar.value, "allowed_kvar": rounded(allowed_kvar, 3)}, warnings


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    inputs = Inputs(case)
    lines = Lines(case)
    lines.charge(
        "demand",
        "Tier 1 demand",
        terms.tier1_kw,
        "kW",
        case.parameters.demand_rate,
        clauses.DEMAND,
        monthly=True,
        behind=demand.said("The Tier 1 contract demand is billed, whatever the meters show."),
    )
    energy = _energy_lines(case, inputs, lines)
    gross_kwh = _transmission_lines(case, lines)
    reported, warnings = _reactive_line(case, inputs, lines)
    if energy["rider_876_kwh"] and not terms.rider_876_amount:
        warnings.append(f"Rider 876 served {number(energy['rider_876_kwh'])} kWh, but no amount is entered for it.")
    tiers = {name: energy[name] for name in ("tier1_kwh", "tier2_kwh", "tier3_kwh")}
    return Statement(
        lines=list(lines),
        facts={**energy, "gross_kwh": gross_kwh, **reported, "estimated": inputs.estimated},
        quantities={
            "kwh": sum(tiers.values(), Fraction(0)),
            "demand_kw": Fraction(terms.tier1_kw),
            **tiers,
            "production_kwh": tiers["tier1_kwh"],
            "production_kw": Fraction(terms.tier1_kw),
        },
        warnings=warnings,
    )
