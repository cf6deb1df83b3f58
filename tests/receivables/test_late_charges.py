from decimal import Decimal

import pytest
from django.urls import reverse

from settlements.receivables.models import LateCharge
from settlements.receivables.operations import late_charges, payments
from tests.receivables.helpers import account, go_to, line, mail_to, pay, stored_bill
from tests.world import api_of, browser_of


@pytest.fixture
def bill(world):
    """Its last day is August 4."""
    return stored_bill(world.foundry, "1000.13", late_percent=4)


def charged(day="2025-08-05"):
    go_to(day)
    late_charges.charge_due()
    return list(LateCharge.objects.values_list("amount", flat=True))


def test_a_late_charge_is_made_once_and_only_after_the_last_day(world, bill):
    assert charged("2025-08-04") == []
    assert charged() == charged("2025-12-01") == [Decimal("40.01")]
    assert account(world.foundry).balance == Decimal("1040.14")
    assert len(mail_to(world.foundry.operator, "late_charge.made")) == 1


def test_a_tariff_without_a_late_charge_makes_none(world):
    stored_bill(world.foundry, 1000)
    assert charged() == []


@pytest.mark.parametrize(("received", "expected"), [("2025-08-04", []), ("2025-08-05", [Decimal("40.01")])])
def test_the_day_of_receipt_decides(world, bill, received, expected):
    go_to("2025-08-06")
    pay(world.foundry, "1000.13", on=received)
    assert charged("2025-08-06") == expected


def test_only_the_unpaid_part_bears_it(world, bill):
    pay(world.foundry, "900.13")
    assert charged() == [4]


def test_adjustments_do_not_bear_it(world):
    stored_bill(world.foundry, 1000, line(500, "Penalty", "adjustment"), items=["charge:1"], late_percent=4)
    assert charged() == [40]


def test_what_a_correction_took_off_does_not_bear_it(world, bill):
    go_to("2025-08-05")
    stored_bill(world.foundry, 500, corrects=bill, late_percent=4)
    assert charged() == [20]


def test_a_returned_payment_makes_the_bill_late_after_all(world, bill):
    payment = pay(world.foundry, "1000.13")
    assert charged() == []
    payments.reverse_payment(world.analyst, payment, reason="Bounced")
    assert charged() == [Decimal("40.01")]


def test_the_bill_says_so_when_a_payment_recorded_later_came_in_time(world, bill):
    charged()
    pay(world.foundry, "1000.13", on="2025-08-01")
    assert "nothing was owed by then" in browser_of(world.analyst).get(reverse("bill-receivables", args=[bill.pk])).text


def test_a_waiver_needs_a_reason_and_the_charge_does_not_come_back(world, bill):
    charged()
    api, url = api_of(world.analyst), f"/api/v1/late-charges/{bill.late_charge.pk}/waive/"
    bodies = [{}, {"reason": "First time"}, {"reason": "Again"}]
    assert [api.post(url, body, format="json").status_code for body in bodies] == [400, 200, 409]
    assert len(charged("2025-09-01")) == 1
    assert account(world.foundry).balance == account(world.foundry).overdue == Decimal("1000.13")
    assert api.get(f"/api/v1/accounts/{world.foundry.customer.pk}/").json()["balance"] == "1000.13"
