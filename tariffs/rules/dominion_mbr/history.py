"""What a bill takes from earlier months, and when that can move it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from tariffs.rules.billing_inputs import History
from tariffs.rules.dominion_mbr.declarations import Parameters


def _sets_distribution_demand(values: Mapping[str, Any], sheet: Parameters, month: date, back: int) -> bool:
    return back <= sheet.ratchet_months and values["voltage"] != "transmission"


def _sets_supply_demand(values: Mapping[str, Any], sheet: Parameters, month: date, back: int) -> bool:
    return back <= sheet.ratchet_months and month.month in sheet.summer_months


def _has_standby(values: Mapping[str, Any], *_: Any) -> bool:
    return bool(values["standby"])


def _repays_facilities(values: Mapping[str, Any], *_: Any) -> bool:
    return values["facilities_credit"] is not None and values["minimum_charge"] is not None


HISTORY = {
    "prior_demands_kw": History(
        "measured_demand_kw",
        title="Measured demand (kW)",
        elsewhere="highest_demand_kw",
        counts=_sets_distribution_demand,
    ),
    "prior_on_peak_demands_kw": History("on_peak_demand_kw", title="On-peak demand (kW)", counts=_sets_supply_demand),
    "standby_demand_kw": History(
        "standby_demand_kw", 1, is_list=False, combine="running", title="Standby demand (kW)", counts=_has_standby
    ),
    "prior_revenue": History(
        "revenue_to_date_usd",
        1,
        is_list=False,
        combine="running",
        title="Revenue to date ($)",
        counts=_repays_facilities,
    ),
}
