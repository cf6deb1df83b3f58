from decimal import Decimal

import pytest

from common.errors import Refused
from tariffs.cases.statements import as_text, calculate
from tests.rules.builders import amounts, earlier, event, span


def paid_kw(case):
    return [interval.interrupted_kw for interval in calculate(case).intervals]


def test_the_credit_is_energy_times_price():
    assert amounts(calculate(event([4000] * 4))) == {"credit": "-500.00"}


def test_load_above_the_baseline_is_neither_charged_nor_netted():
    assert amounts(calculate(event([9000, 4000]))) == {"credit": "-125.00"}


@pytest.mark.parametrize(("nomination_kw", "cap_kw"), [(1000, 1100), (10_000, 11_000), (20_000, 21_000)])
def test_the_margin_is_the_lesser_of_a_tenth_and_1000_kw(nomination_kw, cap_kw):
    assert paid_kw(event([0], nomination_kw=nomination_kw, negotiated_shape_kw=[50_000] * 24)) == [cap_kw]


@pytest.mark.parametrize(
    ("nomination_kw", "least_kw"), [(1000, "700"), (3333, "2333.1"), (3334, "2334"), (4500, "3500")]
)
def test_a_shortfall_of_exactly_the_tolerance_complies(nomination_kw, least_kw):
    edge_kw = 5000 - Decimal(least_kw)
    case = event([edge_kw, edge_kw + Decimal("0.000004")], nomination_kw=nomination_kw, penalty=True)
    assert [interval.compliant for interval in calculate(case).intervals] == [True, False]


def test_a_noncompliant_interval_pays_on_the_whole_nomination_and_keeps_its_credit():
    statement = calculate(event([4000, 4600], penalty=True))
    assert amounts(statement) == {"credit": "-175.00", "penalty": "137.50"}
    assert str(statement.total) == "-37.50"


def test_an_offer_without_a_penalty_has_no_noncompliant_interval():
    statement = calculate(event([5000]))
    assert (str(statement.total), statement.facts["noncompliant_intervals"]) == ("0.00", 0)


def test_a_waiver_removes_the_penalty_and_keeps_the_count():
    statement = calculate(event([4000, 4600], penalty=True, waived=True))
    assert amounts(statement) == {"credit": "-175.00", "penalty": "0.00"}
    assert statement.facts["noncompliant_intervals"] == 1


def test_a_line_is_rounded_once_and_not_by_interval():
    assert amounts(calculate(event([4999] * 2, price="0.01"))) == {"credit": "-0.01"}


def test_superseded_figures_replace_the_sheets():
    figures = {"margin_percent": 0, "tolerance_limit_kw": 50, "penalty_percent": 200}
    statement = calculate(event([0, 4100], penalty=True, parameters=figures))
    assert amounts(statement) == {"credit": "-237.50", "penalty": "250.00"}


def test_a_cp_i2_interruption_limits_the_baseline_to_the_end_of_the_offer_and_lifts_the_penalty():
    case = event([4400, 2900, 2900, 4400], penalty=True, firm_kw=3000, interruptions=[span("14:29", "14:30")])
    statement = calculate(case)
    assert statement.facts["baseline_kw"] == [5000, 3000, 3000, 3000]
    assert amounts(statement) == {"credit": "-100.00", "penalty": "137.50"}


def test_an_interruption_that_only_touches_the_offer_changes_nothing():
    touching = [span("13:00", "14:00"), span("15:00", "16:00")]
    assert paid_kw(event([4000] * 4, interruptions=touching)) == [1000] * 4


def test_a_firm_level_never_raises_the_baseline():
    assert paid_kw(event([4500], firm_kw=9000, interruptions=[span("13:00", "16:00")])) == [500]


def test_an_acceptance_has_no_margin_while_a_later_one_overlaps_it():
    assert paid_kw(event([0, 0], later_acceptances=[span("14:15", "16:00")])) == [1100, 1000]


def test_earlier_acceptances_are_served_before_the_cap_and_the_compliance_test():
    case = event([3800, 2000, 3800], penalty=True, earlier_acceptances=[earlier(800, end="14:30")])
    assert paid_kw(case) == [400, 1100, 1100]
    assert calculate(case).facts["noncompliant_intervals"] == 1


def test_a_gigawatt_at_ten_thousand_dollars_a_megawatt_hour_is_exact_for_a_month():
    terms = {"nomination_kw": 10**6, "price": 10, "penalty": True, "negotiated_shape_kw": [10**6] * 24}
    statement = calculate(event([Decimal("0.004")] * 2975 + [10**6], **terms))
    assert amounts(statement) == {"credit": "-7437499970.25", "penalty": "2750000.00"}


def test_a_gap_in_the_event_refuses():
    with pytest.raises(Refused, match="load series has a gap from 2025-07-15 14:15 CDT"):
        calculate(event([4000, None, 4000]))


def test_the_text_of_a_full_shutdown_shows_its_load_of_zero():
    case = event([0])
    heading, row = as_text(case, calculate(case)).splitlines()[-2:]
    assert row[heading.index("actual_kw") :].startswith("0 ")
