"""WPPI Energy's schedule for eligible load growth (New Load Market Pricing): load above a baseline at market cost."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from baselines.methods.nlmp import ON_PEAK_HOURS
from common.amounts import number, rate_usd
from common.times import DAY
from metering.calendars import is_business_day
from metering.series import Series
from tariffs.rules.base import Behind, Case, Rule, Statement
from tariffs.rules.billing import DayAheadNode, Lines, RateName
from tariffs.rules.billing_inputs import Billing, Context
from tariffs.rules.contract_rules import Application, ContractRules, Deadline, Party, Unmet
from tariffs.rules.shared import contracts, hourly
from tariffs.rules.standard import (
    CORRECTIONS,
    HISTORY,
    INTERRUPTED_BY,
    RateContract,
    RateDefinition,
    RateTerms,
    bill_base,
)
from tariffs.rules.terms import Declared, Flag, NonNegative, Number, Positive

CODE = "wppi-nlmp"
SHEET = "NLMP Schedule"
AVAILABILITY = f"{SHEET}, Availability"
PROVISIONS = f"{SHEET}, Special Terms and Provisions"
ADMIN = f"{SHEET}, A. Administrative Charge"
DEMAND = f"{SHEET}, B. Incremental Demand Rate"
ENERGY = f"{SHEET}, C. Incremental Energy Rate"
LOSSES = f"{SHEET}, Distribution Loss Multiplication Factor"
SUMMER_MONTHS = (7, 8)


class Parameters(Declared):
    admin_charge: NonNegative = Field(Decimal(150), title="Administrative charge ($/month)", description=ADMIN)
    least_energy_rate: Number = Field(Decimal("0.007"), title="Least incremental rate ($/kWh)", description=ENERGY)
    transmission_loss_factor: Positive = Field(
        Decimal("1.02"), title="Transmission loss factor (multiplier)", description=DEMAND
    )
    high_voltage_kv: Positive = Field(Decimal(100), title="High voltage starts at (kV)", description=LOSSES)
    medium_voltage_kv: Positive = Field(Decimal(12), title="Medium voltage starts at (kV)", description=LOSSES)
    high_voltage_loss_factor: Positive = Field(
        Decimal("1.00"), title="Loss factor at high voltage (multiplier)", description=LOSSES
    )
    medium_voltage_loss_factor: Positive = Field(
        Decimal("1.02"), title="Loss factor at medium voltage (multiplier)", description=LOSSES
    )
    low_voltage_loss_factor: Positive = Field(
        Decimal("1.03"), title="Loss factor at low voltage (multiplier)", description=LOSSES
    )
    customer_limit_kw: NonNegative = Field(
        Decimal(10_000), title="Most incremental load of a customer (kW)", description=AVAILABILITY
    )
    program_limit_kw: NonNegative = Field(Decimal(25_000), title="Program limit (kW)", description=AVAILABILITY)
    term_years: int = Field(4, ge=1, le=50, title="Term (years)", description=f"{PROVISIONS} D")
    notice_days: int = Field(
        30, ge=0, le=365, title="Notice to leave at an anniversary (days)", description=f"{PROVISIONS} D"
    )

    def loss_factor(self, voltage_kv: Decimal) -> Decimal:
        if voltage_kv >= self.high_voltage_kv:
            return self.high_voltage_loss_factor
        return self.medium_voltage_loss_factor if voltage_kv >= self.medium_voltage_kv else self.low_voltage_loss_factor


class Standing(Declared):
    resource_adequacy_rate: Number = Field(title="Resource adequacy rate ($/kW)", description=f"{DEMAND}, item 1")
    network_rate: Number = Field(title="Network transmission rate ($/kW)", description=f"{DEMAND}, item 2")
    other_demand_rate: Number = Field(
        title="Other transmission and ancillary costs ($/kW)", description=f"{DEMAND}, item 3"
    )


class Monthly(Declared):
    energy_adders: Number = Field(
        title="MISO energy costs besides the price ($/kWh)", description=f"{ENERGY}, items 1b to 4"
    )


class Terms(RateTerms, Standing, Monthly):
    # Without a retail rate, the bill is WPPI's charge to the member alone.
    rate: RateDefinition | None = None  # type: ignore[assignment]
    voltage_kv: Positive
    firm: Flag
    baseline_on_peak_kwh: NonNegative
    baseline_off_peak_kwh: NonNegative
    baseline_demand_kw: NonNegative


class Contract(RateContract):
    rate_name: RateName | None = Field(  # type: ignore[assignment]
        None, title="Retail rate", description="For load up to the baseline. Without one, only the rest is billed."
    )
    price_node: DayAheadNode = Field(title="Day-ahead price node", description="The site's MISO CPNode.")
    voltage_kv: Positive = Field(title="Interconnection voltage (kV)", description="It sets the loss factor.")
    firm: Flag = Field(True, title="The incremental load is firm", description="Firm load pays for resource adequacy.")
    incremental_load_kw: NonNegative = Field(
        title="Incremental load (kW)", description="Its peak in July or August, which counts toward the limits."
    )
    application_approved: Flag = Field(False, title="The member and WPPI have approved the application")
    transfers_load: Flag = Field(False, title="The load comes from another member or Wisconsin provider")
    is_new_customer: Flag = Field(
        False, title="The baseline comes from a forecast", description="It is then trued up after the first year."
    )


def _baselines_micros(case: Case[Terms, Parameters]) -> list[int]:
    terms = case.terms
    on_peak = hourly.level_micros(terms.baseline_on_peak_kwh)
    off_peak = hourly.level_micros(terms.baseline_off_peak_kwh)
    business_days = {day for day in case.period.days(case.zone) if is_business_day(day, terms.extra_holidays)}
    return [
        on_peak if start.hour in ON_PEAK_HOURS and start.date() in business_days else off_peak
        for start in hourly.local_hours(case.period, case.zone)
    ]


def _add_demand(lines: Lines, case: Case[Terms, Parameters], load: Series) -> tuple[Fraction, Fraction]:
    """Returns the highest kW, and the incremental kW."""
    terms = case.terms
    figures = case.parameters
    rolling = sliding_window_view(load.values, 60 // load.interval_minutes).sum(axis=1)
    place = int(rolling.argmax())
    highest_kw = max(hourly.in_kwh(int(rolling[place])), Fraction(0))
    incremental_kw = max(highest_kw - Fraction(terms.baseline_demand_kw), Fraction(0))
    costs = {"resource adequacy": terms.resource_adequacy_rate} if terms.firm else {}
    costs |= {"network service": terms.network_rate, "other costs": terms.other_demand_rate}
    loss_factor = figures.loss_factor(terms.voltage_kv)
    rate = sum(map(Fraction, costs.values())) * Fraction(loss_factor) * Fraction(figures.transmission_loss_factor)

    def behind() -> Behind:
        parts = " + ".join(f"{rate_usd(cost)} for {name}" for name, cost in costs.items())
        return Behind(
            f"The highest 60 minutes in a row, less the baseline. The rate is ({parts}) × {loss_factor} for "
            f"distribution losses × {figures.transmission_loss_factor} for transmission losses.",
            ["60 minutes from", "Demand (kW)", "Baseline (kW)", "Incremental (kW)"],
            [[load.start + place * load.step, highest_kw, terms.baseline_demand_kw, incremental_kw]],
        )

    lines.charge(
        "incremental_demand", "Incremental demand", incremental_kw, "kW", rate, DEMAND, monthly=True, behind=behind
    )
    return highest_kw, incremental_kw


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    figures = case.parameters
    lines = Lines(case)
    load = hourly.readings(case, "load")
    hours = load.summed(60, case.period)
    market = hourly.prices(case)
    used = hours.values.tolist()
    baselines = _baselines_micros(case)
    above = [max(energy - baseline, 0) for energy, baseline in zip(used, baselines, strict=True)]
    incremental_kwh = hourly.in_kwh(sum(above))
    loss_factor = figures.loss_factor(terms.voltage_kv)
    rates = market.marked_up(Fraction(terms.energy_adders), Fraction(loss_factor), Fraction(figures.least_energy_rate))

    def behind_energy() -> Behind:
        text = (
            f"Each hour with load above its baseline. The rate is (the price + {rate_usd(terms.energy_adders)}) × "
            f"{loss_factor} for losses, and at least {rate_usd(figures.least_energy_rate)}."
        )
        return hourly.hour_by_hour(
            case, text, {"Load": used, "Baseline": baselines, "Incremental": above}, rates, market
        )

    lines.charge(
        "admin",
        "Administrative charge",
        1,
        "month",
        figures.admin_charge,
        ADMIN,
        monthly=True,
        behind=lambda: Behind("Charged once a month, whatever is used."),
    )
    amount = rates.cost_usd(above)
    lines.summed(
        "incremental_energy", "Incremental energy", incremental_kwh, "kWh", amount, ENERGY, behind=behind_energy
    )
    highest_kw, incremental_kw = _add_demand(lines, case, load)
    facts: dict[str, Any] = {}
    warnings = []
    if terms.rate:
        energy = hourly.base_energy(hours, list(map(min, used, baselines)))
        base = bill_base(case, energy=energy, tou_cap_kw=terms.baseline_demand_kw, flat_cap_kw=terms.baseline_demand_kw)
        lines += base.lines
        facts |= base.facts
        warnings += base.warnings
        if base.ratcheted_kw > base.demand_kw:
            highest_kw = max(highest_kw, Fraction(base.ratcheted_kw))
    if case.period.days(case.zone)[-1].month in SUMMER_MONTHS and incremental_kw > figures.customer_limit_kw:
        warnings.append(
            f"The incremental demand of {number(incremental_kw)} kW is above the limit of "
            f"{number(figures.customer_limit_kw)} kW for a customer ({AVAILABILITY})."
        )
    incremental = {"incremental_kwh": incremental_kwh, "incremental_kw": incremental_kw}
    estimated = facts.get("estimated") or market.estimated or hourly.any_estimated(load)
    quantities = {"kwh": hours.total(), "demand_kw": highest_kw, "base_kwh": hours.total() - incremental_kwh}
    return Statement(
        list(lines),
        facts | incremental | {"estimated": estimated},
        quantities=quantities | incremental,
        warnings=warnings,
    )


def prepare(gathered: dict[str, Any], context: Context) -> dict[str, Any]:
    levels = context.baseline
    return gathered | {
        "baseline_on_peak_kwh": levels.on_peak_kwh,
        "baseline_off_peak_kwh": levels.off_peak_kwh,
        "baseline_demand_kw": levels.demand_kw,
    }


def _year_ends(party: Party, figures: Parameters) -> list[date]:
    return [contracts.last_day_of_years(party.first_date, years) for years in range(1, figures.term_years + 1)]


def _over_limits(application: Application) -> Iterator[Unmet]:
    figures = application.parameters
    customer_id = application.applicant.customer_id

    def load_kw(parties: list[Party]) -> Fraction:
        return sum((Fraction(each.contract.incremental_load_kw) for each in parties), Fraction(0))

    own_kw = contracts.most_at_once(
        application, lambda every: load_kw([p for p in every if p.customer_id == customer_id])
    )
    for whose, total_kw, limit_kw in (
        ("customer's", own_kw, figures.customer_limit_kw),
        ("program's", contracts.most_at_once(application, load_kw), figures.program_limit_kw),
    ):
        if total_kw > limit_kw:
            yield Unmet(
                f"The {whose} incremental load would be {number(total_kw)} kW, and its limit is "
                f"{number(limit_kw)} kW ({AVAILABILITY}).",
                "incremental_load_kw",
            )


def _unmet(application: Application) -> Iterator[Unmet]:
    applicant = application.applicant
    contract = application.applicant.contract
    yield from _over_limits(application)
    if contract.billing_day != 1:
        yield Unmet(f"Bills go by calendar month, so periods start on day 1 ({PROVISIONS} A).", "billing_day")
    if contract.transfers_load:
        yield Unmet(
            f"Load from another member or Wisconsin provider does not qualify ({PROVISIONS} B).", "transfers_load"
        )
    if not contract.application_approved:
        yield Unmet(f"The member and WPPI must first approve the application ({PROVISIONS} C).", "application_approved")
    if applicant.first_date.day != 1:
        yield Unmet(f"Service starts on the first day of a month ({PROVISIONS} D).", "first_date")
    ends = _year_ends(applicant, application.parameters)
    if applicant.last_date and applicant.last_date not in ends:
        yield Unmet(
            f"The term runs to {ends[-1]}, and can end sooner only on the eve of an anniversary ({PROVISIONS} D).",
            "last_date",
        )


def _last_notice(year_end: date, figures: Parameters) -> date:
    return year_end + DAY - figures.notice_days * DAY


def deadlines(party: Party, figures: Parameters, today: date) -> list[Deadline]:
    ends = _year_ends(party, figures)
    last = party.last_date or ends[-1]
    found = [
        Deadline(_last_notice(end, figures), f"Last day for notice to leave after {end} ({PROVISIONS} D)")
        for end in ends[:-1]
        if end < last
    ]
    if party.contract.is_new_customer and ends[0] < last:
        found.append(Deadline(ends[0], f"The first year ends: true up the baseline to actual use ({SHEET})"))
    found.append(Deadline(last, f"The term ends ({PROVISIONS} D)"))
    return sorted((each for each in found if each.day >= today), key=lambda each: each.day)


def earliest_end(party: Party, figures: Parameters, today: date) -> date:
    """The term's own end needs no notice."""
    *anniversaries, term_end = _year_ends(party, figures)
    return next((end for end in anniversaries if today <= _last_notice(end, figures)), max(term_end, today))


def flags(party: Party, figures: Parameters, today: date, _: Callable[[int], Fraction | None]) -> list[str]:
    term_end = _year_ends(party, figures)[-1]
    if party.last_date or today <= term_end:
        return []
    return [f"The term ended on {term_end}, but the contract has no last day and is still billed ({PROVISIONS} D)."]


RULES = [
    Rule(
        code=CODE,
        title="New Load Market Pricing",
        series=("load", "prices"),
        optional_series=("reactive",),
        terms=Terms,
        parameters=Parameters,
        calculate=calculate,
        takes_interruptions=True,
        contract=Contract,
        billing=Billing(
            standing=Standing,
            monthly=Monthly,
            history=HISTORY,
            sources={"prices": "price_node"},
            baseline="nlmp",
            prepare=prepare,
            interrupted_by=INTERRUPTED_BY,
            quantities={
                "base_kwh": "Energy up to the baseline",
                "incremental_kwh": "Incremental energy",
                "incremental_kw": "Incremental demand",
            },
        ),
        contract_rules=ContractRules(lambda application: list(_unmet(application)), deadlines, earliest_end, flags),
        corrections={2: f"{CORRECTIONS[2]} Energy above the firm demand during an interruption is now charged."},
    )
]
