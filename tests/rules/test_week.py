import pytest

from baselines.methods.weekly import candidate_days, governing_friday, judge_week
from common.errors import Refused
from tariffs.cases.statements import calculate
from tests.rules.builders import REFERENCES, ZONE, at, case_of, july, july_load

# The shape of Friday 11 July. 4 July is a holiday, so the business days are the 3rd, 7th, 8th and 9th.
WEEK_KW = {3: 4000, 4: 9000, 5: 100, 6: 100, 7: 6000, 8: 3000, 9: 5000}


def kept(load, extra_holidays=()):
    return [verdict.day.day for verdict in judge_week(load, july(11), ZONE, extra_holidays) if verdict.kept]


def settled(load, **terms):
    return calculate(case_of(load, reference_intervals=REFERENCES, **terms))


@pytest.mark.parametrize(
    ("moment", "friday"),
    [("2025-07-11T14:59:59", 4), ("2025-07-11T15:00", 11), ("2025-07-17T23:45", 11), ("2025-07-18T00:00", 11)],
)
def test_a_shape_governs_from_friday_at_three(moment, friday):
    assert governing_friday(at(moment), ZONE) == july(friday)


def test_the_week_runs_from_thursday_to_wednesday():
    assert candidate_days(july(11)) == [july(day) for day in range(3, 10)]


def test_days_off_are_dropped_before_the_highest_and_lowest():
    assert kept(july_load(WEEK_KW)) == [3, 9]


@pytest.mark.parametrize(("daily_kw", "days"), [({}, [8, 9]), ({7: 6000, 9: 6000}, [8, 9]), ({9: 6000}, [7, 8])])
def test_a_tie_drops_the_earlier_day(daily_kw, days):
    assert kept(july_load(daily_kw)) == days


def test_a_day_with_a_gap_is_dropped_before_the_highest_and_lowest():
    assert kept(july_load(WEEK_KW, {"2025-07-07T23:45": None})) == [3]


def test_an_extra_holiday_is_dropped():
    assert settled(july_load(WEEK_KW), extra_holidays=[july(8)]).facts["days"] == [july(9)]


def test_two_usable_days_leave_no_shape():
    with pytest.raises(Refused, match=r"No day is left.*agreed days or a negotiated shape"):
        settled(july_load({3: None, 7: None}))


def test_agreed_days_are_averaged_as_they_are():
    statement = settled(july_load(WEEK_KW), agreed_days=[july(5), july(4)])
    assert statement.facts["days"] == [july(4), july(5)]
    assert statement.workings["references"][0].shape_kw == 4550


def test_a_gap_in_an_agreed_day_or_a_reference_interval_refuses():
    with pytest.raises(Refused, match="gap from 2025-07-02 03:00"):
        settled(july_load(changes={"2025-07-02T03:00": None}), agreed_days=[july(1), july(2)])
    with pytest.raises(Refused, match="gap from 2025-07-15 10:15"):
        settled(july_load(changes={"10:15": None}))


def test_the_shape_is_scaled_by_the_ratio_of_the_summed_references():
    changes = {"2025-07-01T10:00": 1000, "2025-07-01T10:15": 2000, "10:00": 1500, "10:15": 500}
    statement = settled(july_load(changes=changes), agreed_days=[july(1)])
    assert str(statement.facts["baseline_kw"][0]) == "3333.333"


def test_a_shape_without_energy_in_the_references_is_refused():
    with pytest.raises(Refused, match="cannot be scaled"):
        settled(july_load({1: 0}), agreed_days=[july(1)])


@pytest.mark.parametrize(
    ("moment", "marked"),
    [
        ("2025-07-03T01:00", True),
        ("2025-07-07T01:00", True),
        ("2025-07-05T01:00", False),
        ("10:00", True),
        ("14:45", True),
        ("12:00", False),
    ],
)
def test_a_statement_is_marked_estimated_only_by_readings_that_bear_on_it(moment, marked):
    load = july_load(WEEK_KW)
    load.estimated[load.index(at(moment))] = True
    assert settled(load).facts["estimated"] is marked
