"""A month's bill under a base schedule, alone or beneath a rider."""

from dataclasses import dataclass
from decimal import Decimal, getcontext, setcontext
from fractions import Fraction
from typing import Any

import numpy as np

from common.amounts import EXACT, Exact, cents, number, trimmed, usd
from common.errors import Refused
from common.times import MINUTE
from metering.series import Series
from tariffs.rules.base import Behind, Case, Line, Statement, total_of
from tariffs.rules.billing import Lines, service_share
from tariffs.rules.standard import calendar, energy, interruptible
from tariffs.rules.standard.declarations import RateTerms
from tariffs.rules.standard.definition import BANDS, Interruptible
from tariffs.rules.standard.demand import Demand, add_demand
from tariffs.rules.standard.readings import Readings, in_units, read

ZERO, ONE = Decimal(0), Decimal(1)
LONG_BILL_DAYS = 45
_BAND_FACTS = {band: f"{band}_demand_kw" for band in BANDS}
_NO_BAND_DEMANDS = dict.fromkeys(_BAND_FACTS.values(), ZERO)


@dataclass(slots=True)
class Base:
    """`kwh` is the energy billed, and `demand_kw` the highest over the rate's window, before any ratchet or cap."""

    lines: list[Line]
    kwh: Decimal
    demand_kw: Decimal
    facts: dict[str, Any]
    warnings: list[str]
    # What a rider per kW is charged on: `demand_kw`, or more where a ratchet has raised a demand.
    ratcheted_kw: Decimal = ZERO


def calculate(case: Case) -> Statement:
    base = bill_base(case, prefix="")
    quantities = {"kwh": base.kwh, "demand_kw": base.ratcheted_kw}
    return Statement(base.lines, base.facts, quantities=quantities, warnings=base.warnings)


def bill_base(
    case: Case,
    *,
    prefix: str = "base.",
    load: Series | None = None,
    energy: Series | None = None,
    tou_cap_kw: Exact | None = None,
    flat_cap_kw: Exact | None = None,
    demand_kw: Exact | None = None,
    reactive_kvar: Exact | None = None,
    needs_demand: bool = False,
) -> Base:
    """The case's terms must be `RateTerms`.

    `load` replaces the metered load, and `energy` replaces it for energy alone. Caps come after the lookback.
    `demand_kw` fixes every demand, with no lookback, and `reactive_kvar` fixes the kVAr. A rate that charges no demand
    takes readings coarser than its window, unless the caller `needs_demand` over that window.
    """
    # Decimals are many times faster than fractions, and in this context they cannot be rounded unnoticed.
    outer = getcontext()
    setcontext(EXACT)
    try:
        bill = _Bill(case, prefix, case.series["load"] if load is None else load)
        bill.add_fixed()
        bill.add_energy(energy)
        bill.add_demands(demand_kw, tou_cap_kw, flat_cap_kw, needs_demand)
        if bill.rate.reactive_charge:
            bill.add_reactive(reactive_kvar)
        if bill.rate.interruptible:
            bill.add_interruptible(bill.rate.interruptible, flat_cap_kw)
        if bill.rate.minimum_charge:
            bill.add_minimum()
        ratcheted_kw = max([bill.highest_kw, *bill.billed_kw.values()]) if case.is_revised(2) else bill.highest_kw
        return Base(bill.lines, bill.kwh, bill.highest_kw, bill.facts, bill.warnings, ratcheted_kw)
    finally:
        setcontext(outer)


