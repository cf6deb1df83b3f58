"""OPPD Rate 261M: large power at transmission voltage, with energy at SPP's hourly price."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from pydantic import Field, field_validator

from baselines.methods.months import months_after
from common.amounts import number, rate_usd
from common.times import DAY
from tariffs.rules.base import Case, Rule, Statement
from tariffs.rules.billing import BillingContract, DayAheadNode, Lines
from tariffs.rules.billing_inputs import Billing, Context, History
from tariffs.rules.contract_rules import Application, ContractRules, Deadline, Party, Unmet
from tariffs.rules.shared import contracts, demand
from tariffs.rules.shared.demand import Candidate
from tariffs.rules.terms import (
    CommonTerms,
    Count,
    Day,
    Declared,
    DemandMinutes,
    Flag,
    Month,
    NonNegative,
    Number,
    figure,
)

CODE = "oppd-261m"
APPLICABILITY = "Rate 261M, Applicability"
SERVICE = "Rate 261M, Monthly Service Charge"
DEMAND = "Rate 261M, Demand Charge"
ENERGY = "Rate 261M, Energy Charge"
LATE = "Rate 261M, Late Payment Charge"
DETERMINATION = "Rate 261M, Determination of Demand"
CONDITIONS = "Rate 261M, Special Conditions"


class Parameters(Declared):
    service_charge: NonNegative = figure("10000", "Service charge ($ a month)", SERVICE)
    demand_rate: NonNegative = figure("22.45", "Demand charge ($/kW)", DEMAND)
    minimum_161_kv_kw: NonNegative = figure("20000", "Minimum demand at 161 kV (kW)", DEMAND)
    minimum_345_kv_kw: NonNegative = figure("200000", "Minimum demand at 345 kV (kW)", DEMAND)
    demand_minutes: DemandMinutes = figure(15, "Demand interval (minutes)", DETERMINATION)
    power_factor_after_months: Count = figure(17, "Power factor counts after (months)", DETERMINATION)
    power_factor_percent: NonNegative = figure("95", "Least demand, as a share of kVA (%)", DETERMINATION)
    shortfall_percent: NonNegative = figure("50", "Share of the shortfall that is added (%)", DETERMINATION)
    ramp_up_months: Count = figure(18, "Ratchets and minimums apply after (months)", DETERMINATION)
    summer_ratchet_percent: NonNegative = figure("90", "Ratchet on summer months (%)", DETERMINATION)
    other_ratchet_percent: NonNegative = figure("75", "Ratchet on other months (%)", DETERMINATION)
    ratchet_months: int = Field(11, ge=0, le=11, title="Ratchets look back (months)", description=DETERMINATION)
    late_percent: NonNegative = figure("4", "Late payment charge (%)", LATE)
    notice_months: Count = figure(12, "Notice to leave market energy (months)", CONDITIONS)
    forecast_notice_days: Count = figure(7, "Expected demand is due before the month (days)", CONDITIONS)

    def minimum_kw(self, voltage_kv: Decimal | int) -> Decimal:
        return self.minimum_161_kv_kw if voltage_kv == 161 else self.minimum_345_kv_kw


class Standing(Declared):
    market_adder: Number = Field(Decimal(0), title="SPP charges added to the hourly price ($/kWh)", description=ENERGY)
    summer_months: tuple[Month, ...] = Field((6, 7, 8, 9), title="Summer billing months", description="1 is January.")


class Terms(CommonTerms, Standing):
    voltage_kv: Number
    service_start: Day
    prior_demands_kw: tuple[NonNegative, ...] = ()

    @field_validator("voltage_kv")
    @classmethod
    def _is_offered(cls, voltage_kv: Decimal) -> Decimal:
        if voltage_kv not in (161, 345):
            raise ValueError("Service is at 161 or 345 kV.")
        return voltage_kv


class Contract(BillingContract):
    voltage_kv: Literal[161, 345] = Field(title="Service voltage (kV)")
    node: DayAheadNode = Field(min_length=1, title="SPP price node", description="The one notified to the customer.")
    expected_demand_kw: NonNegative = Field(
        title="Substantiated demand (kW)", description="What the site will reach by the end of its ramp-up."
    )
    non_residential: Flag = Field(True, title="The customer is non-residential")
    owns_substation: Flag = Field(False, title="The customer owns its substation")
    service_start: Day | None = Field(
        None, title="Service under this rate began", description="Leave empty if that is the contract's first day."
    )
    prior_demands_kw: tuple[NonNegative, ...] = Field(
        (),
        title="Adjusted demands before the first bill (kW)",
        description="Up to 11 months, oldest first, adjusted for power factor but not raised by a ratchet.",
    )


def _whole_months(since: date, until: date) -> int:
    return (until.year - since.year) * 12 + until.month - since.month - (until.day < since.day)


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    sheet = case.parameters
    zone = case.zone
    inputs = demand.Inputs(case)
    load = inputs.energy("load", sheet.demand_minutes)
    hourly = inputs.energy("load", 60)
    prices = inputs.prices("prices", hourly.values != 0)
    months = _whole_months(terms.service_start, inputs.days[0])
    peak = demand.highest(load)

    candidates = [Candidate("This period's demand", peak.value, peak.set_by(zone))]
    kva = None
    if months >= sheet.power_factor_after_months:
        kva = demand.highest_kva(load, inputs.energy("reactive", sheet.demand_minutes))
        if (shortfall_kw := demand.part(sheet.power_factor_percent, kva.value) - peak.value) > 0:
            raised_kw = peak.value + demand.part(sheet.shortfall_percent, shortfall_kw)
            set_by = f"{kva.set_by(zone)}, at {number(kva.value)} kVA"
            candidates.append(Candidate("This period's demand, adjusted for power factor", raised_kw, set_by))
    adjusted_kw = candidates[-1].kw
    if months >= sheet.ramp_up_months:
        prior = demand.prior_months(terms.prior_demands_kw, case.history_month, sheet.ratchet_months)
        for season, percent in (("summer", sheet.summer_ratchet_percent), ("non-summer", sheet.other_ratchet_percent)):
            among = [each for each in prior if (each[0].month in terms.summer_months) == (season == "summer")]
            candidates += demand.ratchet(f"{number(percent)}% of the highest {season} month", percent, among)
        minimum_kw = Fraction(sheet.minimum_kw(terms.voltage_kv))
        candidates.append(Candidate(f"The minimum at {number(terms.voltage_kv)} kV", minimum_kw))
    billed, why = demand.greatest(candidates)

    lines = Lines(case)
    kwh = hourly.total()
    fixed = demand.said("A fixed charge for each month.")
    lines.charge("service", "Service charge", 1, "month", sheet.service_charge, SERVICE, monthly=True, behind=fixed)
    lines.charge(
        "demand", "Demand", billed.kw, "kW", sheet.demand_rate, DEMAND, monthly=True, note=billed.what, behind=why
    )
    energy_usd = demand.cost_usd(hourly.values.tolist(), prices) + kwh * Fraction(terms.market_adder)
    text = f"Each hour's energy at SPP's price, plus {rate_usd(terms.market_adder)} per kWh."
    hours = demand.at_hourly_prices(text, hourly, prices, adder=terms.market_adder)
    lines.summed("energy", "Energy at market prices", kwh, "kWh", energy_usd, ENERGY, behind=hours)

    warnings = []
    if exports := load.periods(load.values < 0):
        warnings.append(
            f"The site exported power, first on {exports[0].describe(zone)}. "
            f"That is not allowed ({CONDITIONS}). The exports are netted."
        )
    return Statement(
        lines=list(lines),
        facts={
            "billing_demand_kw": billed.kw,
            "adjusted_demand_kw": adjusted_kw,
            "measured_demand_kw": peak.value,
            **({"highest_kva": kva.value} if kva else {}),
            "months_of_service": max(months, 0),
            "estimated": inputs.estimated,
        },
        quantities={"kwh": kwh, "demand_kw": billed.kw},
        warnings=warnings,
    )


def prepare(gathered: dict[str, Any], context: Context) -> dict[str, Any]:
    return gathered | {"service_start": context.contract.service_start or context.first_date}


def _is_ratcheted(values: Mapping[str, Any], sheet: Parameters, month: date, back: int) -> bool:
    months = _whole_months(values["service_start"] or values["first_date"], values["period_first_date"])
    return back <= sheet.ratchet_months and months >= sheet.ramp_up_months


def conditions(application: Application) -> list[Unmet]:
    party = application.applicant
    unmet = []
    contract: Contract = party.contract
    if not contract.non_residential:
        unmet.append(Unmet(f"The rate is for non-residential customers ({APPLICABILITY}).", "non_residential"))
    if not contract.owns_substation:
        unmet.append(Unmet(f"The customer must own its substation ({APPLICABILITY}).", "owns_substation"))
    if contract.expected_demand_kw < (least_kw := application.parameters.minimum_kw(contract.voltage_kv)):
        message = f"Service at {contract.voltage_kv} kV needs a demand of {number(least_kw)} kW ({APPLICABILITY})."
        unmet.append(Unmet(message, "expected_demand_kw"))
    if contract.service_start and contract.service_start > party.first_date:
        unmet.append(Unmet(f"Service cannot begin after the contract does ({DETERMINATION}).", "service_start"))
    return unmet


def deadlines(party: Party, sheet: Parameters, today: date) -> list[Deadline]:
    ramped = months_after(party.contract.service_start or party.first_date, sheet.ramp_up_months)
    notice = sheet.forecast_notice_days * DAY
    month = months_after(max(today + notice, party.first_date) - DAY, 1).replace(day=1)
    least_kw = number(sheet.minimum_kw(party.contract.voltage_kv))
    found = [
        Deadline(ramped, f"The ramp-up ends: later periods pay for at least {least_kw} kW ({DETERMINATION})."),
        Deadline(month - notice, f"The customer gives its expected demand for {month:%B %Y} ({CONDITIONS})."),
    ]
    return contracts.coming(party, today, found)


def earliest_end(party: Party, sheet: Parameters, today: date) -> date:
    return months_after(today, sheet.notice_months) - DAY


RULES = [
    Rule(
        CODE,
        "OPPD Rate 261M",
        ("load",),
        Terms,
        Parameters,
        calculate,
        contract=Contract,
        # An hour with no load needs no price, and the bill names the first hour that lacks one.
        optional_series=("prices", "reactive"),
        billing=Billing(
            standing=Standing,
            history={
                "prior_demands_kw": History("adjusted_demand_kw", title="Adjusted demand (kW)", counts=_is_ratcheted)
            },
            sources={"prices": "node"},
            prepare=prepare,
            late_percent=lambda sheet: sheet.late_percent,
        ),
        contract_rules=ContractRules(conditions, deadlines, earliest_end),
    )
]
