"""A member's wholesale bill."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import gcd
from typing import Any

import numpy as np

from common.amounts import number, rate_usd, rounded
from common.times import DAY
from metering.calendars import is_business_day
from metering.series import MICRO, Flags, Series
from tariffs.rules import wppi_pca
from tariffs.rules.base import Case, Statement
from tariffs.rules.billing import Lines
from tariffs.rules.billing_inputs import Context
from tariffs.rules.shared import demand
from tariffs.rules.shared.demand import Candidate, Demand, Inputs
from tariffs.rules.wppi_firm import declarations as clauses
from tariffs.rules.wppi_firm.declarations import CODE, Monthly, Parameters, Terms


def due_date(invoice_date: date, sheet: Parameters, holidays: Collection[date]) -> date:
    day = max(invoice_date.replace(day=sheet.due_day), invoice_date + sheet.due_days * DAY)
    while not is_business_day(day, holidays):
        day += DAY
    return day


def due(invoice_date: date, sheet: Parameters, holidays: Collection[date]) -> tuple[date, date]:
    day = due_date(invoice_date, sheet, holidays)
    return day, day


def _rolling_hour(parts: Sequence[Series], on_peak_hours: Flags) -> Demand:
    """The highest 60 consecutive on-peak minutes of the parts' sum."""
    minutes = gcd(*(part.interval_minutes for part in parts))
    steps = 60 // minutes
    # As millionths of a kW, a coarser series spreads over the finest grid with no remainder.
    kw = np.add.reduce(
        [np.repeat(part.values * (60 // part.interval_minutes), part.interval_minutes // minutes) for part in parts]
    )
    running = np.cumsum(np.append(0, kw))
    on_peak = np.repeat(on_peak_hours, steps)
    # Sixty minutes touch at most two clock hours, so their two ends tell whether all are on-peak.
    sums = np.where(on_peak[: len(kw) - steps + 1] & on_peak[steps - 1 :], running[steps:] - running[:-steps], 0)
    place = int(sums.argmax())
    if sums[place] <= 0:
        return Demand()
    grid = replace(parts[0], interval_minutes=minutes)
    return Demand(Fraction(int(sums[place]), MICRO * steps), grid.span(place, place + steps))


def _voltage_percent(terms: Terms, sheet: Parameters) -> Decimal:
    percent = sheet.uncompensated_percent if terms.uncompensated_secondary else Decimal(0)
    if terms.voltage_kv > sheet.standard_voltage_kv:
        return percent - sheet.high_voltage_discount_percent
    if terms.voltage_kv < sheet.standard_voltage_kv and terms.joined_before_2006:
        return percent + sheet.low_voltage_percent
    return percent


def _reactive(inputs: Inputs, metered_kwh: Fraction) -> tuple[dict[str, Any], list[str]]:
    """Facts and warnings. No money rests on these figures, so a gap does not hold the bill."""
    reactive = inputs.given("reactive").window(inputs.case.period)
    if gaps := reactive.gaps():
        return {}, [
            f"Reactive energy and power factor ({clauses.REACTIVE}) are not reported: "
            f"there is no kVArh for {gaps[0].describe(inputs.case.zone)}."
        ]
    # The meters are ratcheted against leading power factor.
    kvarh = demand.kwh_in(inputs.checked("reactive", reactive), reactive.values > 0)
    facts: dict[str, Any] = {"reactive_kvarh": kvarh}
    if metered_kwh > 0:
        facts["power_factor"] = rounded(demand.rounded_root(metered_kwh**2 / (metered_kwh**2 + kvarh**2)), 3)
    return facts, []


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    sheet = case.parameters
    zone = case.zone
    period = case.period
    inputs = Inputs(case)
    metered = inputs.energy("load", 60)
    others = {
        name: inputs.checked(name, case.series[name].window(period))
        for name in ("deducted", "excess_generation", "solar")
        if name in case.series
    }
    others |= {"deducted": -others["deducted"]} if "deducted" in others else {}
    hourly = {name: series.summed(60, period) for name, series in others.items()}
    energy = replace(metered, values=np.add.reduce([metered.values, *(each.values for each in hourly.values())]))
    hours = sheet.peak_start_hour, sheet.peak_end_hour
    on_peak = demand.during(energy, zone, lambda day: hours if is_business_day(day, terms.extra_holidays) else None)
    points = [each.window(period) for each in case.premises or [case.series["load"]]]
    peak = _rolling_hour([*points, *(each for name, each in others.items() if name != "solar")], on_peak)
    _, why = demand.greatest([Candidate("The highest 60 consecutive on-peak minutes", peak.value, peak.set_by(zone))])

    lines = Lines(case)
    fixed = demand.said("A fixed charge for each month.")
    lines.charge(
        "customer", "Customer charge", 1, "month", sheet.customer_charge, clauses.CUSTOMER, monthly=True, behind=fixed
    )
    lines.charge(
        "metering",
        "Metering points",
        terms.metering_points,
        "points",
        sheet.metering_charge,
        clauses.METERING,
        monthly=True,
        behind=demand.said("The wholesale metering points in the member's contract."),
    )
    unadjusted = len(lines)

    def per_kw(code: str, label: str, rate: Decimal, clause: str) -> None:
        lines.charge(code, label, peak.value, "kW", rate, clause, monthly=True, behind=why)

    def per_kwh(code: str, label: str, flags: Flags, rate: Decimal) -> Fraction:
        text = "Metered energy, less the load billed elsewhere, plus the solar and excess generation bought."
        kwh = demand.kwh_in(energy, flags)
        days = demand.by_day(text, energy.where(flags), zone)
        lines.charge(code, label, kwh, "kWh", rate, clauses.ENERGY, behind=days)
        return kwh

    per_kw("transmission_demand", "Transmission demand", sheet.transmission_demand_rate, wppi_pca.TRANSMISSION)
    per_kw("demand", "Demand", sheet.demand_rate(inputs.days[-1].month), wppi_pca.DEMAND)
    on_peak_kwh = per_kwh("energy_on_peak", "On-peak energy", on_peak, sheet.on_peak_rate)
    off_peak_kwh = per_kwh("energy_off_peak", "Off-peak energy", ~on_peak, sheet.off_peak_rate)
    per_kw("dca1", "Demand cost adjustment 1", terms.dca1, wppi_pca.DCA)
    # These two settle the month before, so a part month does not reduce them.
    lines.charge(
        "dca2",
        "Demand cost adjustment 2",
        terms.prior_demand_kw,
        "kW",
        terms.dca2,
        wppi_pca.DCA,
        note="On the prior month's billed demand",
        behind=demand.said("The member's share of the prior month's demand cost above or below budget."),
    )
    lines.charge(
        "eca",
        "Energy cost adjustment",
        terms.prior_kwh,
        "kWh",
        terms.eca,
        wppi_pca.ECA,
        note="On the prior month's energy",
        behind=demand.said("The prior month's cost per kWh above or below the base that the energy rates include."),
    )
    if percent := _voltage_percent(terms, sheet):
        note = f"Delivery at {number(terms.voltage_kv)} kV"
        lines.percent(
            "voltage_adjustment", "Voltage adjustment", percent, lines[unadjusted:], clauses.VOLTAGE, note=note
        )
    if "solar" in hourly:
        solar = hourly["solar"].total()
        days = demand.by_day("The solar energy bought.", hourly["solar"], zone)
        lines.charge("solar_credit", "Solar credit", solar, "kWh", -sheet.solar_rate, clauses.SOLAR, behind=days)
    if "excess_generation" in hourly:
        on_kwh, off_kwh = (demand.kwh_in(hourly["excess_generation"], flags) for flags in (on_peak, ~on_peak))
        credit_usd = on_kwh * Fraction(sheet.on_peak_rate) + off_kwh * Fraction(sheet.off_peak_rate)
        split = demand.figures(
            "Excess generation is bought at the two energy rates.",
            (f"On-peak kWh, at {rate_usd(sheet.on_peak_rate)}", on_kwh),
            (f"Off-peak kWh, at {rate_usd(sheet.off_peak_rate)}", off_kwh),
        )
        lines.summed(
            "generation_credit",
            "Excess generation credit",
            on_kwh + off_kwh,
            "kWh",
            -credit_usd,
            clauses.GENERATION,
            behind=split,
        )
    if terms.pilot_amount:
        entered = demand.said("Entered from the individual contracts, and passed through with no adjustment.")
        lines.charge(
            "pilot", "Market-rate pilot contracts", 1, "item", terms.pilot_amount, clauses.PILOT, behind=entered
        )

    reported, warnings = _reactive(inputs, metered.total())
    kwh = on_peak_kwh + off_peak_kwh
    return Statement(
        lines=list(lines),
        facts={
            "billed_demand_kw": peak.value,
            "billed_kwh": kwh,
            "due_date": due_date(terms.invoice_date, sheet, terms.extra_holidays),
            **reported,
            "dca1": terms.dca1,
            "dca2": terms.dca2,
            "eca": terms.eca,
            **({} if terms.new_fund is None else {"fund": terms.new_fund}),
            "estimated": inputs.estimated,
        },
        quantities={"kwh": kwh, "demand_kw": peak.value, "on_peak_kwh": on_peak_kwh, "off_peak_kwh": off_peak_kwh},
        warnings=warnings,
    )


def prepare(gathered: dict[str, Any], context: Context) -> dict[str, Any]:
    entered = {name.removeprefix("members_"): gathered[name] for name in Monthly.model_fields if name in gathered}
    # The base is the sum of the rates that this bill charges, so a change to those need not be entered twice.
    rates = context.parameters_of(CODE).model_dump(include=set(wppi_pca.DemandRates.model_fields))
    sheet = context.parameters_of(wppi_pca.CODE).model_copy(update=rates)
    case = Case(wppi_pca.CODE, context.zone, context.period, wppi_pca.Terms.read(entered, context.zone), sheet)
    facts = wppi_pca.calculate(case).facts
    factors = {name: facts[name] for name in ("dca1", "dca2", "eca")}
    return gathered | factors | {"new_fund": facts["fund"], "invoice_date": context.invoice_date}
