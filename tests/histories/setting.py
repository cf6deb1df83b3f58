"""A utility and a customer for random histories to happen to. The summer is that of 2025."""

from datetime import date
from functools import cache

from accounts import clock
from common.times import Period
from metering.operations import meters, prices
from metering.operations.batches import Origin
from negawatt.demo import contracts
from negawatt.demo.rates import add_rates
from programs.dollars_for_power import operations as dollars_for_power
from tariffs.figures import parameters
from tariffs.models import Enrolment
from tests.bills.helpers import lively
from tests.events.programs import PRIMARY, SUBSTITUTES, dollars_for_power_terms
from tests.world import World, at

FIRST, LAST = date(2025, 6, 1), date(2025, 7, 31)
MONTHS = [date(2025, month, 1) for month in (6, 7, 8)]
KW = {"main": 25_000, "annex": 1500}
NODE = "ALTE.ALTE"

CONTRACTS = {program: made_up["contract"] for program, made_up in contracts.TERMS.items()} | {
    "indexed-price": {"node": NODE},
    "wps-ope": {"base_schedule": "Cp-I2", "reducible_kw": 20_000, "firm_kw": 21_000},
    "dollars-for-power": dollars_for_power_terms(base_schedule="Cp 3", firm_kw=21_000),
}
for _program in ("standard", "nv-lcmpe", "wppi-nlmp"):
    CONTRACTS[_program] = CONTRACTS[_program] | {"firm_kw": 21_000}
CONTRACTS["pnm-36b"] = CONTRACTS["pnm-36b"] | {"renewable_meter": "SOLAR"}
CONTRACTS["alliant-damp"] = CONTRACTS["alliant-damp"] | {"threshold": "0.001"}

RATES = ["Large General", "Cp-2", "Cp-I2"]
# The terms that an amendment may change, each with some values.
AMENDABLE = {
    "standard": {"rate_name": RATES, "billing_day": [1, 10, 20], "firm_kw": [18_000, 21_000]},
    "indexed-price": {"price_cap": [None, "0.03"], "billing_day": [1, 10]},
    "alliant-damp": {"rate_name": RATES[:2]},
    "otter-tail-rtp": {"rate_name": RATES[:2], "billing_day": [1, 20]},
    "wppi-nlmp": {"rate_name": RATES, "firm": [True, False]},
    "nv-lcmpe": {"rate_name": RATES, "esa_price": [None, "0.05"], "billing_day": [1, 10]},
    "nipsco-831": {"tier1_kw": [15_000, 18_000], "tier2_kw": [500, 5000], "billing_day": [1, 20]},
    "wppi-firm": {"voltage_kv": [34, 138], "solar_meter": ["", "SOLAR"], "billing_day": [1, 10]},
    "oppd-261m": {"billing_day": [1, 10, 20], "prior_demands_kw": [[], [40_000]]},
    "pnm-36b": {"production_rate": ["2.40", "3"], "billing_day": [1, 20]},
    "dominion-mbr": {"voltage": ["primary", "secondary"], "standby": [True, False], "billing_day": [1, 10]},
    "wps-ope": {"firm_kw": [18_000, 21_000, 24_000]},
    "dollars-for-power": {"price": ["0.40", "0.80", "1.25"], "firm_kw": [18_000, 21_000]},
}
_FIGURES = {
    program: {**each.get("parameters", {}), **each.get("standing", {})} for program, each in contracts.TERMS.items()
}
_FIGURES["indexed-price"] = {"customer_charge": 100, "demand_rate": 5, "adder_rate": "0.002"}
_FIGURES["dollars-for-power"] = {"expires": "2030-12-31"}


@cache
def readings(site_name, start, end):
    """The same for the customer and its twin."""
    whole = {
        "load": lively("2024-06-01T00:00", "2025-08-01T00:00", KW[site_name]),
        "reactive": lively("2024-06-01T00:00", "2025-08-01T00:00", KW[site_name] * 0.3, seed=1),
    }
    return {kind: series.window(Period(at(start), at(end))) for kind, series in whole.items()}


class Setting:
    """It has rates, prices, agreed baselines, and readings until the summer begins. It has no contract yet."""

    def __init__(self, prefix):
        self.world = world = World(prefix)
        self.analyst, self.plant = world.analyst, world.plant("mill", program=None)
        self.sites = {"main": self.plant.site, "annex": self.plant.add_site("Annex")}
        meters.save_meter(self.analyst, site=self.sites["annex"], number="M-annex")
        solar = meters.save_meter(self.analyst, site=self.plant.site, number="SOLAR", is_other=True)
        meters.store_readings(
            self.analyst, solar, {"load": lively("2025-06-01T00:00", "2025-08-01T00:00", 200)}, "a test"
        )
        for name, site in self.sites.items():
            before = readings(name, "2024-06-01T00:00", "2025-06-01T00:00")
            meters.store_readings(self.analyst, site.meters.get(is_other=False), before, "a test")
        add_rates(self.analyst, date(2020, 1, 1))
        for market in ("day_ahead", "real_time"):
            node = prices.add_node(self.analyst, name=NODE, market=market)
            prices.store_prices(node, lively("2025-05-01T00:00", "2025-09-01T00:00", 40, 60), Origin(None, "a test"))
        for program, figures in _FIGURES.items():
            for name, value in figures.items():
                dated = {"first_date": date(2020, 1, 1), "source": "Made up"}
                parameters.supersede(self.analyst, program=program, name=name, value=str(value), **dated)
        dollars_for_power.set_days(self.analyst, year=2025, primary_days=PRIMARY, substitute_days=SUBSTITUTES)
        clock.move_to(at("2025-06-01T06:00"))
        for program in ("alliant-damp", "otter-tail-rtp", "wppi-nlmp"):
            unsaved = Enrolment(site=self.plant.site, program=program, first_date=FIRST)
            contracts.agree_baseline(self.analyst, self.plant.operator, unsaved, 20_000)
