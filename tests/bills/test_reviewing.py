"""Only what was reviewed is issued, and a correction says why it was made."""

import re
import threading
from dataclasses import replace
from decimal import Decimal

import pytest
from django.db import connection, transaction
from django.urls import reverse

from accounts import clock
from common.errors import Conflict
from metering.models import Finding
from metering.quality import corrections, findings
from negawatt.operations import verifying
from settlements.bills.models import Bill, BillingPeriod
from settlements.bills.operations import issuing, running
from settlements.bills.queries import explaining
from settlements.bills.queries.case_builder import BillInputs
from settlements.events.operations import settling
from tariffs.cases import casefiles, packing, statements
from tariffs.riders import operations as riders
from tests.bills.accounts import Account, amend, day, rate
from tests.bills.helpers import catch_up, issue, put_on_tariff, run_month
from tests.world import api_of, at, browser_of


@pytest.fixture
def mill(world):
    return Account(world)


def hidden(page):
    return dict(re.findall(r'type="hidden" name="(amount_due|reviewed)" value="([^"]*)"', page.text))


def test_a_bulk_issue_issues_nothing_if_a_draft_changed_behind_its_confirmation(world, mill):
    name, other = rate(world, "Energy", per_kwh="0.05"), Account(world, "other")
    for account in (mill, other):
        account.enrol(name)
    mill.run(5)
    page, url = browser_of(world.analyst), reverse("run-issue", args=[mill.period(5).run_id])
    seen = hidden(page.get(url))
    assert Decimal(seen["amount_due"]) == 2 * 37_200
    # The sum stays the same.
    mill.plant.report("2025-05-02T00:00", "2025-05-03T00:00", 900)
    other.plant.report("2025-05-02T00:00", "2025-05-03T00:00", 1100)
    catch_up()
    assert "Nothing was issued. The drafts have changed" in page.post(url, seen, follow=True).text
    assert page.post(url, {}).status_code == 400
    assert not Bill.objects.exclude(number=None).exists()
    page.post(url, hidden(page.get(url)))
    assert (mill.balance, other.balance) == (37_080, 37_320)


def test_the_api_issues_a_run_as_reviewed_and_an_entered_charge_is_flagged(world, mill):
    mill.enrol(rate(world, "Small", fixed=100))
    mill.run(5)
    api, run = api_of(world.analyst), f"/api/v1/bill-runs/{mill.period(5).run_id}/"
    seen = api.get(f"{run}unflagged/").json()
    mill.charge(-5_000_000, "05-20")
    assert "entered by hand: $5,000,000.00 credit (A letter)" in mill.drafts()[0].review[-1]
    assert api.post(f"{run}issue/", {"reviewed": seen["token"]}, format="json").status_code == 409
    assert (api.post(f"{run}issue/").status_code, mill.balance) == (200, 0)


def test_an_edited_reading_is_the_only_cause_given_and_comes_with_its_reason(world, mill):
    contract = mill.enrol(rate(world, "Energy", per_kwh="0.05"))
    mill.bill(5)
    amend(world, contract, terms={"holidays_off_peak": True}, reason="Unrelated")
    amend(world, contract, terms={"firm_kw": 200}, reason="Unrelated")
    rate(world, "Another", fixed=5)
    mill.plant.report("2025-06-02T00:00", "2025-06-03T00:00", 900)
    times = {"start": at("2025-05-06T12:00"), "end": at("2025-05-06T12:15")}
    corrections.edit(world.analyst, mill.plant.meter, values=[Decimal(200)], reason="A test burn", **times)
    (draft,) = mill.drafts()
    assert draft.cause == "Readings of meter M-mill for 2025-05-06 were corrected: A test burn"


def test_each_kind_of_change_is_named_in_a_customers_words(world, mill):
    contract = mill.enrol(rate(world, "Small", fixed=310))
    mill.bill(5)

    def cause():
        (draft,) = mill.drafts()
        mill.issue_all()
        return draft.cause

    amend(world, contract, since="05-22", terms={"rate_name": rate(world, "Large", fixed=620)}, reason="It grew")
    assert cause() == "The site is on the rate Large from 2025-05-22, not Small. Reason: It grew"
    assert (mill.balance, mill.period(5).current.heading["tariff"]) == (410, "Standard rate on Small, then Large")
    rate(world, "Small", fixed=155)
    assert cause() == "The prices of the rate Small have changed. Source: Made up"
    riders.add(world.analyst, label="Storm", kind="amount", value=31, first_date=day("05-01"), source="Order 7")
    assert cause() == "“Storm” now applies. Reason: Order 7"
    amend(world, contract, last_date="05-10", reason="It closed")
    assert cause().startswith("The bill now runs from 2025-05-01 to 2025-05-10, not from 2025-05-01 to 2025-05-31. Rea")
    mill.charge(-5, "05-12")
    assert cause() == "It now carries: Manual adjustment, 2025-05-12."


@pytest.fixture
def chain(world, mill):
    """May's peak is raised, which moves June and July."""
    mill.enrol(rate(world, "Ratchet", per_kw=10, ratchet={"percent": 100}))
    mill.bill(5, 6, 7)
    mill.plant.report("2025-05-06T12:00", "2025-05-06T12:15", 1200)
    return mill.drafts()


