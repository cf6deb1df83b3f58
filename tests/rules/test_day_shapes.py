from datetime import date
from fractions import Fraction

import pytest

from baselines.methods.shapes import Shape
from common.errors import Refused
from tariffs.cases.statements import calculate
from tests.rules.builders import ZONE, event, july, july_load, load_of


def shape_of(day):
    """Each reading is its clock time, as 130 for 01:30, plus 5,000 in a repeated hour."""
    load = load_of(day, day, lambda local: local.hour * 100 + local.minute + 5000 * local.fold)
    return list(Shape.of_day(load, day, ZONE).slots_kw)


def test_a_25_hour_day_gives_its_first_one_o_clock():
    assert shape_of(date(2025, 11, 2)) == shape_of(july(15))


def test_a_23_hour_day_fills_two_o_clock_from_one():
    ordinary = shape_of(july(15))
    assert shape_of(date(2025, 3, 9)) == [*ordinary[:8], 100, 115, 130, 145, *ordinary[12:]]


@pytest.mark.parametrize(("start", "hours"), [("2025-11-02T00:00", [0, 1, 1, 2]), ("2025-03-09T00:00", [0, 1, 3, 4])])
def test_an_event_across_a_clock_change_follows_the_clock(start, hours):
    statement = calculate(event([0] * 16, start, negotiated_shape_kw=list(range(24))))
    assert statement.facts["baseline_kw"] == [hour for hour in hours for _ in range(4)]


def test_an_average_is_not_rounded():
    shape = Shape.average(july_load({1: 1, 2: 1, 3: 2}), [july(1), july(2), july(3)], ZONE)
    assert set(shape.slots_kw) == {Fraction(4, 3)}


def test_an_entered_shape_has_24_or_96_values():
    assert Shape.entered(range(96)).slots_kw == tuple(range(96))
    with pytest.raises(Refused, match="not 48"):
        Shape.entered(range(48))
