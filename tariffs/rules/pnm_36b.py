"""PNM Rate 36B: special service for a new customer whose renewable resources the utility acquires."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
from pydantic import Field

from common.amounts import number
from common.times import DAY
from metering.calendars import FRIDAY
from tariffs.rules.base import Case, Rule, Statement
from tariffs.rules.billing import BillingContract, Lines, MeterNumber
from tariffs.rules.billing_inputs import Billing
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
    Hour,
    NonNegative,
    Number,
    Positive,
    figure,
)

CODE = "pnm-36b"
ELIGIBILITY = "Rate 36B, Customer Eligibility"
SERVICE = "Rate 36B, Type of Service"
NET_RATE = "Rate 36B, Net Rate per Month or Part Thereof"
CUSTOMER = "Rate 36B, (A) Customer Charge"
TRANSMISSION = "Rate 36B, (B) Transmission Demand Charge"
FUEL = "Rate 36B, (C) Energy Charge for System Supplied Energy"
NON_FUEL = "Rate 36B, (D) Energy Related Non-Fuel Charge"
PRODUCTION = "Rate 36B, (E) Contribution to Production Component"
GREEN = "Rate 36B, (F) Green Energy Rider Charge"
RIDERS = "Rate 36B, (G) Other Applicable Riders"
TAXES = "Rate 36B, (H) Special Tax and Assessment Adjustment"
BILLABLE = "Rate 36B, Determination of Monthly On-Peak Billable Demand"
PAYMENT = "Rate 36B, Terms of Payment"


class Parameters(Declared):
    customer_charge: NonNegative = figure("3705.85", "Customer charge ($ a bill)", CUSTOMER)
    transmission_demand_rate: NonNegative = figure("3.90", "Transmission demand charge ($/kW)", TRANSMISSION)
    non_fuel_rate: NonNegative = figure("0.0056917", "Non-fuel charge ($/kWh)", NON_FUEL)
    minimum_billable_kw: NonNegative = figure("10000", "Least billable demand (kW)", BILLABLE)
    demand_minutes: DemandMinutes = figure(15, "Demand interval (minutes)", BILLABLE)
    peak_start_hour: Hour = figure(8, "On-peak starts (hour of the day)", BILLABLE)
    peak_end_hour: Hour = figure(20, "On-peak ends (hour of the day)", BILLABLE)
    prorates_part_months: Flag = figure(False, "Prorate a part month's customer and demand charges", NET_RATE)
    minimum_demand_kw: NonNegative = figure("10000", "Least demand to enrol (kW)", ELIGIBILITY)
    minimum_load_factor_percent: NonNegative = figure("75", "Least load factor (%)", ELIGIBILITY)
    minimum_renewable_kw: NonNegative = figure("10000", "Least added renewables (kW)", ELIGIBILITY)
    minimum_voltage_kv: NonNegative = figure("115", "Least service voltage (kV)", SERVICE)
    due_days: Count = figure(20, "A bill is due after (days)", PAYMENT)
    late_days: Count = figure(30, "A bill is late after (days)", PAYMENT)
    # The sheet only refers to Rate 16, so nothing is charged until the utility enters it.
    late_percent: NonNegative = figure("0", "Late payment charge under Rate 16 (%)", PAYMENT)


class Standing(Declared):
    fuel_rate: Number = Field(title="Fuel rate (FPPCAC) at transmission voltage ($/kWh)", description=FUEL)
    rider_rate: Number = Field(Decimal(0), title="Other riders, on all load ($/kWh)", description=RIDERS)
    tax_percent: NonNegative = Field(Decimal(0), title="Taxes and assessments (%)", description=TAXES)


class _Agreed(Declared):
    production_rate: Number = Field(title="Contribution to production ($/kW)", description="On the billable demand.")
    green_price: Number = Field(title="Green Energy Rider price ($/kWh)", description="On all renewable energy.")


class Terms(CommonTerms, Standing, _Agreed):
    pass


class Contract(_Agreed, BillingContract):
    renewable_meter: MeterNumber = Field(
        min_length=1, title="Renewable resources' meter", description="It records their output as positive kWh."
    )
    expected_demand_kw: NonNegative = Field(title="Demand that the site will reach (kW)")
    load_factor_percent: NonNegative = Field(le=100, title="Load factor that the site will reach (%)")
    renewable_kw: NonNegative = Field(title="Renewables added for the site (kW AC)")
    voltage_kv: Positive = Field(title="Service voltage (kV)")
    new_customer: Flag = Field(False, title="The customer had no service here before commercial operation")
    commission_approved: Flag = Field(False, title="The Commission approved the Special Service Contract")
    meets_green_rider: Flag = Field(False, title="The customer meets the Green Energy Rider's requirements")
    obligation_ends: Day | None = Field(
        None, title="Payments for the renewables end", description="The contract runs until this day."
    )


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    sheet = case.parameters
    zone = case.zone
    inputs = demand.Inputs(case)
    load = inputs.energy("load", sheet.demand_minutes)
    hourly = inputs.energy("load", 60)
    renewable = inputs.energy("renewable", 60)
    system = replace(hourly, values=np.maximum(hourly.values - renewable.values, 0))
    hours = sheet.peak_start_hour, sheet.peak_end_hour
    peak = demand.highest(load, demand.during(load, zone, lambda day: hours if day.weekday() <= FRIDAY else None))
    billed, why = demand.greatest(
        [
            Candidate("The highest on-peak demand", peak.value, peak.set_by(zone)),
            Candidate("The minimum billable demand", Fraction(sheet.minimum_billable_kw)),
        ]
    )
    kwh = hourly.total()
    system_kwh = system.total()
    renewable_kwh = renewable.total()
    supplied = demand.by_hour(
        "The system supplies whatever of each hour's load the renewables do not.",
        case.period,
        lambda: {
            "Load (kWh)": demand.in_units(hourly),
            "Renewable (kWh)": demand.in_units(renewable),
            "System (kWh)": demand.in_units(system),
        },
    )

    lines = Lines(case)
    monthly = sheet.prorates_part_months

    def per_kw(code: str, label: str, rate: Decimal, clause: str) -> None:
        lines.charge(code, label, billed.kw, "kW", rate, clause, monthly=monthly, note=billed.what, behind=why)

    fixed = demand.said("A fixed charge for each bill.")
    lines.charge(
        "customer", "Customer charge", 1, "bill", sheet.customer_charge, CUSTOMER, monthly=monthly, behind=fixed
    )
    per_kw("transmission_demand", "Transmission demand", sheet.transmission_demand_rate, TRANSMISSION)
    lines.charge("fuel", "System energy, fuel", system_kwh, "kWh", terms.fuel_rate, FUEL, behind=supplied)
    lines.charge(
        "non_fuel", "System energy, non-fuel", system_kwh, "kWh", sheet.non_fuel_rate, NON_FUEL, behind=supplied
    )
    per_kw("production", "Contribution to production", terms.production_rate, PRODUCTION)
    output = demand.by_day("All that the renewables produced, used or not.", renewable, zone)
    lines.charge("green_energy", "Green energy", renewable_kwh, "kWh", terms.green_price, GREEN, behind=output)
    if terms.rider_rate:
        used = demand.by_day("All of the site's load.", hourly, zone)
        lines.charge("riders", "Other riders", kwh, "kWh", terms.rider_rate, RIDERS, behind=used)
    if terms.tax_percent:
        lines.percent("taxes", "Taxes and assessments", terms.tax_percent, lines, TAXES)
    return Statement(
        lines=list(lines),
        facts={
            "billable_demand_kw": billed.kw,
            "on_peak_demand_kw": peak.value,
            "system_kwh": system_kwh,
            "renewable_kwh": renewable_kwh,
            "estimated": inputs.estimated,
        },
        quantities={"kwh": kwh, "demand_kw": billed.kw, "system_kwh": system_kwh, "renewable_kwh": renewable_kwh},
    )


def due(invoice_date: date, sheet: Parameters, holidays: Collection[date]) -> tuple[date, date]:
    return invoice_date + sheet.due_days * DAY, invoice_date + sheet.late_days * DAY


def conditions(application: Application) -> list[Unmet]:
    party = application.applicant
    sheet = application.parameters
    contract: Contract = party.contract
    unmet = [
        Unmet(f"{message} ({ELIGIBILITY}).", field)
        for field, message in (
            ("new_customer", "The customer must not have had service from the utility before"),
            ("commission_approved", "The Commission must approve the Special Service Contract"),
            ("meets_green_rider", "The customer must meet the Green Energy Rider's requirements"),
        )
        if not getattr(contract, field)
    ]
    unmet += [
        Unmet(f"{what} must be at least {number(least)}{unit} ({clause}).", field)
        for field, what, least, unit, clause in (
            ("expected_demand_kw", "The demand", sheet.minimum_demand_kw, " kW", ELIGIBILITY),
            ("load_factor_percent", "The load factor", sheet.minimum_load_factor_percent, "%", ELIGIBILITY),
            ("renewable_kw", "The added renewables", sheet.minimum_renewable_kw, " kW", ELIGIBILITY),
            ("voltage_kv", "The voltage", sheet.minimum_voltage_kv, " kV", SERVICE),
        )
        if getattr(contract, field) < least
    ]
    if contract.obligation_ends and party.last_date not in (None, contract.obligation_ends):
        message = f"The contract must end with the payments for the renewables, on {contract.obligation_ends}"
        unmet.append(Unmet(f"{message} ({ELIGIBILITY}).", "last_date"))
    return unmet


def deadlines(party: Party, sheet: Parameters, today: date) -> list[Deadline]:
    ends = party.contract.obligation_ends
    what = f"The contract ends with the payments for the renewables ({ELIGIBILITY})."
    return contracts.coming(party, today, [Deadline(ends, what)] if ends else [])


def earliest_end(party: Party, sheet: Parameters, today: date) -> date | None:
    ends: date | None = party.contract.obligation_ends
    return ends if ends and ends >= today else None


RULES = [
    Rule(
        CODE,
        "PNM Rate 36B",
        ("load", "renewable"),
        Terms,
        Parameters,
        calculate,
        contract=Contract,
        billing=Billing(
            standing=Standing,
            sources={"renewable": "renewable_meter"},
            quantities={"system_kwh": "System-supplied energy", "renewable_kwh": "Renewable energy"},
            due=due,
            late_percent=lambda sheet: sheet.late_percent,
        ),
        contract_rules=ContractRules(conditions, deadlines, earliest_end),
    )
]
