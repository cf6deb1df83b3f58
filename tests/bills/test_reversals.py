"""Each day is on one live bill, whatever happens to the contracts afterwards."""

import subprocess
from contextlib import suppress
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.db import IntegrityError, transaction
from django.urls import reverse

from accounts import clock
from common.errors import Conflict, Refused
from metering.operations import meters
from negawatt.demo import contracts
from negawatt.operations import verifying
from settlements.bills.models import Bill, BilledDays, BillingPeriod
from settlements.bills.operations import coverage, issuing, running
from settlements.bills.queries import chains
from settlements.documents import pdf
from settlements.receivables.operations import late_charges
from settlements.receivables.queries import balances, ledger
from tariffs.contracts import overlaps
from tariffs.models import Enrolment
from tests.bills.accounts import Account, amend, day, rate
from tests.bills.helpers import JUNE, issued_bill
from tests.world import api_of, at, browser_of, flat


@pytest.fixture
def mill(world):
    return Account(world)


def test_a_backdated_move_to_another_contract_is_one_chain_that_bills_each_month_once(world, mill):
    old = mill.enrol(rate(world, "Small", fixed=100))
    mill.bill(5, 6, 7)
    amend(world, old, last_date="05-31", reason="It outgrew the rate")
    mill.enrol(rate(world, "Large", fixed=250), "06-01")
    drafts = mill.drafts()
    assert [(bill.kind, bill.amount_due) for bill in drafts] == [("reversal", -100), ("bill", 250)] * 2
    assert "does not cover 2025-06-01 to 2025-06-30. Reason: It outgrew the rate\nA separate bill" in drafts[0].cause
    with pytest.raises(Conflict, match=r"Some of its days are on bill 2\. Issue the reversal of that one first"):
        issuing.issue(world.analyst, drafts[1])
    assert issuing.issue_unflagged(world.analyst, drafts[1].billing_period.run) == 0
    review = chains.drafts_with(drafts[1]).chain_of(drafts[1])
    assert (review.count, review.amount_due) == (4, 300)
    mill.issue_all()
    assert (mill.balance, [total for *_, total in mill.live()]) == (600, [100, 250, 250])
    assert sum(Decimal(row[-3]) for row in ledger.rows(drafts[0].billing_period.run)) == 250


def test_a_reversal_reads_as_one_to_the_customer_and_the_bill_comes_back_with_its_contract(world, mill):
    contract = mill.enrol(rate(world, "Small", fixed=100))
    mill.bill(5, 6)
    amend(world, contract, last_date="05-31")
    mill.issue_all()
    reversal = mill.period(6).current
    assert (str(reversal), reversal.total, reversal.amount_due, mill.balance) == ("Reversal 3", 0, -100, 100)
    page = browser_of(mill.plant.viewer)
    assert "This has been reversed by" in page.get(reversal.supersedes.get_absolute_url()).text
    assert page.get(reverse("bill-case", args=[reversal.pk])).status_code == 404
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf.render(reversal), capture_output=True, check=True).stdout
    assert b"This reverses bill 2" in text
    amend(world, contract, last_date=None)
    mill.issue_all()
    assert (mill.period(6).current.version, mill.balance) == (3, 200)


def test_what_a_reversed_bill_carried_goes_to_the_bill_that_takes_its_place(world, mill):
    old = mill.enrol(rate(world, "Small", fixed=100))
    charge = mill.charge(-40, "06-10")
    mill.bill(5, 6)
    amend(world, old, last_date="05-31")
    mill.enrol(rate(world, "Large", fixed=250), "06-01")
    assert [bill.amount_due for bill in mill.drafts()] == [-60, 210]
    mill.issue_all()
    assert (mill.balance, charge.posting.carrier) == (310, mill.period(6).current)


def test_after_a_late_move_out_the_last_bill_carries_it(world, mill):
    contract = mill.enrol(rate(world, "Small", fixed=100))
    mill.charge(-40, "06-10")
    mill.bill(5, 6)
    amend(world, contract, last_date="05-31")
    mill.issue_all()
    assert (mill.balance, mill.live()) == (60, [("05-01", "05-31", 60)])
    amend(world, contract, last_date=None)
    mill.issue_all()
    assert mill.balance == 160


