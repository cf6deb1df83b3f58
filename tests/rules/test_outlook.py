from dataclasses import replace
from fractions import Fraction

from hypothesis import example, given
from hypothesis import strategies as st

from tariffs.cases.statements import calculate
from tariffs.rules.power_exchange.outlook import outlook
from tests.rules.builders import REFERENCES, at, case_of, earlier, event, july, july_load, series_kw, span

NOON = at("12:00")


def holding(case, levels_kw):
    return calculate(replace(case, series={"load": series_kw(case.period.start, levels_kw)}))


@given(
    nomination_kw=st.integers(1, 12_000),
    ahead=st.lists(st.tuples(st.integers(1, 3000), st.integers(1000, 7000)), max_size=3),
    followed=st.booleans(),
    interrupted=st.booleans(),
)
# Serving the second acceptance takes the load below the baseline of the first, which then takes its share too.
@example(nomination_kw=1000, ahead=[(500, 3800), (1000, 5000)], followed=False, interrupted=False)
def test_each_stated_level_settles_as_stated(nomination_kw, ahead, followed, interrupted):
    case = event(
        [None] * 4,
        nomination_kw=nomination_kw,
        price="0.337",
        penalty=True,
        firm_kw=3000,
        earlier_acceptances=[earlier(*each) for each in ahead],
        later_acceptances=[span("14:30", "16:00")] * followed,
        interruptions=[span("14:45", "16:00")] * interrupted,
    )
    view = outlook(case, NOON)
    assert holding(case, [level.target_kw for level in view.levels]).total == -view.credit_usd
    assert holding(case, [-(10**5)] * 4).total == -view.most_credit_usd
    assert holding(case, [10**5] * 4).total == view.worst_penalty_usd

    required_kw = [10**5 if level.required_kw is None else level.required_kw for level in view.levels]
    at_the_edge = holding(case, required_kw)
    assert at_the_edge.facts["noncompliant_intervals"] == 0
    assert [each.required_kw for each in at_the_edge.intervals] == [level.required_kw for level in view.levels]
    just_above = holding(case, [kw + Fraction(1, 1000) for kw in required_kw])
    assert just_above.facts["noncompliant_intervals"] == 4 - interrupted


def test_the_single_figures_are_the_lowest_of_the_period():
    view = outlook(event([None] * 8, penalty=True, negotiated_shape_kw=[5000] * 15 + [4000] * 9), NOON)
    assert (view.target_kw, view.required_kw, view.is_estimate) == (3000, 3300, False)


def test_no_level_is_required_where_no_penalty_can_arise():
    for case in (event([None]), event([None], penalty=True, parameters={"tolerance_percent": 100})):
        view = outlook(case, NOON)
        assert (view.required_kw, view.worst_penalty_usd) == (None, 0)


def test_an_unknown_baseline_still_gives_the_money():
    view = outlook(event([None] * 4, reference_intervals=REFERENCES), NOON)
    assert (view.levels, view.credit_usd) == ([], 500)
    assert "not known yet" in view.caveat


def test_levels_are_an_estimate_until_the_references_are_read():
    assert not outlook(case_of(july_load(), reference_intervals=REFERENCES), NOON).is_estimate
    view = outlook(case_of(july_load({15: None}), reference_intervals=REFERENCES), NOON)
    assert view.target_kw == 4000
    assert "not yet scaled" in view.caveat


def test_last_weeks_shape_stands_in_until_friday():
    view = outlook(case_of(july_load(), reference_intervals=REFERENCES, agreed_days=[july(1)]), at("2025-07-10T12:00"))
    assert not view.is_estimate
    case = event([None], "2025-07-22T14:00", reference_intervals=REFERENCES)
    assert "2025-07-18 is still to come" in outlook(replace(case, series={"load": july_load()}), NOON).caveat


def test_levels_are_an_estimate_while_an_earlier_acceptances_baseline_is():
    other = span("14:00", "15:00") | {"nomination_kw": 500, "reference_intervals": REFERENCES}
    assert "earlier acceptance" in outlook(case_of(july_load({15: None}), earlier_acceptances=[other]), NOON).caveat


def test_a_shape_that_can_never_be_scaled_says_so():
    view = outlook(case_of(july_load({1: 0}), reference_intervals=REFERENCES, agreed_days=[july(1)]), NOON)
    assert view.levels == []
    assert "cannot be scaled" in view.caveat
