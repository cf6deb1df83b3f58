"""NIPSCO Rate 831, Industrial Power Service: its contract, its bill, and MISO curtailments."""

from tariffs.rules.base import Rule
from tariffs.rules.billing_inputs import Billing
from tariffs.rules.contract_rules import ContractRules
from tariffs.rules.nipsco import bill, contract, curtailment, elections

RULES = [
    Rule(
        code=contract.CODE,
        title="NIPSCO Rate 831",
        series=("load",),
        terms=bill.Terms,
        parameters=contract.Parameters,
        calculate=bill.calculate,
        contract=contract.Contract,
        check_contract=contract.check_contract,
        aggregates_premises=True,
        # A site that stays within Tier 1 needs no price, so each is asked for only in the hours that use it.
        optional_series=("prices", "real_time_prices", "demand_bids", "rider_876", "reactive"),
        keeps_premises=True,
        billing=Billing(
            site_monthly=bill.SiteMonthly,
            once_a_month=tuple(bill.SiteMonthly.model_fields),
            sources={
                "prices": "day_ahead_node",
                "real_time_prices": "real_time_node",
                "demand_bids": "bids_meter",
                "rider_876": "rider_876_meter",
            },
            quantities={
                "tier1_kwh": "Tier 1 energy",
                "tier2_kwh": "Tier 2 energy",
                "tier3_kwh": "Tier 3 energy",
                "production_kwh": "Energy that bears production riders",
                "production_kw": "Demand that bears production riders",
            },
        ),
        contract_rules=ContractRules(elections.conditions, elections.deadlines, elections.earliest_end),
    ),
    Rule(
        curtailment.CODE,
        "MISO curtailment",
        (),
        curtailment.Terms,
        curtailment.Parameters,
        curtailment.calculate,
        optional_series=("load",),
        corrections=curtailment.CORRECTIONS,
        part_of=contract.CODE,
    ),
]
CALL_KINDS = [curtailment.KIND]