def test_with_no_bill_left_it_stays_on_the_account(world, mill):
    contract = mill.enrol(rate(world, "Small", fixed=100), "06-01")
    charge = mill.charge(-40, "06-10")
    mill.bill(6)
    amend(world, contract, first_date="07-01")
    page = browser_of(world.analyst).get(reverse("bill-chain", args=[mill.drafts()[0].pk]))
    assert page.context["balances"] == ["$60.00", "$40.00 in credit"]
    mill.issue_all()
    assert (mill.balance, charge.posting.carrier) == (-40, None)
    assert api_of(world.analyst).get(f"/api/v1/accounts/{mill.plant.customer.pk}/").json()["balance"] == "-40.00"
    mill.bill(7)
    assert mill.balance == 60


@pytest.mark.parametrize(("before", "after"), [(1, 16), (16, 1)])
@pytest.mark.parametrize("one_by_one", [False, True])
def test_a_corrected_billing_day_moves_days_between_bills_that_rest_on_each_other(
    world, mill, before, after, one_by_one
):
    name = rate(world, "Ratchet", per_kwh="0.05", per_kw=10, ratchet={"percent": 80})
    mill.plant.report("2025-06-20T00:00", "2025-06-21T00:00", 2000)
    contract = mill.enrol(name, "06-01", "07-31", billing_day=before)
    mill.bill(6, 7, *[8] * (before == 16))
    amend(world, contract, terms={"billing_day": after})
    mill.run(*[8] * (after == 16))
    for draft in mill.drafts() * 3 if one_by_one else ():
        with suppress(Conflict):
            issuing.issue(world.analyst, Bill.objects.get(pk=draft.pk))
    assert not (one_by_one and mill.drafts())
    mill.issue_all()
    twin = Account(world, "twin")
    twin.plant.report("2025-06-20T00:00", "2025-06-21T00:00", 2000)
    twin.enrol(name, "06-01", "07-31", billing_day=after)
    twin.bill(6, 7, *[8] * (after == 16))
    assert (mill.live(), mill.balance) == (twin.live(), twin.balance)


def test_a_new_billing_day_from_a_date_makes_one_short_or_long_period(world, mill):
    contract = mill.enrol(rate(world, "Plain", fixed=300))
    amend(world, contract, since="06-16", terms={"billing_day": 16})
    amend(world, contract, since="08-20", terms={"billing_day": 1})
    mill.bill(5, 6, 7, 8, 9)
    assert mill.live() == [
        ("05-01", "05-31", 300),
        ("06-01", "06-15", Decimal("145.16")),
        ("06-16", "07-15", 300),
        ("07-16", "08-15", 300),
        ("08-16", "09-30", 300),
    ]
    assert "46 days, but only one peak" in mill.period(9).current.result["warnings"][0]


def test_a_contract_entered_in_error_is_cancelled_and_the_right_one_takes_its_place(world, mill):
    wrong = mill.enrol(rate(world, "Small", fixed=100))
    mill.bill(5)
    api = api_of(world.analyst)
    for status in (204, 404):
        assert (
            api.post(f"/api/v1/enrolments/{wrong.pk}/cancel/", {"reason": "A slip"}, format="json").status_code
            == status
        )
    mill.enrol(rate(world, "Large", fixed=250))
    assert mill.drafts()[0].cause.startswith(
        "The contract was entered in error, and has been cancelled. Reason: A slip"
    )
    mill.bill(6)
    assert (mill.balance, mill.site.enrolments.count()) == (500, 1)
    statuses = [row.status for row in balances.account_of(mill.plant.customer).rows]
    assert statuses == ["Credited in full", "", "Unpaid", "Unpaid"]


def test_a_draft_whose_contract_has_gone_leaves_its_run(world, mill):
    contract = mill.enrol(rate(world, "Small", fixed=100))
    mill.run(5, 6)
    amend(world, contract, last_date="05-31")
    assert (len(mill.drafts()), BillingPeriod.objects.count()) == (1, 1)


def test_the_database_refuses_a_second_live_bill_for_a_day(world, mill):
    mill.enrol(rate(world, "Small", fixed=100))
    mill.bill(5, 6)
    with pytest.raises(IntegrityError, match="one_live_bill_per_day"), transaction.atomic():
        BilledDays.objects.filter(first_date=JUNE).update(first_date=day("05-31"))


