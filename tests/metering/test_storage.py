import numpy as np
import pytest
from django.db import IntegrityError, transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from common.times import Period
from metering.models import ChannelDay
from metering.operations import meters
from metering.queries import loads
from metering.series import Series
from tests.world import at, flat


def store(world, series, kind="load"):
    return meters.store_readings(world.analyst, world.foundry.meter, {kind: series}, "a test")[kind]


def kws(world, start, end):
    load = loads.site_load(world.foundry.site, [Period(at(start), at(end))])
    return [kw if known else None for kw, known in zip(load.demands_kw(), load.known, strict=True)]


pieces = st.tuples(st.integers(0, 250), st.lists(st.none() | st.integers(-(10**12), 10**12), min_size=1, max_size=120))


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(["2025-03-08T00:00", "2025-11-01T00:00"]), st.lists(pieces, min_size=1, max_size=4))
def test_what_is_read_back_is_the_last_value_stored_for_each_interval(world, first_day, writes):
    grid, model = Series.unknown(Period(at(first_day), at(first_day) + 400 * flat("00:00", "01:00", 1).step), 15), {}
    with transaction.atomic():
        for offset, values in writes:
            known = np.array([value is not None for value in values])
            store(world, Series.of(grid.start + offset * grid.step, 15, np.array([v or 0 for v in values]), known))
            model |= {offset + place: value for place, value in enumerate(values) if value is not None}
        read = loads.meter_load(world.foundry.meter, grid.period)
        assert {int(place): int(read.values[place]) for place in np.flatnonzero(read.known)} == model
        transaction.set_rollback(True)


def test_a_correction_is_a_new_version_and_the_old_one_can_still_be_read(world):
    store(world, flat("10:00", "11:00", 100))
    plan = store(world, flat("10:30", "11:15", 200))
    assert (plan.added, plan.replaced) == (1, 2)
    meter = world.foundry.meter
    before = loads.channel_series(meter.channels.get(), Period(at("10:00"), at("11:00")), 15, meter.batches.last().pk)
    assert (before.demands_kw(), kws(world, "10:15", "10:45")) == ([100] * 4, [100, 200])
    with pytest.raises(IntegrityError, match="append-only"):
        ChannelDay.objects.update(micros=[])


def test_readings_of_different_lengths_meet_on_one_day(world):
    store(world, flat("10:00", "11:00", 120, minutes=5))
    assert store(world, flat("10:00", "11:00", 120, minutes=60)).days == []
    store(world, flat("11:00", "11:15", 240))
    assert kws(world, "10:45", "11:30") == [120, 240, None]


def test_received_energy_is_netted_and_its_lack_is_a_gap(world):
    store(world, flat("2025-07-14T23:45", "00:30", 100))
    store(world, flat("00:00", "00:15", 130), "export")
    assert kws(world, "2025-07-14T23:45", "00:30") == [100, -30, None]
    assert [gap.channel for gap in loads.gaps(world.foundry.site, [Period(at("00:00"), at("00:30"))])] == ["export"]
