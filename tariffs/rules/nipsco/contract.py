"""The sheet's figures, the tiers, and what of them is registered with MISO as a Load Modifying Resource."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from common.amounts import number
from common.errors import Refused
from tariffs.rules.billing import BillingContract, DayAheadNode, MeterNumber, RealTimeNode
from tariffs.rules.terms import Count, Day, Declared, DemandMinutes, Flag, Hour, NonNegative, Positive, Years, figure

CODE = "nipsco-831"
TIERS = "Rate 831, Sheet 2, Service Tiers"
REGISTRATION = "Rate 831, Sheet 4, MISO Curtailment and Firm Capacity Options"
AVAILABLE = "Rate 831, Sheet 1, To Whom Available"
METER_FLOW = "Rate 831, Sheet 4, Meter Flow and Curtailment Order"
SETTLEMENTS = "Rate 831, Sheet 6, MISO Settlements"
RATE = "Rate 831, Sheet 8, Rate"
DEMAND = "Rate 831, Sheet 9, Demand Charge"
ENERGY = "Rate 831, Sheet 9, Energy Charge"
TRANSMISSION = "Rate 831, Sheet 9, Transmission Charge"
AFFILIATE = "Rate 831, Sheet 9, Adjacent Affiliate Qualifying Facility Premise Transmission Charge"
DETERMINATION = "Rate 831, Sheet 10, Determination of Demand"
REACTIVE = "Rate 831, Sheet 10, Adjustment for Customer's Peak Hours Lagging kVAR"
LOAD_INFORMATION = "Rate 831, Sheet 11, Customer Load Information"
CONTRACT = "Rate 831, Sheet 12, Contract"


class Parameters(Declared):
    minimum_tier1_kw: NonNegative = Field(Decimal(10_000), title="Least Tier 1 contract demand (kW)", description=TIERS)
    demand_rate: NonNegative = figure("25.24", "Tier 1 demand charge ($/kW)", DEMAND)
    tier1_energy_rate: NonNegative = figure("0.029572", "Tier 1 energy charge ($/kWh)", ENERGY)
    transmission_rate: NonNegative = figure("0.008525", "Transmission charge ($/kWh)", TRANSMISSION)
    affiliate_rate: NonNegative = figure("0.002557", "Affiliate transmission charge ($/kWh)", AFFILIATE)
    reactive_rate: NonNegative = figure("0.32", "Reactive charge or credit ($/kVAr)", REACTIVE)
    power_factor_percent: Positive = Field(Decimal(85), le=100, title="Allowed power factor (%)", description=REACTIVE)
    peak_start_hour: Hour = figure(6, "Peak hours start (hour of the day, CST)", REACTIVE)
    peak_end_hour: Hour = figure(22, "Peak hours end (hour of the day, CST)", REACTIVE)
    demand_minutes: DemandMinutes = figure(30, "Demand interval (minutes)", DETERMINATION)
    aggregation_kw: NonNegative = figure("10000", "Least load of one aggregated premise (kW)", AVAILABLE)
    term_years: Years = figure(5, "Term (years)", CONTRACT)
    raise_notice_years: Years = figure(5, "Notice to raise Tier 1 (years)", CONTRACT)
    lower_notice_months: Count = figure(12, "Notice to lower Tier 1 (months)", CONTRACT)
    trade_months: Count = figure(3, "Time between trades of Tiers 2 and 3 (months)", CONTRACT)
    dispute_days: Count = figure(30, "Time to dispute the reserve requirement (days)", TIERS)


class Contract(BillingContract):
    tier1_kw: NonNegative = Field(Decimal(30_000), title="Tier 1 contract demand (kW)", description="Firm.")
    tier2_kw: NonNegative = Field(Decimal(0), title="Tier 2 contract demand (kW)")
    tier3_kw: NonNegative = Field(Decimal(0), title="Tier 3 contract demand (kW)")
    settlement_minutes: Literal[5, 15, 30, 60] = Field(60, title="MISO settlement period (minutes)")
    day_ahead_node: DayAheadNode = Field("", title="Day-ahead price node", description="For Tier 2, and for bids.")
    real_time_node: RealTimeNode = Field("", title="Real-time price node", description="For Tier 3, and for exports.")
    bids_meter: MeterNumber = Field(
        "", title="Meter that holds the demand bids", description="Cleared day-ahead kWh. If empty, bids are zero."
    )
    rider_876_meter: MeterNumber = Field("", title="Meter that holds Rider 876 service", description="If there is any.")
    voltage: Literal["transmission", "subtransmission", "distribution"] = Field("transmission", title="Service voltage")
    aggregated: Flag = Field(False, title="Several premises are aggregated", description="Then answer the next three.")
    common_ownership: Flag = Field(False, title="They are under common ownership, or held by affiliates")
    one_voltage: Flag = Field(False, title="They are all served at that voltage")
    largest_premise_kw: NonNegative = Field(Decimal(0), title="Load of the largest over the last 12 months (kW)")
    term_began: Day | None = Field(
        None, title="The term began on", description="If it began under an earlier contract that this one continues."
    )
    notice_date: Day | None = Field(
        None, title="Notice of this Tier 1 was given on", description="If it differs from the earlier contract's."
    )
    closure: Flag = Field(False, title="Tier 1 is lowered because all or part of a premise closes")
    ends_early: Flag = Field(
        False, title="May end within its term", description="The whole premise closes, or a new election follows."
    )


def check_contract(contract: Contract, parameters: Parameters) -> None:
    if contract.tier1_kw < parameters.minimum_tier1_kw:
        raise Refused(f"Tier 1 is at least {number(parameters.minimum_tier1_kw)} kW ({TIERS}).", "tier1_kw")


def planning_year(day: date) -> int:
    """MISO's planning year runs from June 1 to May 31, and is named here by the year in which it begins."""
    return day.year if day.month >= 6 else day.year - 1


def check_registration(contract: Contract, firm_tier2_kw: Decimal, firm_tier3_kw: Decimal) -> None:
    for tier, firm_kw, contract_kw in ((2, firm_tier2_kw, contract.tier2_kw), (3, firm_tier3_kw, contract.tier3_kw)):
        if firm_kw > contract_kw:
            raise Refused(
                f"The Tier {tier} contract demand is {number(contract_kw)} kW, so no more than that can be firm.",
                f"firm_tier{tier}_kw",
            )


def curtailable_kw(contract: Contract, firm_tier2_kw: Decimal, firm_tier3_kw: Decimal) -> Decimal:
    """Contract demand above Tier 1 that no procured capacity backs."""
    return max(contract.tier2_kw - firm_tier2_kw, Decimal(0)) + max(contract.tier3_kw - firm_tier3_kw, Decimal(0))


def firm_parts_kw(contract: Contract, firm_tier2_kw: Decimal, firm_tier3_kw: Decimal) -> tuple[Decimal, Decimal]:
    """A tier can be lowered after it was registered, and its firm part is never more than it."""
    return min(firm_tier2_kw, contract.tier2_kw), min(firm_tier3_kw, contract.tier3_kw)
