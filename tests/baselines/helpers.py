from datetime import date
from decimal import Decimal

from baselines.contracted import versions
from baselines.methods.alliant import AlliantMonth
from programs.alliant import operations as alliant
from programs.otter_tail import operations as cbl


def flat_levels(kw):
    kw = Decimal(kw)
    return [AlliantMonth((kw,), (kw,), kw, kw, kw)] * 12


def agree(plant, version):
    return versions.decide(plant.operator, version, "agreed")


def agree_alliant_levels(world, plant, kw, first_date=date(2025, 1, 1)):
    """The same level in every hour and month."""
    values = {"site": plant.site, "first_date": first_date, "months": flat_levels(kw), "reason": "The contract"}
    return agree(plant, alliant.contract(world.analyst, **values))


def propose_cbl(plant, **values):
    usual = {"first_date": date(2025, 8, 1), "history_from": date(2024, 7, 1), "factor": Decimal("0.25")}
    return cbl.from_history(plant.world.analyst, site=plant.site, reason="A typical year", **usual | values)
