from fractions import Fraction

import numpy as np
import pytest

from common.errors import Refused
from common.times import Period
from metering import series_csv
from metering.series import MissingData, add, exact_sum
from tests.rules.builders import ZONE, at, series_kw

HALF_HOUR = Period(at("14:00"), at("14:30"))


def test_short_readings_add_up_to_quarter_hours_and_exports_are_netted():
    load = series_kw(at("14:00"), [12, 24, 36, 120, -240, 12], minutes=5)
    assert load.summed(15, HALF_HOUR).demands_kw() == [24, -36]


def test_one_gap_or_estimate_marks_its_whole_block():
    load = series_kw(at("14:00"), [12, None, 12, 12, 12, 12], minutes=5)
    load.estimated[4] = True
    blocks = load.summed(15, HALF_HOUR)
    assert (blocks.known.tolist(), blocks.estimated.tolist()) == ([False, True], [False, True])


@pytest.mark.parametrize("minutes", [10, 30, 60])
def test_readings_that_do_not_add_up_to_quarter_hours_are_refused(minutes):
    with pytest.raises(Refused, match=f"are {minutes} minutes long"):
        series_kw(at("14:00"), [60] * 6, minutes).summed(15, HALF_HOUR)


def test_readings_off_the_clock_are_refused():
    with pytest.raises(Refused, match="not aligned"):
        series_kw(at("13:55"), [4] * 4).summed(15, HALF_HOUR)


def test_what_lies_outside_a_series_is_a_gap_and_the_first_is_named():
    window = series_kw(at("14:00"), [4, 4]).window(Period(at("13:30"), at("15:00")))
    with pytest.raises(MissingData, match=r"load series has a gap from 2025-07-15 13:30 CDT.*1 more") as refusal:
        window.require("load", ZONE)
    assert refusal.value.gaps == [Period(at("13:30"), at("14:00")), Period(at("14:30"), at("15:00"))]


def test_a_gap_in_one_meter_is_a_gap_in_the_sum():
    total = add([series_kw(at("14:00"), [100, 100]), series_kw(at("14:00"), [12, 12, 12], minutes=5)])
    assert (total.known.tolist(), total.total()) == ([True, False], 28)


def test_a_sum_does_not_overflow():
    assert exact_sum(np.array([2**62] * 8 + [-1], np.int64)) == 2**65 - 1


def test_plain_text_keeps_values_gaps_and_estimates_through_the_repeated_hour():
    load = series_kw(at("2025-11-02T01:30-05:00"), [Fraction(4, 10**6), None, -8, 0, 10**6])
    load.estimated[2] = True
    again = series_csv.parse(series_csv.write(load, ZONE), 15)
    assert again.period == load.period
    for name in ("values", "known", "estimated"):
        assert getattr(again, name).tolist() == getattr(load, name).tolist()
