"""Alliant (Wisconsin Power and Light), Day Ahead Market Pricing Rider: its contract, bill and interruptions."""

from tariffs.rules.alliant import bill, contract, declarations, interruptions
from tariffs.rules.base import Rule
from tariffs.rules.billing_inputs import Billing
from tariffs.rules.standard import CORRECTIONS, HISTORY

RULES = [
    Rule(
        code=contract.CODE,
        title="Day Ahead Market Pricing",
        series=("load", "prices"),
        optional_series=("reactive",),
        terms=declarations.Terms,
        parameters=declarations.Parameters,
        calculate=bill.calculate,
        takes_interruptions=True,
        contract=contract.Contract,
        check_contract=contract.check_contract,
        excludes=("wps-ope", "dollars-for-power"),
        billing=Billing(
            standing=declarations.Standing,
            monthly=declarations.Monthly,
            history=HISTORY,
            sources={"prices": "price_node"},
            baseline="alliant",
            prepare=bill.prepare,
            interrupted_by=(contract.CODE,),
            quantities={
                "base_kwh": "Energy up to the baseline",
                "incremental_kwh": "Incremental energy",
                "incremental_kw": "Incremental demand",
            },
        ),
        contract_rules=contract.CONTRACT_RULES,
        corrections=CORRECTIONS,
    ),
    Rule(
        code=interruptions.CODE,
        part_of=contract.CODE,
        title="Runs that qualify for an economic interruption",
        series=("prices",),
        terms=interruptions.Terms,
        parameters=interruptions.Parameters,
        calculate=interruptions.calculate,
    ),
]
CALL_KINDS = [interruptions.ECONOMIC, interruptions.CAPACITY]
