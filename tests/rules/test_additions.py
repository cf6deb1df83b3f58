from dataclasses import replace
from datetime import date
from decimal import Decimal

from tariffs.cases.statements import calculate
from tariffs.rules.billing_inputs import Rider
from tests.rules.test_oppd_261m import case


def taxed(*riders):
    return calculate(replace(case(market_adder="0.001"), riders=riders))


def tax(percent, **more):
    return Rider(label="Sales tax", kind="percent", value=Decimal(percent), **more)


def test_a_tax_that_changes_inside_the_period_does_not_tax_its_own_first_part():
    bill = taxed(tax(4, last_date=date(2025, 6, 15)), tax(6, first_date=date(2025, 6, 16)))
    assert [line.amount for line in bill.lines[-2:]] == [Decimal("22585.00"), Decimal("33877.50")]
    assert bill.total == taxed(tax(5)).total


def test_a_percentage_of_lines_that_the_bill_lacks_is_pointed_out():
    assert not taxed(tax(5, lines=("demand",))).warnings
    assert "names no line" in taxed(tax(5, lines=("demnad",))).warnings[0]
