"""Dominion Virginia's Schedule MBR: large general service at PJM's market prices."""

from tariffs.rules.base import Rule
from tariffs.rules.billing_inputs import Billing
from tariffs.rules.contract_rules import ContractRules
from tariffs.rules.dominion_mbr import bill, contract, history
from tariffs.rules.dominion_mbr.declarations import CODE, Contract, Monthly, Parameters, SiteMonthly, Standing, Terms

RULES = [
    Rule(
        CODE,
        "Dominion Schedule MBR",
        ("load",),
        Terms,
        Parameters,
        bill.calculate,
        contract=Contract,
        # An hour with no load needs no price, and the bill names the first hour that lacks one.
        optional_series=("prices", "reactive"),
        billing=Billing(
            standing=Standing,
            monthly=Monthly,
            site_monthly=SiteMonthly,
            history=history.HISTORY,
            sources={"prices": "node"},
            prepare=bill.prepare,
            quantities={
                "distribution_demand_kw": "Distribution demand",
                "generation_demand_kw": "Generation demand",
                "supply_demand_kw": "On-peak electricity supply demand",
            },
        ),
        contract_rules=ContractRules(contract.conditions, contract.deadlines, contract.earliest_end, contract.flags),
        corrections={
            2: "Riders now count toward the minimum charge, a rider per kW is now charged on the distribution demand "
            "for the period's days, and the load factor is now at least zero."
        },
    )
]