def aggregate(world, mill, premises=()):
    enrolment = contracts.enrol(world.analyst, mill.site, "wppi-firm", JUNE, premises)
    contracts.enter_month(world.analyst, enrolment, JUNE)
    return enrolment


@pytest.fixture
def member(world, mill):
    readings = {"reactive": flat("2025-06-01T00:00", "2025-08-01T00:00", 100)}
    meters.store_readings(world.analyst, mill.plant.meter, readings, "a test")
    return mill


def test_a_site_billed_by_itself_becomes_a_premise_from_a_date(world, member):
    annex = member.add_site("Annex", 500)
    own, main = member.enrol(rate(world, "Energy", per_kwh="0.10"), "06-01", site=annex), aggregate(world, member)
    member.bill(6)
    with pytest.raises(Refused, match="Annex already has a contract for some of these dates"):
        amend(world, main, since="06-21", premises=[annex])
    amend(world, own, last_date="06-20")
    amend(world, main, since="06-21", premises=[annex])
    with pytest.raises(Refused, match="as a premise of Mill Works"):
        amend(world, own, last_date="06-21")
    member.issue_all()
    assert Decimal(member.period(6).current.result["facts"]["billed_kwh"]) == 24 * (30 * 1000 + 10 * 500)
    assert annex.billing_periods.get().current.total == 24 * 20 * 50
    days = annex.billed_days.order_by("first_date").values_list("first_date", "last_date")
    assert list(days) == [(JUNE, day("06-20")), (day("06-21"), day("06-30"))]


def as_released(monkeypatch, bill_twice):
    """Issue bills as release 0.1.0 could, and then upgrade."""
    with monkeypatch.context() as patch:
        patch.setattr(overlaps, "check", lambda *_: None)
        patch.setattr(coverage, "move_to", lambda bills: None)
        bill_twice()
    import_module("settlements.migrations.0005_fill_billed_days").fill(apps, None)


def test_days_that_an_earlier_release_billed_twice_are_shown_until_one_bill_is_reversed(world, member, monkeypatch):
    annex = member.add_site("Annex", 500)

    def bill_twice():
        member.enrol(rate(world, "Energy", per_kwh="0.10"), "06-01", site=annex)
        aggregate(world, member, [annex])
        member.run(6)
        for draft in member.drafts():
            issuing.issue(world.analyst, draft)

    as_released(monkeypatch, bill_twice)
    (fault,) = [each for faults in verifying.verify().faults.values() for each in faults]
    assert "both charge for Annex from 2025-06-01 to 2025-06-30" in fault
    page, own = browser_of(world.analyst), annex.billing_periods.get().current
    assert "1 pair of bills charges for the same days" in page.get(reverse("home")).text
    assert reverse("bill-reverse", args=[own.pk]) in page.get(reverse("bill-doubles")).text
    assert len(api_of(world.analyst).get("/api/v1/billed-twice/").json()) == 1

    page.post(reverse("bill-reverse", args=[own.pk]), {"reason": "It is on the member's bill"})
    member.issue_all()
    assert (member.balance, BilledDays.objects.filter(is_doubled=True).count()) == (member.period(6).current.total, 0)
    # The contracts still overlap, and ending one is not refused for that.
    amend(world, Enrolment.objects.get(site=annex), last_date="06-30")


def test_a_bill_reversed_by_hand_stays_so_until_it_is_reopened(world, mill):
    mill.enrol(rate(world, "Small", fixed=100))
    mill.bill(5)
    running.reverse(world.analyst, mill.period(5).current, reason="Billed in the old system")
    mill.issue_all()
    mill.bill(5)
    assert mill.balance == 0
    running.reconsider(world.analyst, mill.period(5), reason="It was not")
    mill.issue_all()
    assert mill.balance == 100


def test_a_late_charge_falls_with_its_bill(world):
    plant = world.plant("mill", program=None)
    bill = issued_bill(world, plant, "oppd-261m")
    clock.move_to(at("2025-09-01T09:00"))
    late_charges.charge_due()
    assert balances.account_of(plant.customer).balance > bill.total
    issuing.issue(world.analyst, running.reverse(world.analyst, bill, reason="Not ours").draft)
    late_charges.charge_due()
    assert balances.account_of(plant.customer).balance == 0
