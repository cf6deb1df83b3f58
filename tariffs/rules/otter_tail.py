"""Otter Tail Power, Section 14.02, Real Time Pricing Rider: a standard bill on a baseline, and hourly changes."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from pydantic import Field

from baselines.methods.mapping import MappedDay, map_period
from common.amounts import number
from common.times import HOUR, Period
from metering.series import Series
from tariffs.rules.base import Behind, Case, Rule, Statement
from tariffs.rules.billing import BillingContract, DayAheadNode, Lines, RateName
from tariffs.rules.billing_inputs import Billing, Context
from tariffs.rules.contract_rules import Application, ContractRules, Deadline, Party, Unmet
from tariffs.rules.shared import contracts, hourly
from tariffs.rules.standard import CORRECTIONS, RateTerms, bill_base
from tariffs.rules.terms import Day, Declared, Flag, NonNegative

CODE = "otter-tail-rtp"
SHEET = "Real Time Pricing Rider"
AVAILABILITY = f"{SHEET}, Availability"
TERM = f"{SHEET}, Term of Service"
ADMIN = f"{SHEET}, Administrative Charge"
INTERIM = f"{SHEET}, Interim Rate Adjustment"
CHANGES = f"{SHEET}, Consumption Changes from CBL"
REACTIVE = f"{SHEET}, Excess Reactive Demand"


class Parameters(Declared):
    admin_charge: NonNegative = Field(Decimal(340), title="Administrative charge ($/month)", description=ADMIN)
    interim_percent: NonNegative = Field(
        Decimal("21.70"), title="Interim adjustment (% of the Customer Charge)", description=INTERIM
    )
    most_customers: int = Field(20, ge=0, title="Program limit (customers)", description=AVAILABILITY)
    least_demand_kw: NonNegative = Field(Decimal(200), title="Least measured demand (kW)", description=AVAILABILITY)
    term_years: int = Field(1, ge=1, le=50, title="Least term (years)", description=TERM)
    years_out: int = Field(1, ge=0, le=50, title="Time out after leaving (years)", description=TERM)


class Terms(RateTerms):
    cbl_demand_kw: NonNegative
    cbl_reactive_kvar: NonNegative = Decimal(0)
    shutdown_days: tuple[Day, ...] = ()


class Contract(BillingContract):
    rate_name: RateName = Field(title="Rate", description="The schedule that the site was on before this rider.")
    holidays_off_peak: Flag = Field(False, title="Holidays are priced as weekends")
    firm_kw: NonNegative | None = Field(
        None, title="Firm demand (kW)", description="Only if the rate is interruptible."
    )
    price_node: DayAheadNode = Field(
        title="Price node", description="The hourly prices for the site's voltage level, as named under Prices."
    )
    measured_demand_kw: NonNegative = Field(
        title="Measured demand (kW)", description="What the site maintained during the base year of its CBL."
    )
    signed_on: Day | None = Field(
        None, title="Signed on", description="When both sides had signed. Places go in this order."
    )


def _mapped_cbl(case: Case[Terms, Parameters]) -> tuple[list[MappedDay], Series]:
    base = case.series["cbl"]
    terms = case.terms
    zone = case.zone
    mapped, cbl = map_period(base, case.period, zone, terms.shutdown_days, terms.extra_holidays)
    if gaps := cbl.gaps():
        # The gap is named where it can be mended: in the base year.
        day = gaps[0].start.astimezone(zone).date()
        base.window(Period.of_day(next(each.base_day for each in mapped if each.day == day), zone)).require("cbl", zone)
    return mapped, cbl.require("cbl", zone)


def _add_excess_reactive(lines: Lines, case: Case[Terms, Parameters]) -> Series:
    hours = hourly.readings(case, "reactive").summed(60, case.period)
    highest_kvar = max(hours.peak_kw(), Fraction(0))
    cbl_kvar = Fraction(case.terms.cbl_reactive_kvar)

    def behind() -> Behind:
        return Behind(
            "The highest average over an hour of the clock, less the CBL's. A leading hour counts as zero.",
            ["Set at", "Highest (kVAr)", "CBL (kVAr)"],
            [[hours.start + int(hours.values.argmax()) * HOUR, highest_kvar, cbl_kvar]],
        )

    lines.charge(
        "excess_reactive",
        "Reactive demand above or below the CBL",
        highest_kvar - cbl_kvar,
        "kVAr",
        case.terms.rate.reactive_charge,
        REACTIVE,
        monthly=True,
        behind=behind,
    )
    return hours


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    figures = case.parameters
    lines = Lines(case)
    load = hourly.readings(case, "load").summed(60, case.period)
    mapped, cbl = _mapped_cbl(case)
    prices = hourly.prices(case)
    changes = (load.values - cbl.values).tolist()
    change_kwh = load.total() - cbl.total()
    base = bill_base(case, load=cbl, demand_kw=terms.cbl_demand_kw, reactive_kvar=terms.cbl_reactive_kvar)

    def behind_changes() -> Behind:
        text = "Each hour's load less its CBL, at that hour's price. Using less than the CBL earns a credit."
        energies = {"Load": load.values.tolist(), "CBL": cbl.values.tolist(), "Change": changes}
        table = hourly.hour_by_hour(case, text, energies, prices)
        base_days = {m.day: m.base_day for m in mapped}
        rows = [[start, base_days[start.astimezone(case.zone).date()], *rest] for start, *rest in table.rows]
        return Behind(text, ["Hour", "Base day", *table.columns[1:]], rows)

    lines.charge(
        "admin",
        "Administrative charge",
        1,
        "month",
        figures.admin_charge,
        ADMIN,
        monthly=True,
        behind=lambda: Behind("Charged once a month, for billing, metering and sending prices."),
    )
    lines += base.lines
    if fixed := [line for line in base.lines if line.code == "base.fixed"]:
        lines.percent("interim", "Interim rate adjustment", figures.interim_percent, fixed, INTERIM)
    lines.summed(
        "consumption_changes",
        "Consumption changes from the CBL",
        change_kwh,
        "kWh",
        prices.cost_usd(changes),
        CHANGES,
        behind=behind_changes,
    )
    reactive = [_add_excess_reactive(lines, case)] if terms.rate.reactive_charge else []
    facts = {
        "mapped_days": [each.base_day for each in mapped],
        "cbl_kwh": cbl.total(),
        "estimated": prices.estimated or hourly.any_estimated(load, cbl, *reactive),
    }
    return Statement(
        list(lines),
        facts,
        quantities={
            "kwh": load.total(),
            "demand_kw": terms.cbl_demand_kw,
            "cbl_kwh": cbl.total(),
            "incremental_kwh": change_kwh,
        },
        warnings=base.warnings,
    )


def prepare(gathered: dict[str, Any], context: Context) -> dict[str, Any]:
    cbl = context.baseline
    return gathered | {
        "cbl_demand_kw": cbl.demand_kw,
        "cbl_reactive_kvar": cbl.reactive_kvar,
        "shutdown_days": cbl.shutdown_days,
    }


def _no_place(application: Application) -> str:
    applicant = application.applicant
    most = application.parameters.most_customers
    signed_on = applicant.contract.signed_on or application.today
    later = {each.customer_id for each in application.others if (each.contract.signed_on or date.min) > signed_on}
    order = f" Places go in order of signing, and {len(later)} of them signed after this one." if later else ""
    return f"The rider is limited to {most} customers, and other customers hold every place ({AVAILABILITY}).{order}"


def _unmet(application: Application) -> Iterator[Unmet]:
    applicant = application.applicant
    figures = application.parameters
    if (demand_kw := applicant.contract.measured_demand_kw) < figures.least_demand_kw:
        yield Unmet(
            f"The rider needs a measured demand of at least {number(figures.least_demand_kw)} kW, "
            f"not {number(demand_kw)} kW ({AVAILABILITY}).",
            "measured_demand_kw",
        )
    customers = contracts.most_at_once(application, lambda parties: len({each.customer_id for each in parties}))
    if customers > figures.most_customers:
        yield Unmet(_no_place(application))
    term_end = contracts.last_day_of_years(applicant.first_date, figures.term_years)
    if applicant.last_date and applicant.last_date < term_end:
        yield Unmet(f"The least term runs to {term_end} ({TERM}).", "last_date")
    if allowed := contracts.barred_until(application, figures.years_out):
        yield Unmet(f"The site left the rider, and cannot come back before {allowed} ({TERM}).", "first_date")


def deadlines(party: Party, figures: Parameters, today: date) -> list[Deadline]:
    years = max(1, today.year - party.first_date.year)
    while (year_end := contracts.last_day_of_years(party.first_date, years)) < today:
        years += 1
    if party.last_date and party.last_date <= year_end:
        return []
    return [Deadline(year_end, f"Recontract the CBL for the next service year ({SHEET}, CBL Recontracting)")]


def earliest_end(party: Party, figures: Parameters, today: date) -> date:
    return max(contracts.last_day_of_years(party.first_date, figures.term_years), today)


RULES = [
    Rule(
        code=CODE,
        title="Real Time Pricing",
        series=("load", "cbl", "prices"),
        optional_series=("reactive",),
        terms=Terms,
        parameters=Parameters,
        calculate=calculate,
        contract=Contract,
        billing=Billing(
            sources={"prices": "price_node"},
            baseline="cbl",
            prepare=prepare,
            quantities={"cbl_kwh": "CBL energy", "incremental_kwh": "Energy above or below the CBL"},
        ),
        contract_rules=ContractRules(lambda application: list(_unmet(application)), deadlines, earliest_end),
        corrections=CORRECTIONS,
    )
]