class _Bill:
    """Each step adds its lines, in the order in which they stand on the bill."""

    def __init__(self, case: Case, prefix: str, load: Series) -> None:
        self.case = case
        self.prefix = prefix
        self.load = load
        self.terms: RateTerms = case.terms
        self.rate = rate = self.terms.rate
        self.holidays = self.terms.extra_holidays if self.terms.holidays_off_peak else None
        self.days, self.month = calendar.days_and_month(case.period.start, case.period.end, case.zone)
        self.last_month_days = (case.period.end - MINUTE).astimezone(case.zone).day
        self.readings = read(load, "load", case, load.interval_minutes)
        self.lines = Lines(case)
        self.facts: dict[str, Any] = {"estimated": self.readings.estimated, **_NO_BAND_DEMANDS}
        self.warnings = [f"Not billed under {rate.title}: {text}" for text in rate.unbilled] if rate.unbilled else []
        if self.days > LONG_BILL_DAYS:
            self.warnings.append(f"This bill has {self.days} days, but only one peak and one customer charge.")
        self.kwh = self.highest_kw = ZERO
        self.billed_kw: dict[str, Decimal] = {}
        self.excesses: list[interruptible.Excess] = []

    def read(self, series: Series, name: str, minutes: int) -> Readings:
        readings = read(series, name, self.case, minutes)
        self.facts["estimated"] |= readings.estimated
        return readings

    def firm_kw(self) -> Decimal:
        if self.terms.firm_kw is None:
            raise Refused(f"{self.rate.title} is interruptible, so the site needs a firm demand (firm_kw).", "firm_kw")
        return self.terms.firm_kw

    def add_fixed(self) -> None:
        rate = self.rate
        days = self.days
        if not rate.fixed_charge:
            return
        monthly = rate.fixed_per == "month"

        def behind() -> Behind:
            return Behind(f"Charged {'once a month' if monthly else f'for each of {days} days'}, whatever is used.")

        self.lines.charge(
            self.prefix + "fixed",
            "Customer charge",
            ONE if monthly else Decimal(days),
            "month" if monthly else "days",
            rate.fixed_charge,
            f"{rate.title}, fixed charge",
            monthly=monthly,
            behind=behind,
        )

    def add_energy(self, base_energy: Series | None) -> None:
        case = self.case
        rate = self.rate
        readings = self.readings
        if base_energy is not None:
            readings = self.read(base_energy, "base energy", base_energy.interval_minutes)
        values, exports = readings.imports()
        if exports:
            self.warnings.append(f"The site exported energy, for which {rate.title} pays nothing.")
        buy_through = rate.interruptible and rate.interruptible.buy_through
        if buy_through:
            self.excesses = interruptible.excesses(case, readings, self.firm_kw())
        if not rate.energy:
            self.kwh = in_units(int(values.sum()))
            return
        grouping = calendar.grouping(rate.energy, case.period, case.zone, readings.minutes, self.holidays)
        sums = grouping.reduce(np.add, values)
        periods = rate.energy.periods
        self.kwh = in_units(sum(sums))
        used = [(periods[place], in_units(total)) for place, total in zip(grouping.places, sums, strict=True)]
        code = self.prefix + "energy"
        clause = f"{rate.title}, energy charge"
        if buy_through == "in_place" and self.excesses:
            left = {place: Fraction(kwh) for place, (_, kwh) in zip(grouping.places, used, strict=True)}
            for excess in self.excesses:
                left[grouping.of_interval.item(excess.place)] -= excess.kwh
            note = "Without the energy above firm during interruptions"
            energy.add_shared_energy(self.lines, code, clause, [(periods[p], kwh) for p, kwh in left.items()], note)
        else:
            energy.add_energy(self.lines, code, clause, used, self.kwh)

    def add_demands(
        self, fixed_kw: Exact | None, tou_cap_kw: Exact | None, flat_cap_kw: Exact | None, needs_demand: bool
    ) -> None:
        rate = self.rate
        blocks = None
        if fixed_kw is None:
            blocks = self.readings
            window = rate.demand_window_minutes
            is_charged = needs_demand or rate.tou_demand or rate.flat_demand or rate.interruptible
            if window != blocks.minutes and (is_charged or window % blocks.minutes == 0):
                blocks = self.read(self.load, "load", window)
            self.highest_kw = blocks.demand(blocks.peak)
            self.facts["demand_minutes"] = blocks.minutes
        else:
            self.highest_kw = trimmed(fixed_kw)
        self.facts["highest_demand_kw"] = self.highest_kw
        self.add_tou_demand(blocks, tou_cap_kw)
        self.add_flat_demand(blocks, flat_cap_kw)

    def add_tou_demand(self, blocks: Readings | None, cap_kw: Exact | None) -> None:
        case = self.case
        charge = self.rate.tou_demand
        facts = self.facts
        demands = []
        if not charge:
            return
        grouping = calendar.grouping(charge, case.period, case.zone, (blocks or self.readings).minutes, self.holidays)
        peaks = grouping.reduce(np.maximum, blocks.values) if blocks else []
        for position, place in enumerate(grouping.places):
            period = charge.periods[place]
            kw = blocks.demand(peaks[position]) if blocks else self.highest_kw
            demand = Demand(period, kw, kw, blocks, (grouping, place))
            band = period.band
            if period.ratchet and blocks:
                demand.look_back(period.ratchet, getattr(self.terms, f"prior_{band}_demands_kw"), case.history_month)
            if self.days > self.last_month_days and case.is_revised(2):
                demand.days = calendar.days_in_season(charge, place, case.period, case.zone), self.days
            if cap_kw is not None:
                demand.cap(trimmed(cap_kw))
            if kw > facts[_BAND_FACTS[band]]:
                facts[_BAND_FACTS[band]] = kw
            if demand.billed_kw > self.billed_kw.get(band, ZERO):
                self.billed_kw[band] = demand.billed_kw
            demands.append(demand)
        clause = f"{self.rate.title}, time-of-use demand charge"
        add_demand(self.lines, self.prefix + "tou_demand", "Time-of-use demand", clause, demands)

    def add_flat_demand(self, blocks: Readings | None, cap_kw: Exact | None) -> None:
        charge = self.rate.flat_demand
        if not charge:
            return
        demand = Demand(charge.seasons[charge.months[self.month.month - 1]], self.highest_kw, self.highest_kw, blocks)
        if charge.ratchet and blocks:
            demand.look_back(charge.ratchet, self.terms.prior_demands_kw, self.case.history_month)
        if cap_kw is not None:
            demand.cap(trimmed(cap_kw))
        self.billed_kw["highest"] = demand.billed_kw
        clause = f"{self.rate.title}, demand charge"
        add_demand(self.lines, self.prefix + "flat_demand", "Highest demand", clause, [demand])

    def add_reactive(self, fixed_kvar: Exact | None) -> None:
        rate = self.rate
        blocks = None
        if fixed_kvar is not None:
            kvar = trimmed(fixed_kvar)
        elif "reactive" in self.case.series:
            blocks = self.read(self.case.series["reactive"], "reactive", rate.demand_window_minutes)
            kvar = blocks.demand(blocks.peak)
        else:
            raise Refused(f"{rate.title} charges for reactive demand, but the reactive series (kVArh) is missing.")

        def behind() -> Behind:
            if blocks is None:
                return Behind("The reactive demand is fixed by the contract, whatever was measured.")
            text = f"The highest average over a {blocks.minutes}-minute block. A leading block counts as zero."
            return Behind(text, ["Set at", "Reactive demand (kVAr)"], [[blocks.start_of(blocks.peak_place), kvar]])

        code = self.prefix + "reactive"
        clause = f"{rate.title}, reactive demand charge"
        self.lines.charge(
            code, "Reactive demand", kvar, "kVAr", rate.reactive_charge, clause, monthly=True, behind=behind
        )

    def add_interruptible(self, terms: Interruptible, flat_cap_kw: Exact | None) -> None:
        firm_kw = self.firm_kw()
        title = self.rate.title
        named = terms.credited_demand
        uncharged_kw = self.highest_kw if flat_cap_kw is None else min(self.highest_kw, trimmed(flat_cap_kw))
        kw = self.billed_kw.get(named, uncharged_kw if named == "highest" else ZERO)
        above_kw = max(kw - firm_kw, ZERO)

        def behind() -> Behind:
            text = f"The {named.replace('_', '-')} demand as billed, less the firm demand."
            return Behind(text, ["Demand (kW)", "Firm (kW)", "Credited (kW)"], [[kw, firm_kw, above_kw]])

        if terms.credit_per_kw:
            self.lines.charge(
                self.prefix + "interruptible_credit",
                "Interruptible credit",
                above_kw,
                "kW",
                -terms.credit_per_kw,
                f"{title}, interruptible credit",
                monthly=True,
                note=f"Above the firm demand of {number(firm_kw)} kW",
                behind=behind,
            )
        if self.excesses:
            note = f"{'In place of' if terms.buy_through == 'in_place' else 'On top of'} the energy price"
            code = self.prefix + "buy_through"
            clause = f"{title}, energy during interruptions"
            interruptible.add_buy_through(self.lines, code, clause, self.excesses, firm_kw, note)

    def add_minimum(self) -> None:
        others = list(self.lines)
        rate = self.rate
        minimum_usd = cents(Fraction(rate.minimum_charge) * service_share(self.case))
        short_usd = minimum_usd - total_of(others)

        def behind() -> Behind:
            text = f"These lines come to less than the minimum of {usd(minimum_usd)}."
            return Behind(text, ["Line", "Amount ($)"], [[line.label, line.amount] for line in others])

        if short_usd > 0:
            code = self.prefix + "minimum"
            clause = f"{rate.title}, minimum charge"
            note = f"Brings the rate's charges up to {usd(minimum_usd)}"
            self.lines.charge(code, "Minimum charge", ONE, "month", short_usd, clause, note=note, behind=behind)
