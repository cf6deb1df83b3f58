"""The 30-day rate."""

from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import Any

import numpy as np

from common.amounts import Exact, cents, number, rate_usd, rounded, usd
from metering.calendars import FRIDAY
from metering.series import Series
from tariffs.rules.base import Case, Share, Statement, total_of
from tariffs.rules.billing import Lines
from tariffs.rules.billing_inputs import Context
from tariffs.rules.dominion_mbr import declarations as clauses
from tariffs.rules.dominion_mbr.declarations import Parameters, Terms
from tariffs.rules.shared import additions, demand
from tariffs.rules.shared.demand import Candidate, Demand, Inputs, Lazy


class _Bill:
    """Its parts are written in the sheet's order."""

    def __init__(self, case: Case[Terms, Parameters]) -> None:
        self.case = case
        self.terms = case.terms
        self.sheet = case.parameters
        self.zone = case.zone
        self.inputs = Inputs(case)
        self.lines = Lines(case)
        self.load = self.inputs.energy("load", self.sheet.demand_minutes)
        self.hourly = self.inputs.energy("load", 60)
        self.kwh, self.peak = self.hourly.total(), demand.highest(self.load)
        self.days = len(self.inputs.days)
        self.share = Fraction(self.days, self.sheet.rate_days)
        self.used = demand.by_day("The site's metered energy.", self.hourly, self.zone)
        self.facts: dict[str, Any] = {"measured_demand_kw": self.peak.value}
        self.warnings: list[str] = []

    @property
    def days_note(self) -> str:
        return "" if self.share == 1 else f"× {self.days} days ÷ {self.sheet.rate_days}"

    def by_days(self, amount_usd: Fraction) -> None:
        """Prorate the last line. The sheet does this for every period, so these lines are not `monthly` too."""
        if self.share != 1:
            note = ". ".join(filter(None, [self.lines[-1].note, self.days_note]))
            self.lines[-1] = replace(self.lines[-1], amount=cents(amount_usd * self.share), note=note)

    def thirty_day(
        self, code: str, label: str, quantity: Exact, unit: str, rate: Exact, clause: str, behind: Lazy, note: str = ""
    ) -> None:
        self.lines.charge(code, label, quantity, unit, rate, clause, note=note, behind=behind)
        self.by_days(Fraction(quantity) * Fraction(rate))

    def distribution(self) -> None:
        terms = self.terms
        sheet = self.sheet
        secondary = self.terms.voltage == "secondary"
        reactive = self.inputs.energy("reactive", sheet.demand_minutes)
        charge = sheet.secondary_customer_charge if secondary else sheet.primary_customer_charge
        fixed = demand.said(f"A fixed charge for {sheet.rate_days} days at {terms.voltage} voltage.")
        self.thirty_day("customer", "Basic customer charge", 1, "month", charge, clauses.CUSTOMER, fixed)
        kw = Fraction(0) if terms.voltage == "transmission" else self.distribution_demand(reactive)
        self.facts |= {"distribution_demand_kw": kw, "standby_demand_kw": kw if terms.standby else Fraction(0)}
        kvar = demand.highest(reactive)
        when = demand.figures("The highest lagging demand.", ("kVAr", kvar.value), ("Set by", kvar.set_by(self.zone)))
        self.thirty_day("reactive", "Reactive demand", kvar.value, "kVAr", sheet.reactive_rate, clauses.REACTIVE, when)
        rate = sheet.secondary_energy_rate if secondary else sheet.primary_energy_rate
        self.per_kwh("distribution_energy", "Distribution energy", rate, clauses.DISTRIBUTION_KWH)
        if sheet.non_exempt_rate and not terms.exempt:
            label = "Distribution energy, non-exempt"
            self.per_kwh("non_exempt_energy", label, sheet.non_exempt_rate, clauses.DISTRIBUTION_KWH)

    def per_kwh(self, code: str, label: str, rate: Exact, clause: str) -> None:
        self.lines.charge(code, label, self.kwh, "kWh", rate, clause, behind=self.used)

    def distribution_demand(self, reactive: Series) -> Fraction:
        terms = self.terms
        sheet = self.sheet
        prior = demand.prior_months(terms.prior_demands_kw, self.case.history_month, sheet.ratchet_months)
        contract_kw = Fraction(max(terms.contract_demand_kw, terms.standby_demand_kw if terms.standby else 0))
        candidates = [
            Candidate("This period's demand", self.peak.value, self.peak.set_by(self.zone)),
            *demand.ratchet("The highest earlier month", 100, prior),
            Candidate("The schedule's minimum", Fraction(sheet.minimum_distribution_kw)),
            Candidate("The contract demand", contract_kw),
        ]
        if terms.power_factor_minimum:
            kva = demand.highest_kva(self.load, reactive)
            percent = sheet.power_factor_percent
            set_by = f"{kva.set_by(self.zone)}, at {number(kva.value)} kVA"
            candidates.append(
                Candidate(f"{number(percent)}% of the highest kVA", demand.part(percent, kva.value), set_by)
            )
        billed, why = demand.greatest(candidates)
        code = "distribution_demand"
        label = "Distribution demand"
        if terms.voltage == "secondary":
            rate = sheet.secondary_demand_rate
            self.thirty_day(code, label, billed.kw, "kW", rate, clauses.DISTRIBUTION, why, billed.what)
        else:
            first_kw = min(billed.kw, Fraction(sheet.primary_first_kw))
            amount_usd = first_kw * Fraction(sheet.primary_first_rate)
            amount_usd += (billed.kw - first_kw) * Fraction(sheet.primary_rest_rate)
            note = (
                f"{billed.what}. The first {number(sheet.primary_first_kw)} kW at "
                f"{rate_usd(sheet.primary_first_rate)}, the rest at {rate_usd(sheet.primary_rest_rate)}"
            )
            self.lines.summed(code, label, billed.kw, "kW", amount_usd, clauses.DISTRIBUTION, note=note, behind=why)
            self.by_days(amount_usd)
        if terms.standby and billed.kw > contract_kw:
            self.warnings.append(
                f"The standby contract demand rises from {number(contract_kw)} to {number(billed.kw)} kW "
                f"({clauses.STANDBY})."
            )
        return billed.kw

    def generation_demand(self) -> None:
        terms = self.terms
        if peaks := terms.coincident_peaks_kw:
            basis_kw = sum(map(Fraction, peaks), Fraction(0)) / len(peaks)
            basis = f"Mean of the coincident peaks of {'; '.join(map(number, peaks))} (kW)"
        else:
            basis_kw = self.peak.value
            basis = f"This period's demand, {self.peak.set_by(self.zone)} (kW)"
        losses = terms.capacity_loss_factor
        weather = terms.weather_factor
        ucap = terms.ucap_factor
        kw = rounded(basis_kw * Fraction(losses) * Fraction(weather) * Fraction(ucap), 3)
        self.facts["generation_demand_kw"] = kw
        why = demand.figures(
            "The demand is the product of the first four figures. The rate is the price × the days ÷ 1,000.",
            (basis, basis_kw),
            ("Loss factor", losses),
            ("Weather normalization factor", weather),
            ("UCAP obligation factor", ucap),
            ("Capacity price ($/MW-day)", terms.capacity_price),
            ("Days", self.days),
        )
        rate = Fraction(terms.capacity_price) * self.days / 1000
        note = "" if peaks else "From this period's demand, since no coincident peaks are entered"
        self.lines.charge(
            "generation_demand", "Generation demand", kw, "kW", rate, clauses.GENERATION_DEMAND, note=note, behind=why
        )

    def included_riders(self) -> str:
        """Report paragraph XI's demand, and say what of the energy charge the riders are."""
        terms = self.terms
        sheet = self.sheet

        def hours_of(day: date) -> tuple[int, int] | None:
            start = sheet.summer_peak_start_hour if day.month in sheet.summer_months else sheet.other_peak_start_hour
            return (start, sheet.peak_end_hour) if day.weekday() <= FRIDAY else None

        on_peak_kw = demand.highest(self.load, demand.during(self.load, self.zone, hours_of)).value
        prior = demand.prior_months(terms.prior_on_peak_demands_kw, self.case.history_month, sheet.ratchet_months)
        summer_kw = max((kw for month, kw in prior if month.month in sheet.summer_months), default=0)
        kw = max(on_peak_kw, demand.part(sheet.supply_ratchet_percent, summer_kw), Fraction(sheet.minimum_supply_kw))
        fuel_usd = cents(self.kwh * Fraction(terms.fuel_rider_rate))
        generation_usd = cents(kw * Fraction(terms.generation_rider_rate) * self.share)
        self.facts |= {
            "on_peak_demand_kw": on_peak_kw,
            "supply_demand_kw": kw,
            "included_fuel_rider_usd": fuel_usd,
            "included_generation_riders_usd": generation_usd,
        }
        if not (fuel_usd or generation_usd):
            return ""
        return (
            f"Includes {usd(fuel_usd)} of fuel rider, and {usd(generation_usd)} of generation riders on {number(kw)} kW"
        )

    def generation_energy(self) -> None:
        terms = self.terms
        factor = Fraction(self.terms.energy_loss_factor)
        prices = self.inputs.prices("prices", self.hourly.values != 0)
        kwh = self.kwh * factor
        amount_usd = demand.cost_usd(self.hourly.values.tolist(), prices) * factor
        losses = f"Metered energy × {number(factor, 12)} for losses"
        hours = demand.at_hourly_prices(
            f"{losses}, at each hour's day-ahead price.", self.hourly, prices, factor=factor
        )
        note = ". ".join(filter(None, [losses, self.included_riders()]))
        self.lines.summed(
            "generation_energy",
            "Generation energy",
            kwh,
            "kWh",
            amount_usd,
            clauses.GENERATION_ENERGY,
            note=note,
            behind=hours,
        )
        for code, label, rate, clause in (
            ("ancillary", "PJM ancillary services", terms.ancillary_rate, clauses.ANCILLARY),
            ("pjm_admin", "PJM administrative fees", terms.admin_rate, clauses.ADMIN),
        ):
            self.lines.charge(code, label, kwh, "kWh", rate, clause, note=losses, behind=self.used)

    def non_test_demand(self) -> Demand:
        starts = self.load.starts_unix
        keep = np.ones(len(self.load), bool)
        for start, end in self.terms.test_periods:
            keep &= (starts + 60 * self.load.interval_minutes <= start.timestamp()) | (starts >= end.timestamp())
        return demand.highest(self.load, keep)

    def margin(self) -> None:
        sheet = self.sheet
        peak = self.non_test_demand()
        # With no demand outside the tests there is nothing to divide by, and no peak to charge more for.
        exact = 100 * self.kwh / (24 * self.days * peak.value) if peak.value else Fraction(100 if self.kwh > 0 else 0)
        if self.case.is_revised(2):
            exact = max(exact, Fraction(0))
        load_factor = self.facts["load_factor"] = rounded(exact, 2)
        points = max(Fraction(sheet.margin_load_factor_percent) - Fraction(load_factor), Fraction(0))
        rate = Fraction(sheet.margin_rate) + points * Fraction(sheet.margin_step_rate)
        why = demand.figures(
            "The load factor is the energy ÷ (24 × the days × the demand).",
            ("Energy (kWh)", self.kwh),
            ("Days", self.days),
            ("Demand outside approved tests (kW)", peak.value),
            ("Set by", peak.set_by(self.zone)),
            (f"Points below {number(sheet.margin_load_factor_percent)}%", points),
        )
        note = f"At a load factor of {load_factor}%"
        self.lines.charge("margin", "Margin", self.kwh, "kWh", rate, clauses.MARGIN, note=note, behind=why)

    def transmission(self) -> None:
        kw = self.terms.network_peak_kw
        rate = self.terms.transmission_demand_rate
        why = demand.said("The site's load in the zone's peak hour of the 12 months to October 31 of the year before.")
        self.thirty_day("transmission_demand", "Transmission demand", kw, "kW", rate, clauses.TRANSMISSION, why)
        rate = self.terms.transmission_energy_rate
        self.per_kwh("transmission_energy", "Transmission energy", rate, clauses.TRANSMISSION)

    def minimum(self) -> None:
        terms = self.terms
        riders = additions.rider_lines_before_taxes(self.case, self.statement()) if self.case.is_revised(2) else []
        so_far = Fraction(total_of([*self.lines, *riders]))
        repaid = terms.facilities_credit is not None and terms.prior_revenue > terms.facilities_credit
        if terms.minimum_charge is not None and not repaid:
            least_usd = Fraction(terms.minimum_charge) * self.share
            if (short_usd := cents(least_usd - so_far)) > 0:
                why = demand.figures(
                    "The bill is topped up to the contract's minimum.",
                    (f"The minimum for {self.days} days ($)", cents(least_usd)),
                    (
                        "The other lines, with riders but no percentages ($)" if riders else "The lines above ($)",
                        cents(so_far),
                    ),
                )
                self.lines.charge("minimum", "Minimum charge", 1, "item", short_usd, clauses.MINIMUM, behind=why)
        revenue_usd = Fraction(total_of(self.lines)) - Fraction(self.facts["included_fuel_rider_usd"])
        self.facts["revenue_to_date_usd"] = cents(Fraction(terms.prior_revenue) + revenue_usd)

    def statement(self) -> Statement:
        names = ("distribution_demand_kw", "generation_demand_kw", "supply_demand_kw")
        quantities = {"kwh": self.kwh, "demand_kw": self.peak.value} | {name: self.facts[name] for name in names}
        is_revised = self.case.is_revised(2)
        if is_revised and self.terms.voltage != "transmission":
            quantities["demand_kw"] = self.facts["distribution_demand_kw"]
        return Statement(
            lines=list(self.lines),
            facts=self.facts | {"estimated": self.inputs.estimated},
            quantities=quantities,
            warnings=self.warnings,
            demand_share=Share(self.share, self.days_note) if is_revised else None,
        )


def calculate(case: Case[Terms, Parameters]) -> Statement:
    bill = _Bill(case)
    bill.distribution()
    bill.generation_demand()
    bill.generation_energy()
    bill.margin()
    bill.transmission()
    bill.minimum()
    return bill.statement()


def prepare(gathered: dict[str, Any], context: Context) -> dict[str, Any]:
    prefix = "gs3_" if context.contract.voltage == "secondary" else "gs4_"
    of_class = {name.removeprefix(prefix): value for name, value in gathered.items() if name.startswith(prefix)}
    times = gathered.get("test_times") or ()
    return gathered | of_class | {"test_periods": list(zip(times[::2], times[1::2], strict=True))}
