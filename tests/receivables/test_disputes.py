import pytest
from django.urls import reverse

from accounts import audit
from common.errors import Conflict
from settlements.bills.models import Charge
from settlements.receivables.models import Dispute
from settlements.receivables.operations import disputes
from tests.receivables.helpers import line, mail_to, stored_bill
from tests.world import api_of, browser_of


@pytest.fixture
def bill(world):
    return stored_bill(world.foundry, 1000, line(300, "Demand", "demand"))


@pytest.fixture
def dispute(world, bill):
    return disputes.open_dispute(world.foundry.operator, bill=bill, line=2, text="We were shut.")


def post(user, name, row, **values):
    return browser_of(user).post(reverse(name, args=[row.pk]), values)


def test_both_sides_see_the_thread_and_are_mailed_each_step(world, bill):
    for _ in range(2):
        post(world.foundry.operator, "bill-dispute", bill, line=2, text="Too <b>high</b>.\n\nSee log.", request_key="a")
    dispute = Dispute.objects.get()
    for _ in range(2):
        post(world.analyst, "dispute-reply", dispute, text="We are checking.", request_key="b")
    assert Dispute.objects.get().state == "answered"
    for user in (world.foundry.viewer, world.analyst):
        page = browser_of(user).get(dispute.get_absolute_url()).text
        assert "<p>Too &lt;b&gt;high&lt;/b&gt;.</p>" in page
        assert page.count("We are checking.") == 1
        assert [len(mail_to(user, f"dispute.{kind}")) for kind in ("opened", "answered")] == [1, 1]
    assert audit.history(world.foundry.viewer, dispute).count() == 2
    post(world.foundry.operator, "dispute-reply", dispute, text="Any news?")
    assert Dispute.objects.get().state == "open"


def test_a_line_has_one_live_dispute_at_a_time(world, bill, dispute):
    assert post(world.foundry.operator, "bill-dispute", bill, line=2, text="Again").status_code == 409
    assert post(world.foundry.operator, "bill-dispute", bill, line=1, text="This too").status_code == 302
    disputes.withdraw(world.foundry.operator, dispute)
    assert post(world.foundry.operator, "bill-dispute", bill, line=2, text="Again").status_code == 302
    with pytest.raises(Conflict):
        disputes.reopen(world.foundry.operator, dispute, text="And the first")


@pytest.mark.parametrize("body", [{"line": 3}, {"line": 0}, {}, {"line": 1, "text": " "}, {"line": 1, "bill": None}])
def test_a_dispute_must_name_a_line_and_say_why(world, bill, body):
    answer = api_of(world.foundry.operator).post(
        "/api/v1/disputes/", {"bill": bill.pk, "text": "x"} | body, format="json"
    )
    assert answer.status_code == 400
    assert not Dispute.objects.exists()


def test_another_customers_bill_cannot_be_disputed(world, bill):
    body = {"bill": bill.pk, "line": 1, "text": "x"}
    assert api_of(world.plant("mill").operator).post("/api/v1/disputes/", body, format="json").status_code == 400


def test_an_adjustment_is_entered_once_and_linked(world, dispute):
    values = {"outcome": "adjustment", "credit": "120.50", "text": "Agreed."}
    answers = [post(world.analyst, "dispute-resolve", dispute, request_key=key, **values) for key in "aab"]
    assert [answer.status_code for answer in answers] == [302, 302, 409]
    assert dispute.messages.last().adjustment == Charge.objects.get(amount="-120.50", site=world.foundry.site)
    page = browser_of(world.foundry.viewer).get(dispute.get_absolute_url()).text
    assert "$120.50 credit goes on" in " ".join(page.split())


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"outcome": "adjustment"}, "credit"),
        ({"outcome": "unchanged", "credit": "5"}, "credit"),
        ({"outcome": "correction"}, "outcome"),
    ],
)
def test_a_resolution_that_does_not_hold_together_is_refused(world, dispute, values, field):
    assert list(post(world.analyst, "dispute-resolve", dispute, text="x", **values).context["form"].errors) == [field]
    assert Dispute.objects.get().state == "open"


def test_a_resolution_links_the_correction_that_was_issued(world, bill, dispute):
    correction = stored_bill(world.foundry, 1000, corrects=bill)
    body = {"outcome": "correction", "text": "The reading was wrong."}
    answer = api_of(world.analyst).post(f"/api/v1/disputes/{dispute.pk}/resolve/", body, format="json").json()
    assert (answer["state"], answer["messages"][-1]["corrected_bill"]) == ("resolved", correction.pk)


def test_a_closed_dispute_takes_no_reply_until_it_is_reopened(world, dispute):
    operator = world.foundry.operator
    assert post(operator, "dispute-reopen", dispute, text="x").status_code == 409
    post(operator, "dispute-withdraw", dispute)
    assert post(world.analyst, "dispute-reply", dispute, text="x").status_code == 409
    post(operator, "dispute-reopen", dispute, text="It is wrong after all.")
    assert [step.kind for step in dispute.messages.all()] == ["opened", "withdrawn", "reopened"]


def test_a_settlement_is_disputed_from_its_page_and_resolved_by_its_new_version(world):
    plant = world.foundry
    plant.report("2025-07-03T00:00", "2025-07-16T00:00", 4000)
    settlement = world.settle(plant.accept(world.post()))
    assert "Dispute this settlement" in browser_of(plant.operator).get(settlement.get_absolute_url()).text
    post(plant.operator, "settlement-dispute", settlement, text="We did cut our load.")
    plant.report("14:00", "15:00", 3000)
    settlement = world.settle(settlement.acceptance, "19:00")
    dispute = disputes.resolve(world.analyst, Dispute.objects.get(), outcome="correction", text="So you did.")
    assert dispute.messages.last().corrected_statement == settlement.current
    assert dispute.get_absolute_url() in browser_of(plant.viewer).get(settlement.get_absolute_url()).text
