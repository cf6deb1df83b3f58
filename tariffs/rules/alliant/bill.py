"""A month's bill: Cp-2 up to the Baseline Levels, and market prices above them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction
from itertools import pairwise
from typing import Any

from common.amounts import number, rate_usd, rounded
from common.errors import Refused
from common.times import HOUR, Period, stamp
from metering.calendars import SATURDAY
from metering.series import Series, exact_sum
from tariffs.rules.alliant.declarations import (
    BILLING_CYCLE,
    DEMAND,
    ENERGY,
    INTERRUPTIONS,
    RATE,
    Monthly,
    Parameters,
    Terms,
)
from tariffs.rules.base import Behind, Case, Interruption, Statement
from tariffs.rules.billing import Lines
from tariffs.rules.billing_inputs import Context
from tariffs.rules.shared import hourly
from tariffs.rules.standard import bill_base

_TICK = timedelta(microseconds=1)


@dataclass(frozen=True)
class _Covered:
    """The part of one hour that one interruption covers. Energy is in millionths of a kWh."""

    hour: int
    span: Period
    interruption: Interruption
    used: Fraction
    baseline: Fraction

    @property
    def above(self) -> Fraction:
        return max(self.used - self.baseline, Fraction(0))

    @property
    def amount_usd(self) -> Fraction:
        return hourly.in_kwh(self.above) * Fraction(self.interruption.price or 0)


def _share(part: timedelta, whole: timedelta) -> Fraction:
    return Fraction(part // _TICK, whole // _TICK)


def _simplest(micros: Fraction) -> int | Fraction:
    """One fraction among the hours would make the rest of their sum slow."""
    return micros.numerator if micros.denominator == 1 else micros


def _micros_in(load: Series, span: Period) -> Fraction:
    """A reading that the span cuts is spread evenly over its interval."""
    total = Fraction(0)
    for place in range((span.start - load.start) // load.step, -((load.start - span.end) // load.step)):
        start = load.start + place * load.step
        overlap = min(start + load.step, span.end) - max(start, span.start)
        total += load.values.item(place) * _share(overlap, load.step)
    return total


def _covered_parts(case: Case, load: Series, baselines: list[int]) -> list[_Covered]:
    called = sorted((each for each in case.interruptions if each.period.overlaps(case.period)), key=lambda e: e.start)
    for first, second in pairwise(called):
        if second.start < first.end:
            spans = " and ".join(each.period.describe(case.zone) for each in (first, second))
            raise Refused(f"Interruptions must not overlap, but those of {spans} do.")
    parts = []
    for each in called:
        inside = Period(max(each.start, case.period.start), min(each.end, case.period.end))
        for hour in inside.blocks(60, case.zone):
            span = Period(max(hour.start, inside.start), min(hour.end, inside.end))
            place = (hour.start - load.start) // HOUR
            baseline = baselines[place] * _share(span.end - span.start, HOUR)
            parts.append(_Covered(place, span, each, _micros_in(load, span), baseline))
            if each.price is None and parts[-1].above:
                raise Refused(
                    f"The interruption of {each.period.describe(case.zone)} has no price, "
                    "and the site took energy above its baseline."
                )
    return parts


def _baselines_micros(case: Case[Terms, Parameters]) -> list[int]:
    weekday, weekend = (
        [hourly.level_micros(kwh) for kwh in levels] * (24 // len(levels))
        for levels in (case.terms.weekday_kwh, case.terms.weekend_kwh)
    )
    hours = hourly.local_hours(case.period, case.zone)
    return [(weekend if start.weekday() >= SATURDAY else weekday)[start.hour] for start in hours]


class _Bill:
    """`used`, `baselines` and `above` are of each hour's uninterrupted part."""

    def __init__(self, case: Case[Terms, Parameters]) -> None:
        self.case = case
        self.terms = case.terms
        self.figures = case.parameters
        self.lines = Lines(case)
        self.with_tax = 1 + Fraction(self.figures.gross_receipts_percent) / 100
        load = hourly.readings(case, "load")
        self.hours = load.summed(60, case.period)
        self.estimated = hourly.any_estimated(load)
        whole_used = self.hours.values.tolist()
        whole_baselines = _baselines_micros(case)
        self.covered = _covered_parts(case, load, whole_baselines)
        self.used: list[int | Fraction] = list(whole_used)
        self.baselines: list[int | Fraction] = list(whole_baselines)
        self.interrupted: dict[int, timedelta] = defaultdict(timedelta)
        for part in self.covered:
            self.used[part.hour] = _simplest(self.used[part.hour] - part.used)
            self.baselines[part.hour] = _simplest(self.baselines[part.hour] - part.baseline)
            self.interrupted[part.hour] += part.span.end - part.span.start
        self.above = [max(used - baseline, 0) for used, baseline in zip(self.used, self.baselines, strict=True)]
        self.outside_kwh = hourly.in_kwh(sum(filter(None, self.above)))
        self.inside_kwh = hourly.in_kwh(sum(part.above for part in self.covered))

    def base_energy(self) -> Series:
        within = list(map(min, self.used, self.baselines))
        for part in self.covered:
            within[part.hour] += part.used - part.above
        # An odd share of an hour, such as a sixth, is kept to the millionth as a reading is.
        return hourly.base_energy(self.hours, [e if isinstance(e, int) else int(rounded(e, 0)) for e in within])

    def add_admin(self) -> None:
        days = len(self.case.period.days(self.case.zone))
        self.lines.charge(
            "admin",
            "Administrative charge",
            days,
            "days",
            self.figures.admin_charge,
            RATE,
            behind=lambda: Behind(f"Charged for each of {days} days, whatever is used."),
        )

    def add_reactive_energy(self) -> None:
        baseline_kvarh = self.terms.baseline_kvarh
        rate = self.terms.reactive_energy_rate
        if baseline_kvarh is None or rate is None:
            return
        reactive = hourly.readings(self.case, "reactive")
        self.estimated |= hourly.any_estimated(reactive)
        lagging_kvarh = hourly.in_kwh(exact_sum(reactive.values.clip(min=0)))
        billed_kvarh = min(lagging_kvarh, Fraction(baseline_kvarh))

        def behind() -> Behind:
            return Behind(
                "The sum of the lagging readings, up to the baseline.",
                ["Lagging (kVArh)", "Baseline (kVArh)", "Billed (kVArh)"],
                [[lagging_kvarh, baseline_kvarh, billed_kvarh]],
            )

        self.lines.charge("reactive_energy", "Reactive energy", billed_kvarh, "kVArh", rate, RATE, behind=behind)

    def add_incremental_energy(self) -> None:
        terms = self.terms
        figures = self.figures
        market = hourly.prices(self.case, [hour for hour, length in self.interrupted.items() if length == HOUR])
        self.estimated |= market.estimated
        adders = Fraction(terms.transaction_rate) + Fraction(terms.transmission_rate) + Fraction(figures.energy_margin)
        rates = market.marked_up(adders, self.with_tax, Fraction(figures.least_energy_rate))

        def behind() -> Behind:
            text = (
                f"Each hour with load above its baseline, outside interruptions. The rate is the day-ahead price + "
                f"{rate_usd(terms.transaction_rate)} for transactions + {rate_usd(terms.transmission_rate)} for "
                f"transmission + a margin of {rate_usd(figures.energy_margin)}, with "
                f"{number(figures.gross_receipts_percent)}% tax, and at least {rate_usd(figures.least_energy_rate)}."
            )
            energies: dict[str, hourly.Micros] = {
                "Load": self.used,
                "Baseline": self.baselines,
                "Incremental": self.above,
            }
            return hourly.hour_by_hour(self.case, text, energies, rates, market)

        amount = rates.cost_usd(self.above)
        self.lines.summed(
            "incremental_energy", "Incremental energy", self.outside_kwh, "kWh", amount, ENERGY, behind=behind
        )

    def add_interruption_energy(self) -> None:
        def behind() -> Behind:
            rows = [
                [
                    part.span.start,
                    part.interruption.kind.capitalize(),
                    *map(hourly.in_kwh, (part.used, part.baseline, part.above)),
                    "" if part.interruption.price is None else part.interruption.price,
                    part.amount_usd,
                ]
                for part in self.covered
            ]
            return Behind(
                "Each interrupted hour, or part of one, held against its share of the baseline.",
                ["From", "Kind", "Load (kWh)", "Baseline (kWh)", "Incremental (kWh)", "Price ($/kWh)", "Amount ($)"],
                rows,
            )

        if self.covered:
            label = "Incremental energy during interruptions"
            amount = sum(part.amount_usd for part in self.covered)
            self.lines.summed(
                "interruption_energy", label, self.inside_kwh, "kWh", amount, INTERRUPTIONS, behind=behind
            )

    def add_incremental_demand(self) -> Fraction:
        case = self.case
        terms = self.terms
        figures = self.figures
        if terms.atc_peak_hour is None or not terms.served_at_peak:
            return Fraction(0)
        # It is read from the whole series, since a case may bill the peak of the month before.
        [hour] = Period(terms.atc_peak_hour, terms.atc_peak_hour + _TICK).blocks(60, case.zone)
        load = case.series["load"].window(hour).require("load", case.zone)
        self.estimated |= hourly.any_estimated(load)
        incremental_kw = max(load.total() - Fraction(terms.baseline_coincident_kw), Fraction(0))
        costs = (figures.resource_adequacy_rate, terms.atc_rate, terms.demand_transmission_rate)

        def behind() -> Behind:
            adequacy, network, other = map(rate_usd, costs)
            return Behind(
                f"The demand in the hour of the ATC system's peak, less the baseline. The rate is {adequacy} for "
                f"resource adequacy + {network} for ATC's network + {other} for other transmission, with "
                f"{number(figures.gross_receipts_percent)}% tax.",
                ["Peak hour", "Demand (kW)", "Baseline (kW)", "Incremental (kW)"],
                [[hour.start, load.total(), terms.baseline_coincident_kw, incremental_kw]],
            )

        rate = sum(map(Fraction, costs)) * self.with_tax
        self.lines.charge(
            "incremental_demand", "Incremental demand", incremental_kw, "kW", rate, DEMAND, monthly=True, behind=behind
        )
        return incremental_kw


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    bill = _Bill(case)
    # The rider prices its own interruptions, so the base schedule must not charge for them again.
    base = bill_base(
        replace(case, interruptions=()),
        energy=bill.base_energy(),
        tou_cap_kw=terms.baseline_on_peak_kw,
        flat_cap_kw=terms.baseline_customer_kw,
    )
    bill.add_admin()
    bill.lines += base.lines
    bill.add_reactive_energy()
    bill.add_incremental_energy()
    bill.add_interruption_energy()
    incremental = {
        "incremental_kwh": bill.outside_kwh + bill.inside_kwh,
        "incremental_kw": bill.add_incremental_demand(),
    }
    warnings = list(base.warnings)
    if terms.atc_peak_hour is None:
        warnings.append(
            "Incremental demand is not on this bill, as the hour of the ATC system's peak is not yet known. "
            f"It will follow as a correction ({BILLING_CYCLE})."
        )
    return Statement(
        list(bill.lines),
        base.facts | incremental | {"estimated": bill.estimated or base.facts["estimated"]},
        quantities={"kwh": bill.hours.total(), "demand_kw": base.ratcheted_kw, "base_kwh": base.kwh, **incremental},
        warnings=warnings,
    )


def prepare(gathered: dict[str, Any], context: Context) -> dict[str, Any]:
    levels = context.baseline
    zone = context.zone
    peak = Monthly.read({"atc_peak_hour": gathered.get("atc_peak_hour")}, zone).atc_peak_hour
    month = context.period.days(zone)[-1].replace(day=1)
    if peak and peak.astimezone(zone).date().replace(day=1) != month:
        raise Refused(f"The ATC peak hour, {stamp(peak, zone)}, is not in {month:%B %Y}.", "atc_peak_hour")
    return gathered | {
        "weekday_kwh": levels.weekday_kwh,
        "weekend_kwh": levels.weekend_kwh,
        "baseline_on_peak_kw": levels.on_peak_kw,
        "baseline_customer_kw": levels.customer_kw,
        "baseline_coincident_kw": levels.coincident_kw,
        "baseline_kvarh": levels.kvarh,
        # The utility's rate stands for all its sites, but only those with a reactive baseline pay it.
        "reactive_energy_rate": None if levels.kvarh is None else gathered.get("reactive_energy_rate"),
        "served_at_peak": peak is None or peak in context.period,
    }
