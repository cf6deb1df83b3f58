from dataclasses import replace

import numpy as np
import pytest

from common.errors import Refused
from common.times import Period
from metering.quality import estimation, validation
from metering.series import MICRO, Series
from tests.world import CHICAGO, at, flat


def plant(days=21, start="2025-06-30T00:00", seed=1):
    """1,000 kWh an interval in weekday shifts, and 200 at other times, with noise."""
    place = np.arange(days * 96)
    working = (place // 96 % 7 < 5) & (place % 96 >= 24) & (place % 96 < 80)
    noise = np.random.default_rng(seed).normal(1, 0.05, len(place))
    return Series.of(at(start), 15, (np.where(working, 1000, 200) * noise * MICRO).astype(np.int64))


def found(series):
    return [(each.kind, each.period.describe(CHICAGO), each.blocks) for each in validation.suspicions(series)]


def test_an_ordinary_plant_and_its_load_reduction_are_not_flagged():
    series = plant()
    series.values[series.index(at("14:00")) : series.index(at("17:00"))] //= 10
    assert found(series) == []


@pytest.mark.parametrize(
    ("end", "kw", "kind"), [("14:15", 30_000, "spike"), ("15:00", 0, "zeros"), ("20:00", 3000, "one_value")]
)
def test_a_spike_and_long_runs_are_flagged(end, kw, kind):
    assert found(plant().overlaid([flat("14:00", end, kw)])) == [(kind, f"Tue 2025-07-15 14:00 to {end} CDT", True)]


def test_a_short_run_and_an_estimate_are_not_flagged():
    line = flat("2025-07-16T00:00", "2025-07-17T00:00", 800)
    assert found(plant().overlaid([flat("14:00", "14:45", 0), replace(line, estimated=line.known)])) == []


def test_what_a_meter_does_every_night_is_flagged_but_holds_nothing():
    series = plant()
    series.values[np.arange(len(series)) % 96 < 16] = 0
    assert {(kind, blocks) for kind, _, blocks in found(series)} == {("zeros", False)}


@pytest.mark.parametrize(
    ("factor", "days", "guess"),
    [(4, 1, "kW read as kWh"), (1000, 2, "Wh read as kWh"), (0.25, 7, "kWh read as kW"), (0.001, 1, "MWh")],
)
def test_a_wrong_unit_is_flagged_against_the_meters_history(factor, days, guess):
    new = plant(days, "2025-07-21T00:00", seed=2)
    assert validation.wrong_unit(new, plant()) is None
    assert guess in validation.wrong_unit(replace(new, values=(new.values * factor).astype(np.int64)), plant()).detail


def test_an_idle_weekend_is_not_a_wrong_unit():
    weekend = plant(7, "2025-07-21T00:00").window(Period(at("2025-07-26T00:00"), at("2025-07-28T00:00")))
    assert validation.wrong_unit(weekend, plant()) is None


def with_gap(series, start, end):
    gap = Period(at(start), at(end))
    return series.where((series.starts_unix < gap.start.timestamp()) | (series.starts_unix >= gap.end.timestamp())), gap


def test_a_short_gap_gets_a_straight_line():
    series, gap = with_gap(flat("00:00", "23:00", 100).overlaid([flat("14:45", "15:00", 500)]), "14:00", "14:45")
    made = estimation.estimate(series, gap, "auto", CHICAGO)
    assert (made.series.demands_kw(), made.series.estimated.all()) == ([200, 300, 400], True)


def test_a_long_gap_gets_the_median_of_the_nearest_like_days():
    days = {"07-08": 900, "07-07": 300, "07-06": 1, "07-05": 1, "07-04": 1, "07-03": 400, "07-02": 777}
    series = Series.unknown(Period(at("2025-07-01T00:00"), at("2025-07-10T00:00")), 15)
    series = series.overlaid([flat(f"2025-{day}T08:00", f"2025-{day}T18:00", kw) for day, kw in days.items()])
    made = estimation.estimate(series, Period(at("2025-07-09T10:00"), at("2025-07-09T14:00")), "auto", CHICAGO)
    assert set(made.series.demands_kw()) == {400}
    assert "2025-07-03, 2025-07-07, 2025-07-08" in made.notes[0]


def test_like_days_fill_a_25_hour_day():
    series, gap = with_gap(flat("2025-10-19T00:00", "2025-11-04T00:00", 100), "2025-11-02T00:00", "2025-11-03T00:00")
    assert estimation.estimate(series, gap, "auto", CHICAGO).series.demands_kw() == [100] * 100


def test_an_estimate_never_rests_on_other_estimates():
    series, gap = with_gap(flat("2025-07-01T00:00", "23:00", 100), "14:00", "14:30")
    with pytest.raises(Refused, match="No like day"):
        estimation.estimate(replace(series, estimated=series.known), gap, "auto", CHICAGO)
