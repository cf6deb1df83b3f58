"""A dispute's credit takes with it the tax that was charged on the disputed line."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from django.urls import reverse

from common.times import Period
from settlements.bills.models import Charge
from settlements.bills.operations import charges
from settlements.receivables.operations import disputes
from settlements.receivables.queries import taxes
from tariffs.riders import operations as riders
from tariffs.rules.base import Case, Change, Statement
from tariffs.rules.billing import Lines
from tariffs.rules.shared import additions
from tests.approvals.helpers import request_of, require
from tests.bills.helpers import JUNE, issued_bill
from tests.world import CHICAGO, api_of, browser_of


def add_tax(world, label, percent, first_date=JUNE, **options):
    return riders.add(
        world.analyst, label=label, kind="percent", value=percent, first_date=first_date, source="x", **options
    )


def dispute_of(world, place=1):
    bill = issued_bill(world, world.foundry)
    place = place if place > 0 else len(bill.result["lines"]) + 1 + place
    return disputes.open_dispute(world.foundry.operator, bill=bill, line=place, text="Too high")


def credited(world, dispute, credit=1000, **options):
    disputes.resolve(world.analyst, dispute, outcome="adjustment", credit=Decimal(credit), text="Agreed", **options)
    return -dispute.messages.last().adjustment.amount


@pytest.mark.parametrize(("credit", "total"), [(1000, "1081.50"), (-1000, "-1081.50")])
def test_a_tax_on_a_tax_goes_too(world, credit, total):
    add_tax(world, "Franchise fee", 3)
    add_tax(world, "Sales tax", 5)
    assert credited(world, dispute_of(world), credit) == Decimal(total)


def test_a_tax_that_changed_in_the_month_counts_by_its_days_and_is_rounded_once(world):
    tax = add_tax(world, "Sales tax", 4)
    riders.supersede(world.analyst, tax, value=Decimal(7), first_date=date(2025, 6, 11), source="x")
    # 4% for 10 days and 7% for 20 make 6%. Rounded apart, the two would come to $0.00 and $0.00.
    assert credited(world, dispute_of(world), "0.10") == Decimal("0.11")


def test_a_tax_on_other_lines_stays(world):
    riders.add(world.analyst, label="Fund", kind="amount", value=500, first_date=JUNE, source="x")
    add_tax(world, "Tax on riders", 10, lines=["rider."])
    add_tax(world, "Late tax", 6, date(2025, 6, 16))
    assert credited(world, dispute_of(world)) == Decimal("1030.00")


def test_a_disputed_tax_bears_only_the_taxes_after_it(world):
    add_tax(world, "Franchise fee", 3)
    add_tax(world, "Sales tax", 5)
    assert credited(world, dispute_of(world, -2)) == Decimal("1050.00")


def test_an_entered_charge_bears_no_tax(world):
    add_tax(world, "Sales tax", 5)
    entered = {"kind": "adjustment", "amount": Decimal(2000), "day": JUNE, "reference": "Repairs"}
    charges.enter_charge(world.analyst, site=world.foundry.site, **entered)
    assert credited(world, dispute_of(world, -1)) == 1000


def test_an_amount_can_include_its_tax(world):
    add_tax(world, "Sales tax", 5)
    assert credited(world, dispute_of(world), includes_tax=True) == 1000


def test_a_tariffs_own_tax_follows_lines_that_were_shared_out_by_days():
    def calculate(case):
        energy_usd, tax_percent = case.terms
        lines = Lines(case)
        lines.charge("fixed", "Fixed", 1, "month", 100, "x")
        lines.charge("energy", "Energy", 1, "kWh", energy_usd, "x")
        lines.percent("taxes", "Taxes", tax_percent, lines, "x")
        return Statement(list(lines), {})

    case = Case("made-up", CHICAGO, Period.of_days(JUNE, date(2025, 6, 30), CHICAGO), (900, 3), None, {})
    lines = additions.with_changes(replace(case, changes=[Change(date(2025, 6, 11), (600, 6), None)]), calculate).lines
    assert [line.code for line in lines] == ["fixed", "energy", "energy", "taxes", "taxes"]
    assert [sum(taxes.rates_on(lines, index)) for index in range(4)] == [Fraction(each, 100) for each in (5, 3, 6, 0)]


def test_the_analyst_and_the_customer_see_the_parts(world):
    add_tax(world, "Sales tax", "5.5")
    dispute, browser = dispute_of(world), browser_of(world.analyst)
    preview = api_of(world.analyst).post(
        f"/api/v1/disputes/{dispute.pk}/credit-preview/", {"credit": "200"}, format="json"
    )
    assert preview.data == {"amount": "200.00", "taxes": [{"label": "Sales tax", "amount": "11.00"}], "total": "211.00"}
    url = reverse("dispute-resolve", args=[dispute.pk])
    asked = browser.post(url, {"outcome": "adjustment", "credit": "200", "text": "Agreed"})
    assert "Sales tax: $11.00 credit" in asked.text
    assert not Charge.objects.exists()
    browser.post(url, dict(asked.context["posted"]))
    assert Charge.objects.get(amount="-211.00").reference.startswith(f"Dispute {dispute.pk}: ")
    page = browser_of(world.foundry.viewer).get(dispute.get_absolute_url()).text
    assert "Before tax: $200.00 credit; Sales tax: $11.00 credit" in page


def test_a_second_person_approves_the_credit_with_its_tax(world):
    add_tax(world, "Sales tax", 5)
    dispute = dispute_of(world)
    require(world, entered_charges=True)
    request = request_of(
        disputes.resolve, world.analyst, dispute, outcome="adjustment", credit=Decimal(100), text="Yes"
    )
    assert request.details == ["Before tax: $100.00 credit", "Sales tax: $5.00 credit"]
    assert not Charge.objects.exists()
    browser_of(world.administrator).post(reverse("approval-approve", args=[request.pk]))
    assert dispute.messages.last().adjustment.amount == -105