def test_a_chain_is_reviewed_and_issued_together_or_not_at_all(world, mill, chain):
    page, url = browser_of(world.analyst), reverse("bill-chain", args=[chain[1].pk])
    assert url in page.get(chain[1].get_absolute_url()).text
    seen = hidden(page.get(url))
    assert seen["amount_due"] == "6000"
    mill.plant.report("2025-07-06T12:00", "2025-07-06T12:15", 1300)
    assert "changed from $6,000.00 charge to $7,000.00 charge" in page.post(url, seen, follow=True).text
    assert mill.balance == 30_000
    seen = hidden(page.get(url))
    for _ in range(2):
        page.post(url, seen)
        assert (mill.balance, mill.drafts()) == (37_000, [])


def test_a_declined_correction_takes_its_chain_with_it_and_returns_only_with_a_new_change(world, mill, chain):
    api = api_of(world.analyst)
    assert api.post(f"/api/v1/bills/{chain[0].pk}/decline/", {"reason": "Our test"}, format="json").status_code == 200
    running.review_now(world.analyst, mill.period(5))
    mill.bill(5, 6, 7)
    assert mill.balance == 30_000
    assert "Our test" not in browser_of(mill.plant.viewer).get(mill.period(5).current.get_absolute_url()).text
    running.reconsider(world.analyst, mill.period(5), reason="It was real")
    running.decline(world.analyst, mill.drafts()[0], reason="No, our test")
    mill.plant.report("2025-05-07T12:00", "2025-05-07T12:15", 1300)
    assert "An earlier correction was declined: No, our test" in mill.drafts()[0].review
    with pytest.raises(Conflict, match="Only a draft correction"):
        running.decline(world.analyst, mill.period(5).current, reason="Too late")


def test_a_bill_issued_under_an_earlier_rule_keeps_its_amount_and_gets_a_draft_that_says_why(world, mill, monkeypatch):
    mill.enrol(rate(world, "Ratchet", per_kw=10, ratchet={"percent": 100}), prior_demands_kw=[3000])
    riders.add(world.analyst, label="Grid", kind="per_kw", value=1, first_date=day("01-01"), source="An order")
    with monkeypatch.context() as patch:
        case_of, document_of = BillInputs.case, casefiles.document_of
        patch.setattr(BillInputs, "case", lambda *args: replace(case_of(*args), revision=1))
        patch.setattr(
            casefiles, "document_of", lambda case: {k: v for k, v in document_of(case).items() if k != "revision"}
        )
        mill.run(5)
        issued = issuing.issue(world.analyst, mill.drafts()[0])
    assert statements.calculate(casefiles.parse_case(explaining.case_text(issued))).total == issued.total == 31_000
    assert "today's facts give $33,000.00" in str(verifying.verify().faults)
    BillingPeriod.objects.update(checked_rules=1)
    assert verifying.verify().is_sound
    (draft,) = mill.drafts()
    assert (draft.amount_due, packing.unpack(bytes(draft.packed_case)).revision) == (2000, 2)
    assert draft.cause.startswith("We have corrected how this tariff is calculated.")
    running.decline(world.analyst, draft, reason="Too old")
    assert (mill.drafts(), verifying.verify().is_sound) == ([], True)


def test_a_corrected_settlement_puts_only_its_change_on_the_next_bill(world):
    foundry = world.foundry
    put_on_tariff(world, foundry, kw=4000)
    clock.move_to(at("2025-06-24T10:35"))
    times = {"start": "2025-06-24T14:00", "end": "2025-06-24T15:00", "closes_at": "2025-06-24T13:00"}
    acceptance = foundry.accept(world.post(penalty=False, **times))
    foundry.report(times["start"], times["end"], 1000)
    world.settle(acceptance, "2025-08-02T09:00")
    run_month(world)
    june = issue(world, foundry)
    foundry.report(times["start"], "2025-06-24T14:30", 4900)
    settling.settle_due()
    catch_up()
    issue(world, foundry)
    run_month(world, day("07-01"))
    july = issue(world, foundry, day("07-01"))
    carried = [[line["amount"] for line in bill.result["lines"] if line["code"] == "event"] for bill in (june, july)]
    assert carried == [["-550.00"], ["275.00"]]


def test_doubtful_readings_hold_the_bill_until_they_are_accepted(world, mill):
    mill.enrol(rate(world, "Energy", per_kwh="0.05"))
    mill.plant.report("2025-05-06T12:00", "2025-05-06T12:15", 900_000)
    mill.run(5)
    doubts = list(Finding.objects.blocking(mill.period(5).period))
    assert (mill.period(5).state, mill.period(5).doubted, mill.drafts()) == ("held", [each.pk for each in doubts], [])
    for finding in doubts:
        findings.accept(world.analyst, finding, reason="It was real")
    assert len(mill.drafts()) == 1


def test_issuing_waits_for_a_change_that_holds_the_site_and_then_sees_it(committed_world):
    mill = Account(committed_world)
    mill.enrol(rate(committed_world, "Energy", per_kwh="0.05"))
    mill.run(5)
    (draft,), outcome = mill.drafts(), []

    def issue_it():
        try:
            outcome.append(issuing.issue(committed_world.analyst, draft))
        except Conflict as refusal:
            outcome.append(str(refusal))
        finally:
            connection.close()

    analyst = threading.Thread(target=issue_it)
    with transaction.atomic(), connection.cursor() as cursor:
        mill.plant.report("2025-05-02T00:00", "2025-05-03T00:00", 900)
        analyst.start()
        while analyst.is_alive() and not cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone():
            analyst.join(0.02)
    analyst.join()
    assert outcome == ["The draft has changed from $37,200.00 charge to $37,080.00 charge. Review it again."]
