"""Each way of moving money by hand waits for the second person, and is then carried out once."""

from decimal import Decimal

import pytest

from accounts.approvals import deciding
from common.errors import Conflict
from settlements.bills.models import Charge
from settlements.bills.operations import issuing, running
from settlements.bills.queries import chains
from settlements.events.operations import settling
from settlements.receivables.operations import disputes
from tariffs.contracts import operations as enrolments
from tariffs.models import BillRider
from tariffs.riders import operations as riders
from tests.approvals.helpers import request_of, require
from tests.bills.accounts import Account, amend, day, rate
from tests.world import api_of


@pytest.fixture
def mill(world):
    mill = Account(world)
    mill.contract = mill.enrol(rate(world, "Small", fixed=100))
    return mill


def test_one_analyst_can_neither_enter_nor_issue_five_million(world, mill):
    require(world, entered_charges=True, bill_limit_usd=Decimal(1000))
    request = request_of(mill.charge, -5_000_000, "05-20")
    assert ("$5,000,000.00 credit" in request.summary, Charge.objects.count()) == (True, 0)
    deciding.approve(world.administrator, request)
    mill.run(5)
    (draft,), api = mill.drafts(), api_of(world.analyst)
    assert api.post(f"/api/v1/bills/{draft.pk}/issue/").status_code == 202
    small = {"amount_due": "100"}
    for action in ("issue", "issue-chain"):
        assert api.post(f"/api/v1/bills/{draft.pk}/{action}/", small, format="json").status_code == 409
    assert mill.balance == 0
    deciding.approve(world.administrator, request_of(issuing.issue, world.analyst, draft))
    assert mill.balance == -4_999_900


def test_a_draft_that_grows_past_the_limit_unseen_is_not_issued(world, mill):
    require(world, bill_limit_usd=Decimal(1000))
    mill.run(5)
    (draft,) = mill.drafts()
    mill.charge(-5000, "05-20")
    for issue in (issuing.issue_chain, issuing.issue):
        with pytest.raises(Conflict, match="changed"):
            issue(world.analyst, draft, amount_due=Decimal(-4900))
    assert mill.balance == 0


def test_a_run_and_a_chain_wait_if_any_bill_is_above_the_limit_and_lapse_if_one_changes(world, mill):
    require(world, bill_limit_usd=Decimal(50))
    mill.run(5)
    deciding.approve(world.administrator, request_of(issuing.issue_unflagged, world.analyst, mill.period(5).run))
    amend(world, mill.contract, terms={"rate_name": rate(world, "Large", fixed=250)})
    (draft,) = mill.drafts()
    request = request_of(issuing.issue_chain, world.analyst, draft, amount_due=chains.Review([draft]).amount_due)
    rate(world, "Large", fixed=900)
    with pytest.raises(Conflict, match="not carried out"):
        deciding.approve(world.administrator, request)
    assert mill.balance == 100


def test_a_change_of_rate_waits_whichever_way_it_is_made_and_a_change_of_dates_does_not(world, mill):
    large = rate(world, "Large", fixed=250)
    require(world, rate_changes=True)
    request = request_of(amend, world, mill.contract, since="06-01", terms={"rate_name": large})
    assert (
        request.summary == "Amend the Standard rate contract of Mill Works from 2025-06-01: “Rate” from Small to Large."
    )
    deciding.approve(world.administrator, request)
    assert len(amend(world, mill.contract, last_date="06-30").timeline) == 2
    request_of(mill.enrol, large, "07-01")
    request_of(amend, world, mill.contract, terms={"firm_kw": 0})
    request_of(enrolments.cancel, world.analyst, mill.contract, reason="A slip")
    assert mill.site.enrolments.count() == 1
    enrolments.give_notice(world.analyst, mill.contract, reason="Leaves", last_date=day("06-20"))


def test_riders_wait(world):
    require(world, rate_changes=True)
    values = {"label": "Fuel", "kind": "amount", "value": "30", "first_date": day("05-01"), "source": "An order"}
    deciding.approve(world.administrator, request_of(riders.add, world.analyst, **values))
    rider = BillRider.objects.get()
    request_of(riders.end, world.analyst, rider, last_date=day("06-01"), reason="Over")
    request = request_of(
        riders.supersede, world.analyst, rider, value=Decimal(9), first_date=day("06-01"), source="No. 2"
    )
    assert request.summary == "Make the rider “Fuel” $9.00 per bill from 2025-06-01, in place of $30.00 per bill."


def test_a_reversal_by_hand_waits_and_a_disputes_credit_is_one_request(world, mill):
    mill.bill(5)
    require(world, entered_charges=True)
    request_of(running.reverse, world.analyst, mill.period(5).current, reason="Not ours")
    dispute = disputes.open_dispute(mill.plant.operator, text="Too much", bill=mill.period(5).current, line=1)
    request = request_of(disputes.resolve, world.analyst, dispute, outcome="adjustment", credit=Decimal(30), text="Yes")
    deciding.approve(world.administrator, request)
    amend(world, mill.contract, last_date="06-30")
    mill.run(6)
    assert f"for dispute {dispute.pk}," in mill.drafts()[0].result["lines"][-1]["label"]


def test_a_penaltys_waiver_waits(world):
    world.foundry.report("2025-07-01T00:00", "2025-07-16T00:00", 3000)
    settlement = world.settle(world.foundry.accept(world.post()))
    require(world, waivers=True)
    request = request_of(settling.waive_penalty, world.analyst, settlement, ground="force_majeure", reason="A storm")
    assert request.summary.startswith("Waive the $550.00 penalty")
    deciding.approve(world.administrator, request)
    settlement.refresh_from_db()
    assert settlement.current.total == 0
