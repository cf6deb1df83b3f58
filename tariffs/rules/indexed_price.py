"""Indexed price: energy at each hour's real-time price, with an optional cap.

This is an example, not a filed sheet. Its terms are those of docs/tariffs/indexed-price.md, and it ships no prices.
"""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
from pydantic import Field

from common.amounts import rate_usd
from metering.series import MICRO
from tariffs.rules.base import Case, Rule, Statement
from tariffs.rules.billing import BillingContract, Lines, RealTimeNode
from tariffs.rules.billing_inputs import Billing
from tariffs.rules.shared import demand
from tariffs.rules.terms import CommonTerms, Declared, DemandMinutes, NonNegative, Number, figure

CUSTOMER = "Indexed price, 1. Customer charge"
DEMAND = "Indexed price, 2. Demand charge"
ENERGY = "Indexed price, 3. Energy"
CAP = "Indexed price, 4. Price cap"
ADDER = "Indexed price, 5. Adder"


class Parameters(Declared):
    demand_minutes: DemandMinutes = figure(15, "Demand interval (minutes)", DEMAND)


class Standing(Declared):
    customer_charge: NonNegative = Field(title="Customer charge ($ a month)", description=CUSTOMER)
    demand_rate: NonNegative = Field(title="Demand charge ($/kW)", description=DEMAND)
    adder_rate: Number = Field(title="Adder ($/kWh)", description=ADDER)


class Agreed(Declared):
    price_cap: Decimal | None = Field(
        None, gt=0, le=100, decimal_places=9, title="Price cap ($/kWh)", description="Leave it empty for no cap."
    )


class Contract(Agreed, BillingContract):
    node: RealTimeNode = Field(min_length=1, title="Real-time price node")


class Terms(CommonTerms, Standing, Agreed):
    pass


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    inputs = demand.Inputs(case)
    lines = Lines(case)
    peak = demand.highest(inputs.energy("load", case.parameters.demand_minutes))
    load = inputs.energy("load", 60)
    prices = inputs.prices("prices", needed=load.values != 0)
    kwh = load.total()

    why = demand.said("A fixed charge for each month.")
    lines.charge("customer", "Customer charge", 1, "month", terms.customer_charge, CUSTOMER, monthly=True, behind=why)

    why = demand.figures("The highest demand at any hour.", ("kW", peak.value), ("Set by", peak.set_by(case.zone)))
    lines.charge("demand", "Demand", peak.value, "kW", terms.demand_rate, DEMAND, monthly=True, behind=why)

    why = demand.at_hourly_prices("Each hour's energy at that hour's price.", load, prices)
    energy_usd = demand.cost_usd(load.values.tolist(), prices)
    lines.summed("energy", "Energy at the index", kwh, "kWh", energy_usd, ENERGY, behind=why)

    if terms.price_cap:
        # A price series is in millionths of a $/MWh.
        above = replace(prices, values=np.maximum(prices.values - int(terms.price_cap * 1000 * MICRO), 0))
        capped = replace(load, values=np.where(above.values > 0, np.maximum(load.values, 0), 0))
        text = f"The energy drawn in each hour priced above {rate_usd(terms.price_cap)}/kWh, at the excess over that."
        why = demand.at_hourly_prices(text, capped, above, factor=-1)
        credit_usd = -demand.cost_usd(capped.values.tolist(), above)
        lines.summed("cap_credit", "Price cap credit", capped.total(), "kWh", credit_usd, CAP, behind=why)

    why = demand.by_day("All of the site's energy, net of exports.", load, case.zone)
    lines.charge("adder", "Adder", kwh, "kWh", terms.adder_rate, ADDER, behind=why)

    highest_price = Fraction(max(prices.values[load.values != 0].tolist(), default=0), 1000 * MICRO)
    return Statement(
        lines=list(lines),
        facts={
            "billing_demand_kw": peak.value,
            "highest_price_usd_per_kwh": highest_price,
            "estimated": inputs.estimated,
        },
        quantities={"kwh": kwh, "demand_kw": peak.value},
    )


RULES = [
    Rule(
        code="indexed-price",
        title="Indexed price (example)",
        series=("load", "prices"),
        terms=Terms,
        parameters=Parameters,
        calculate=calculate,
        contract=Contract,
        billing=Billing(standing=Standing, sources={"prices": "node"}),
    )
]
