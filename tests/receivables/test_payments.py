from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from random import Random

import pytest
from django.db import IntegrityError, connection, transaction
from django.urls import reverse

from accounts import audit
from accounts.models import Customer
from common.errors import Conflict
from settlements.receivables.models import Payment
from settlements.receivables.operations import payments
from settlements.receivables.queries import balances
from tests.receivables.helpers import account, go_to, mail_to, pay, still_open, stored_bill, stored_invoice
from tests.world import api_of, browser_of

FORM = {"amount": "1,200.50", "received_on": "2025-07-14", "reference": "Wire 7", "request_key": "once"}


@pytest.fixture
def bills(world):
    return stored_bill(world.foundry, 1000, month=5), stored_bill(world.foundry, 500)


def test_a_payment_goes_to_the_oldest_amount_first(world, bills):
    pay(world.foundry, 1200)
    assert still_open(*bills) == [0, 300]


def test_a_payment_goes_to_the_bill_it_names_and_the_rest_to_the_oldest(world, bills):
    pay(world.foundry, 600, bill=bills[1])
    assert still_open(*bills) == [900, 0]


def test_a_payment_can_name_a_weekly_invoice(world, bills):
    invoice = stored_invoice(world.foundry, 70)
    pay(world.foundry, 70, invoice=invoice)
    assert account(world.foundry).row_of(("invoice", invoice.pk)).open_amount == 0
    assert still_open(*bills) == [1000, 500]


def test_a_downward_correction_comes_off_its_own_bill(world, bills):
    stored_bill(world.foundry, 400, corrects=bills[1])
    assert still_open(*bills) == [1000, 400]


def test_an_overpayment_is_a_credit_that_pays_the_next_bill(world):
    pay(world.foundry, 700)
    assert "$700.00 in credit" in browser_of(world.foundry.viewer).get(reverse("own-account"), follow=True).text
    assert still_open(stored_bill(world.foundry, 1000)) == [300]


def test_a_draft_is_not_on_the_account_and_cannot_be_paid(world):
    draft = stored_bill(world.foundry, 1000, draft=True)
    assert account(world.foundry).rows == []
    body = {"customer": world.foundry.customer.pk, "amount": "5", "received_on": "2025-07-14", "reference": "x"}
    assert "bill" in api_of(world.analyst).post("/api/v1/payments/", body | {"bill": draft.pk}, format="json").json()


def test_an_amount_is_overdue_from_the_day_after_it_is_due(world, bills):
    go_to("2025-08-04")
    assert account(world.foundry).overdue == 0
    go_to("2025-08-05")
    assert account(world.foundry).overdue == 1500


def test_a_double_click_records_one_payment_even_if_it_pays_the_bill_off(world, bills):
    url, browser = reverse("payment-new", args=[world.foundry.customer.pk]), browser_of(world.analyst)
    assert 'value="500.00"' in browser.get(url, {"bill": bills[1].pk}).text
    assert [browser.post(url, FORM | {"bill": bills[1].pk}).status_code for _ in range(2)] == [302, 302]
    assert account(world.foundry).balance == Decimal("299.50")
    assert len(mail_to(world.foundry.viewer, "payment.recorded")) == 1
    assert browser.post(url, FORM | {"amount": "3"}).status_code == 409


def test_simultaneous_repeats_record_one_payment(committed_world):
    def send(_):
        try:
            return pay(committed_world.foundry, 10, request_key="same").pk
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(send, range(4)))) == 1


@pytest.mark.parametrize(
    ("field", "value"),
    [("amount", "0"), ("amount", "-5"), ("amount", "1.005"), ("received_on", "2025-07-16"), ("reference", " ")],
)
def test_a_bad_payment_is_refused_beside_its_field(world, field, value):
    url = reverse("payment-new", args=[world.foundry.customer.pk])
    assert list(browser_of(world.analyst).post(url, FORM | {field: value}).context["form"].errors) == [field]
    assert not Payment.objects.exists()


def test_a_payment_cannot_name_another_customers_bill(world):
    other = stored_bill(world.plant("mill"), 10)
    url = reverse("payment-new", args=[world.foundry.customer.pk])
    assert list(browser_of(world.analyst).post(url, FORM | {"bill": other.pk}).context["form"].errors) == ["bill"]


def test_a_reversal_stays_on_the_account_and_opens_the_bill_again(world, bills):
    payment = pay(world.foundry, 1000)
    answer = api_of(world.analyst).post(f"/api/v1/payments/{payment.pk}/reverse/", {"reason": "Bounced"}, format="json")
    assert answer.json()["reversal"]["reason"] == "Bounced"
    entries = api_of(world.foundry.viewer).get(f"/api/v1/accounts/{world.foundry.customer.pk}/entries/").json()
    assert [each["balance"] for each in entries] == ["1000.00", "1500.00", "500.00", "1500.00"]
    assert still_open(*bills) == [1000, 500]
    assert audit.history(world.foundry.viewer, payment).last().reason == "Bounced"
    with pytest.raises(Conflict):
        payments.reverse_payment(world.analyst, payment, reason="Again")


def test_the_database_refuses_to_change_a_payment(world):
    pay(world.foundry, 10)
    with pytest.raises(IntegrityError), transaction.atomic():
        Payment.objects.update(amount=20)


def test_the_export_of_an_account_keeps_a_reason_as_text(world):
    payments.reverse_payment(world.analyst, pay(world.foundry, 10), reason="=1+1")
    assert (
        ",'=1+1,"
        in browser_of(world.analyst).get(reverse("account", args=[world.foundry.customer.pk]) + "?export").text
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_balance_is_what_was_billed_less_what_was_paid_whatever_the_order(world, seed):
    random = Random(seed)

    def amounts(count, lowest):
        return [Decimal(random.randint(lowest, 10**8)) / 100 for _ in range(count)]

    totals, corrected, paid = amounts(4, -(10**7)), amounts(2, 0), amounts(6, 1)
    named = [random.choice([None, 0, 1, 2, 3]) for _ in paid]
    expected = sum(corrected + totals[2:]) - sum(paid[1:])
    outcomes = []
    for plant in (world.plant("first"), world.plant("second")):
        bills = [stored_bill(plant, total, month=month) for month, total in enumerate(totals, 1)]
        steps = [("correct", 0), ("correct", 1), *(("pay", place) for place in range(len(paid)))]
        random.shuffle(steps)
        for step, place in steps:
            if step == "correct":
                stored_bill(plant, corrected[place], corrects=bills[place])
            else:
                payment = pay(plant, paid[place], bill=None if named[place] is None else bills[named[place]])
                if place == 0:
                    payments.reverse_payment(world.analyst, payment, reason="Bounced")
        found = account(plant)
        assert found.balance == balances.with_balances(Customer.objects).get(pk=plant.customer.pk).balance == expected
        assert sum(row.open_amount or 0 for row in found.rows) == max(expected, 0)
        outcomes.append(still_open(*bills))
    assert outcomes[0] == outcomes[1]


def test_a_search_of_an_account_keeps_each_entrys_balance(world, bills):
    pay(world.foundry, 1200)
    browser, page = browser_of(world.analyst), reverse("account", args=[world.foundry.customer.pk])
    assert [row.balance for row in browser.get(page, {"q": "PAYMENT 1,200"}).context["page"]] == [300]
    assert "Nothing matches" in browser.get(page, {"q": "payment 500"}).text
