"""A made-up tariff that declares one of everything, which shows that no code is written for a particular one."""

from datetime import date, timedelta

import pytest
from pydantic import Field

from metering.operations import prices
from tariffs.rules import all_rules
from tariffs.rules.base import Rule
from tariffs.rules.billing import BillingContract, DayAheadNode, MeterNumber, RateName
from tariffs.rules.billing_inputs import Billing
from tariffs.rules.contract_rules import ContractRules, Deadline, Unmet
from tariffs.rules.terms import Day, Declared, Flag, NonNegative, Number


class Contract(BillingContract):
    kw: NonNegative = Field(500, title="Demand (kW)", validate_default=True)
    rate_name: RateName | None = Field(None, title="Base schedule")
    node: DayAheadNode | None = Field(None, title="Node")
    solar_meter: MeterNumber | None = Field(None, title="Solar meter")


class Standing(Declared):
    fuel_rate: NonNegative = Field(title="Fuel ($/kWh)")
    summer_months: tuple[int, ...] = Field((6, 7), title="Summer months")
    closed_days: tuple[Day, ...] = Field((), title="Closed days")
    review: Day | None = Field(None, title="Next review")
    waived: Flag = Field(False, title="Waived")


class Monthly(Declared):
    eca: Number = Field(title="Energy cost adjustment")


class SiteMonthly(Declared):
    miso_charges: Number = Field(title="MISO charges ($)")
    peaks_kw: tuple[NonNegative, ...] = Field((), title="Coincident peaks (kW)")


def conditions(application):
    kw = application.applicant.contract.kw
    if kw < 200:
        yield Unmet("The least is 200 kW.", "kw")
    if kw + sum(other.contract.kw for other in application.others) > 2000:
        yield Unmet("The program is full.")
    if any((application.applicant.first_date - each.last_date).days < 365 for each in application.earlier):
        yield Unmet("A site stays out for a year.", "first_date")


RULE = Rule(
    "made-up",
    "Made-up Rate",
    ("load",),
    Declared,
    Declared,
    None,
    contract=Contract,
    billing=Billing(Standing, Monthly, SiteMonthly, quantities={"tier9_kwh": "Tier 9 energy"}),
    contract_rules=ContractRules(
        conditions=conditions,
        deadlines=lambda party, parameters, today: [Deadline(date(2025, 12, 1), "Renew the contract")],
        earliest_end=lambda party, parameters, today: today + timedelta(60),
        flags=lambda party, parameters, today, kwh_in: [f"Last year's energy: {kwh_in(today.year - 1)}"],
    ),
)


@pytest.fixture(autouse=True)
def rule(monkeypatch):
    monkeypatch.setitem(all_rules(), RULE.code, RULE)
    return RULE


@pytest.fixture
def mill(world):
    return world.plant("mill", program=RULE.code)


@pytest.fixture
def node(world):
    return prices.add_node(world.analyst, name="HUB", market="day_ahead")
