import pytest
from django.urls import reverse

from settlements.receivables.models import Payment
from settlements.receivables.operations import payments
from tests.receivables.helpers import pay
from tests.world import api_of, browser_of

SAME = {"amount": "100", "received_on": "2025-07-15", "reference": "check 1", "request_key": "a"}


def post(world, values):
    return browser_of(world.analyst).post(reverse("payment-new", args=[world.foundry.customer.pk]), values)


def test_the_page_asks_before_it_records_the_same_payment_again(world):
    pay(world.foundry, 100)
    asked = post(world, SAME)
    assert "Is this a second payment?" in asked.text
    assert "The payment is recorded" not in asked.text
    assert Payment.objects.count() == 1
    assert [post(world, dict(asked.context["posted"])).status_code for _ in range(2)] == [302, 302]
    assert Payment.objects.count() == 2


@pytest.mark.parametrize("other", [{"amount": "101"}, {"received_on": "2025-07-14"}, {"reference": "Check 2"}])
def test_a_payment_that_differs_is_not_asked_about(world, other):
    pay(world.foundry, 100)
    assert post(world, SAME | other).status_code == 302


def test_a_reversed_payment_is_no_reason_to_ask(world):
    payments.reverse_payment(world.analyst, pay(world.foundry, 100), reason="Wrong bill")
    assert post(world, SAME).status_code == 302


def test_the_api_does_not_ask(world):
    pay(world.foundry, 100)
    body = {"customer": world.foundry.customer.pk, "amount": "100", "received_on": "2025-07-15", "reference": "Check 1"}
    assert api_of(world.analyst).post("/api/v1/payments/", body, format="json").status_code == 201
