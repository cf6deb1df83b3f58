from datetime import date
from decimal import Decimal

import pytest

from accounts import clock
from baselines.models import BaselineVersion
from common.errors import Refused
from metering.operations import meters
from programs.otter_tail import operations as cbl
from programs.otter_tail import queries as contracted
from tests.baselines.helpers import agree, propose_cbl
from tests.world import at, flat


def adjust(plant, ground, first_date, **values):
    return cbl.adjust(plant.world.analyst, site=plant.site, ground=ground, first_date=first_date, reason="x", **values)


def recontract(plant, first_date=date(2026, 8, 1), **values):
    return cbl.recontract(plant.world.analyst, site=plant.site, first_date=first_date, reason="x", **values)


def peak_kw(plant, day):
    return contracted.cbl(plant.site, day).series.peak_kw()


def test_a_cbl_is_the_years_hours_with_each_months_demands(plant):
    plant.report("2025-02-10T09:00", "2025-02-10T09:15", 1400)
    kvarh = flat("2024-07-01T00:00", "2025-07-01T00:00", 300)
    meters.store_readings(plant.world.analyst, plant.meter, {"reactive": kvarh}, "a test")
    agree(plant, propose_cbl(plant, shutdown_days=[date(2025, 12, 26)]))
    february, march = (contracted.cbl(plant.site, date(2026, month, 5)) for month in (2, 3))
    assert (len(february.series), february.series.total()) == (8760, 8_760_100)
    assert (february.demand_kw, march.demand_kw, march.reactive_kvar) == (1400, 1000, 300)
    assert march.shutdown_days == (date(2025, 12, 26),)


def test_corrected_readings_do_not_change_what_was_proposed(plant):
    version = propose_cbl(plant)
    plant.report("2025-02-10T09:00", "2025-02-10T10:00", 5000)
    agree(plant, version)
    assert peak_kw(plant, date(2025, 8, 1)) == 1000


def test_a_gap_is_named_and_nothing_is_stored(world):
    world.foundry.report("2024-07-01T00:00", "2025-01-10T08:00", 1000)
    world.foundry.report("2025-01-10T09:00", "2025-07-01T00:00", 1000)
    with pytest.raises(Refused, match="meter M-foundry from 2025-01-10 08:00 CST to 2025-01-10 09:00 CST"):
        propose_cbl(world.foundry)
    assert not BaselineVersion.objects.exists()


def test_a_gap_in_reactive_readings_is_not_taken_as_zero(plant):
    kvarh = flat("2025-01-01T00:00", "2025-07-01T00:00", 300)
    meters.store_readings(plant.world.analyst, plant.meter, {"reactive": kvarh}, "a test")
    with pytest.raises(Refused, match="kVArh readings are missing: meter M-foundry from 2024-07-01"):
        propose_cbl(plant)
    assert propose_cbl(plant, reactive_kvar=[Decimal(250)] * 12).cbl_year.reactive_kvar[0] == 250


def test_hourly_readings_need_the_billing_demands_entered(world):
    world.foundry.report("2024-07-01T00:00", "2025-07-01T00:00", 1000, 60)
    with pytest.raises(Refused, match="Enter the twelve billing demands"):
        propose_cbl(world.foundry)


def test_the_base_year_lies_within_the_24_months_before_service(plant):
    for first_date, message in [(date(2026, 7, 2), "within the 24 months"), (date(2025, 6, 30), "must end before")]:
        with pytest.raises(Refused, match=message):
            propose_cbl(plant, first_date=first_date)
    propose_cbl(plant, first_date=date(2026, 7, 1))


def test_adjustments_add_up_from_their_dates_and_an_extraordinary_one_ends(plant):
    agree(plant, propose_cbl(plant))
    agree(plant, adjust(plant, "efficiency", date(2025, 9, 10), percent=Decimal(-10)))
    agree(plant, adjust(plant, "extraordinary", date(2025, 10, 1), last_date=date(2025, 10, 5), percent=Decimal(-100)))
    agree(plant, adjust(plant, "removed", date(2025, 11, 1), energy_kw=Decimal(-50), demand_kw=Decimal(-60)))
    days = [date(2025, 9, 9), date(2025, 9, 10), date(2025, 10, 5), date(2025, 10, 6), date(2025, 11, 1)]
    assert [peak_kw(plant, day) for day in days] == [1000, 900, 0, 900, 850]
    assert contracted.cbl(plant.site, date(2025, 11, 1)).demand_kw == 940
    with pytest.raises(Refused, match="would undo version 4"):
        adjust(plant, "efficiency", date(2025, 10, 20), percent=Decimal(-1))


@pytest.mark.parametrize(
    ("ground", "first_date", "values", "message"),
    [
        ("efficiency", date(2025, 9, 1), {"percent": Decimal(5)}, "only lower"),
        ("added", date(2025, 8, 1), {"energy_kw": Decimal(-5)}, "only raise"),
        ("added", date(2025, 9, 1), {"energy_kw": Decimal(5)}, "must apply from 2025-08-01"),
        ("removed", date(2025, 9, 1), {}, "at least one change"),
        ("removed", date(2025, 7, 1), {"percent": Decimal(-5)}, "nothing to change"),
        ("removed", date(2025, 9, 1), {"percent": Decimal(-5), "last_date": date(2025, 9, 9)}, "permanent"),
    ],
)
def test_an_adjustment_must_suit_its_ground(plant, ground, first_date, values, message):
    agree(plant, propose_cbl(plant))
    with pytest.raises(Refused, match=message):
        adjust(plant, ground, first_date, **values)


def test_recontracting_uses_the_factor_agreed_beforehand_once_a_year(plant):
    agree(plant, propose_cbl(plant))
    with pytest.raises(Refused, match="has not ended"):
        recontract(plant)
    clock.move_to(at("2026-08-03T09:00"))
    plant.report("2025-08-01T00:00", "2026-08-01T00:00", 1400)
    with pytest.raises(Refused, match="from 2026-08-01"):
        recontract(plant, date(2026, 7, 1))
    version = agree(plant, recontract(plant, factor=Decimal(1)))
    new = contracted.cbl(plant.site, date(2026, 8, 1))
    assert (new.series.start, new.series.total(), new.demand_kw) == (at("2025-08-01T00:00"), 1100 * 8760, 1100)
    assert (version.cbl_year.factor, peak_kw(plant, date(2026, 7, 31))) == (1, 1000)
    with pytest.raises(Refused, match="from 2027-08-01"):
        recontract(plant, date(2026, 9, 1))


def test_recontracting_again_from_the_same_date_does_not_apply_the_factor_twice(plant):
    agree(plant, propose_cbl(plant))
    clock.move_to(at("2026-08-03T09:00"))
    for kw in (1400, 1800):
        plant.report("2025-08-01T00:00", "2026-08-01T00:00", kw)
        agree(plant, recontract(plant))
    assert peak_kw(plant, date(2026, 8, 1)) == 1200
