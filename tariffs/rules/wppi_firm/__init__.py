"""WPPI Energy's Schedule for Firm Requirements Service of 2017, with its purchases of solar and excess generation."""

from tariffs.rules.base import Rule
from tariffs.rules.billing_inputs import Billing, History
from tariffs.rules.contract_rules import ContractRules
from tariffs.rules.wppi_firm import bill, contract
from tariffs.rules.wppi_firm.declarations import CODE, Contract, Monthly, Parameters, SiteMonthly, Terms

RULES = [
    Rule(
        CODE,
        "WPPI firm requirements",
        ("load",),
        Terms,
        Parameters,
        bill.calculate,
        contract=Contract,
        aggregates_premises=True,
        optional_series=("reactive", "deducted", "excess_generation", "solar"),
        # So that a supply point with hourly readings is spread, and does not coarsen the others.
        keeps_premises=True,
        spreads=("deducted", "excess_generation"),
        billing=Billing(
            monthly=Monthly,
            site_monthly=SiteMonthly,
            history={
                "prior_demand_kw": History("billed_demand_kw", months=1, is_list=False, title="Billed demand (kW)"),
                "prior_kwh": History("billed_kwh", months=1, is_list=False, combine="sum", title="Billed energy (kWh)"),
            },
            once_a_month=("prior_demand_kw", "prior_kwh", "pilot_amount"),
            sources={"deducted": "deducted_meter", "excess_generation": "generation_meter", "solar": "solar_meter"},
            prepare=bill.prepare,
            quantities={"on_peak_kwh": "On-peak energy", "off_peak_kwh": "Off-peak energy"},
            due=bill.due,
        ),
        contract_rules=ContractRules(contract.conditions, contract.deadlines),
    )
]
