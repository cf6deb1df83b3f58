"""Made-up terms on which a site of about 25,000 kW qualifies and is billed, for each tariff with no base rate."""

from datetime import date
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from common.times import Period

NODE, OTHER_METER = "ALTE.ALTE", "OTHER"


def _monthly_variation(period: Period, zone: ZoneInfo) -> int:
    """From −3 to 3, so that a year's bills are not all alike."""
    return period.days(zone)[-1].month * 3 % 7 - 3


def _nothing(period: Period, zone: ZoneInfo) -> dict[str, Any]:
    return {}


def _power_costs(period: Period, zone: ZoneInfo) -> dict[str, Any]:
    swing = _monthly_variation(period, zone)
    return {
        "budgeted_demand_kw": Decimal(900_000),
        "actual_demand_kw": Decimal(905_000 + 9000 * swing),
        "members_prior_demand_kw": Decimal(890_000),
        "prior_budgeted_cost": Decimal(19_000_000),
        "prior_actual_cost": Decimal(19_100_000 + 350_000 * swing),
        "fund": Decimal(1_500_000),
        "prior_energy_cost": Decimal(15_200_000 + 200_000 * swing),
        "members_prior_kwh": Decimal(450_000_000),
    }


TERMS: dict[str, dict[str, Any]] = {
    "nipsco-831": {
        "contract": {
            "tier1_kw": Decimal(15_000),
            "tier2_kw": Decimal(5000),
            "tier3_kw": Decimal(6000),
            "day_ahead_node": NODE,
            "real_time_node": NODE,
        },
        "parameters": {},
        "standing": {},
        "monthly": _nothing,
        "site_monthly": lambda period, zone: {
            "miso_charges": Decimal("4210.55") + 600 * _monthly_variation(period, zone)
        },
    },
    "wppi-firm": {
        "contract": {
            "metering_points": 2,
            "voltage_kv": Decimal(138),
            "joined_before_2006": True,
            "long_term_contract": True,
            "prior_demand_kw": Decimal(25_400),
            "prior_kwh": Decimal(15_900_000),
        },
        "parameters": {},
        "standing": {},
        "monthly": _power_costs,
        "site_monthly": _nothing,
    },
    "oppd-261m": {
        "contract": {
            "voltage_kv": 161,
            "node": NODE,
            "expected_demand_kw": Decimal(25_000),
            "owns_substation": True,
            "service_start": date(2017, 2, 1),
            "prior_demands_kw": [Decimal(24_000 + 250 * month) for month in range(11)],
        },
        "parameters": {},
        "standing": {"market_adder": Decimal("0.0015")},
        "monthly": _nothing,
        "site_monthly": _nothing,
    },
    "pnm-36b": {
        "contract": {
            "production_rate": Decimal("2.40"),
            "green_price": Decimal("0.031"),
            "renewable_meter": OTHER_METER,
            "expected_demand_kw": Decimal(25_000),
            "load_factor_percent": Decimal(85),
            "renewable_kw": Decimal(20_000),
            "voltage_kv": Decimal(115),
            "new_customer": True,
            "commission_approved": True,
            "meets_green_rider": True,
        },
        "parameters": {},
        "standing": {"fuel_rate": Decimal("0.0182"), "rider_rate": Decimal("0.001"), "tax_percent": Decimal("7.5")},
        "monthly": _nothing,
        "site_monthly": _nothing,
    },
    "dominion-mbr": {
        "contract": {
            "voltage": "primary",
            "node": NODE,
            "peak_demand_kw": Decimal(26_500),
            "contract_demand_kw": Decimal(17_500),
            "statement_signed": True,
            "prior_demands_kw": [Decimal(24_000 + 250 * month) for month in range(11)],
        },
        "parameters": dict.fromkeys(("closing_date", "latest_start_date", "expiry_date"), date(2099, 12, 31)),
        "standing": {
            "gs3_capacity_loss_factor": Decimal("1.06"),
            "gs4_capacity_loss_factor": Decimal("1.04"),
            "gs3_energy_loss_factor": Decimal("1.04"),
            "gs4_energy_loss_factor": Decimal("1.02"),
            "gs4_generation_rider_rate": Decimal("1.85"),
            "fuel_rider_rate": Decimal("0.017"),
            "weather_factor": Decimal("0.99"),
            "ucap_factor": Decimal("1.09"),
            "capacity_price": Decimal(120),
            "transmission_demand_rate": Decimal("3.95"),
            "transmission_energy_rate": Decimal("0.0003"),
        },
        "monthly": lambda period, zone: {
            "ancillary_rate": Decimal("0.0006") + Decimal("0.00003") * _monthly_variation(period, zone),
            "admin_rate": Decimal("0.0004"),
        },
        "site_monthly": lambda period, zone: {
            "network_peak_kw": Decimal(23_800),
            "coincident_peaks_kw": [Decimal(kw) for kw in (24_100, 23_650, 24_900, 22_800, 24_350)],
        },
    },
}
