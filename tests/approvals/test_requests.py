"""The life of a request, whatever its operation."""

import subprocess
import sys
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from functools import partial

import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse

from accounts import approvals
from accounts.approvals import arguments, deciding, queries
from accounts.models import ApprovalRequest, AuditEntry, Customer, Site
from accounts.operations import directory, people
from common.errors import Conflict, Refused
from negawatt.openapi import MAY_AWAIT_APPROVAL
from notifications import approval_alerts
from notifications.models import Alert
from settlements.bills.models import Charge
from settlements.bills.operations import charges
from tariffs.models import Rate
from tariffs.rates import operations
from tariffs.rules.standard import RateDefinition
from tests.approvals.helpers import RATE, request_of, require, state_of, waiting_rate
from tests.docs.pages import ROOT
from tests.exchange.test_races import at_once
from tests.receivables.helpers import mail_to
from tests.world import CHICAGO, World, api_of, at, browser_of


def describe_credit(actor, site, *, amount, request_key):
    if approvals.is_above_limit(actor, amount):
        return approvals.Proposal(f"Credit {site} with {amount}.")
    return None


@approvals.second_person(approvals.Kind.BILL, describe=describe_credit)
@transaction.atomic
def credit(actor, site, *, amount, request_key=""):
    """It sends an alert, and changes the row that it was given."""
    site.location = "Credited"
    values = {"kind": "adjustment", "day": date(2025, 7, 1), "reference": "Goodwill", "request_key": request_key}
    return charges.enter_charge(actor, site=site, amount=amount, **values)


@approvals.second_person(approvals.Kind.BILL, describe=lambda *_: approvals.Proposal("Go."), keeps_work_on_refusal=True)
def refresh_and_refuse(actor, site):
    if Site.objects.filter(pk=site.pk, location="Stale").update(location="Fresh"):
        raise Conflict("Review it again.")
    Site.objects.filter(pk=site.pk).update(location="Issued")


@dataclass(frozen=True)
class Reviewed:
    site: Site
    amount: Decimal


def test_nothing_needs_approval_until_the_utility_asks_for_that_kind(world):
    operations.add_rate(world.analyst, **RATE)
    require(world, waivers=True)
    require(World("else-"), rate_changes=True)
    operations.add_rate(world.analyst, **RATE | {"name": "Steep"})
    assert (Rate.objects.count(), ApprovalRequest.objects.count()) == (2, 0)


def test_a_request_changes_nothing_and_lets_no_alert_or_task_out(world, django_capture_on_commit_callbacks):
    require(world, bill_limit_usd=Decimal(100))
    site, entries = world.foundry.site, AuditEntry.objects.count()
    with django_capture_on_commit_callbacks() as callbacks:
        request_of(credit, world.analyst, site, amount=Decimal(-5_000_000))
    assert (Charge.objects.count(), Alert.objects.count(), site.location) == (0, 0, "")
    assert [each.action for each in AuditEntry.objects.order_by("pk")[entries:]] == ["approval.requested"]
    assert len(callbacks) == 1  # It wakes the sweep that alerts the approvers.


@pytest.mark.parametrize(("amount", "waits"), [("100", False), ("-100", False), ("100.01", True), ("-100.01", True)])
def test_the_limit_applies_to_the_size_of_an_amount(world, amount, waits):
    assert not approvals.is_above_limit(world.analyst, Decimal(amount))
    require(world, bill_limit_usd=Decimal(100))
    assert approvals.is_above_limit(world.analyst, Decimal(1), Decimal(amount)) == waits


def test_a_call_that_is_not_described_goes_ahead(world):
    require(world, bill_limit_usd=Decimal(100))
    assert credit(world.analyst, world.foundry.site, amount=Decimal(-99)).pk
    assert not ApprovalRequest.objects.exists()


def test_what_the_operation_would_refuse_is_refused_at_once(world):
    require(world, bill_limit_usd=Decimal(100))
    credit(world.analyst, world.foundry.site, amount=Decimal(5), request_key="used")
    with pytest.raises(Conflict, match="already entered"):
        credit(world.analyst, world.foundry.site, amount=Decimal(500), request_key="used")
    assert not ApprovalRequest.objects.exists()


def test_approval_carries_it_out_in_the_requesters_name_and_names_both(world):
    request = deciding.approve(world.administrator, waiting_rate(world))
    rate = Rate.objects.get()
    assert (request.state, request.result, request.path) == ("approved", f"rate:{rate.pk}", rate.get_absolute_url())
    entry = AuditEntry.objects.get(action="rate.entered")
    assert entry.actor == world.analyst
    assert entry.actor_name == "analyst (analyst), approved by administrator (administrator)"
    assert AuditEntry.objects.get(action="approval.approved").actor_name == "administrator (administrator)"


def test_the_requester_cannot_decide_with_any_token_and_the_database_agrees(world):
    request = waiting_rate(world)
    for verb in ("approve", "reject"):
        body = {"reason": "Mine"} if verb == "reject" else {}
        assert api_of(world.analyst).post(f"/api/v1/approvals/{request.pk}/{verb}/", body).status_code == 409
    page = browser_of(world.analyst).post(reverse("approval-approve", args=[request.pk]), follow=True)
    assert "your own request" in page.text
    assert "Approve and carry out" not in page.text
    for stranger in (world.dispatcher, World("else-").analyst):
        with pytest.raises(Conflict, match="Only a billing analyst"):
            deciding.approve(stranger, request)
    assert (state_of(request), Rate.objects.count()) == ("waiting", 0)
    with pytest.raises(IntegrityError):
        ApprovalRequest.objects.update(state="approved", decided_by=world.analyst)


def test_a_repeat_makes_one_request_and_a_key_names_it_even_after_approval(world):
    require(world, bill_limit_usd=Decimal(0))
    ask = partial(request_of, credit, world.analyst, world.foundry.site, amount=Decimal(-7))
    assert ask() == ask() != ask(request_key="a")
    request = deciding.approve(world.administrator, ask(request_key="a"))
    assert ask(request_key="a") == request != ask(request_key="b")
    assert Charge.objects.count() == 1


def test_requests_at_once_are_one_and_approvers_at_once_carry_it_out_once(committed_world):
    world = committed_world
    require(world, bill_limit_usd=Decimal(0))
    asked = at_once([partial(request_of, credit, world.analyst, world.foundry.site, amount=Decimal(-7))] * 4)
    request = ApprovalRequest.objects.get()
    assert asked == [request] * 4
    approvers = [world.user(f"approver{n}", "analyst") for n in range(4)]
    outcomes = at_once([partial(deciding.approve, each, request) for each in approvers])
    assert sum(isinstance(each, Conflict) for each in outcomes) == 3
    assert Charge.objects.count() == 1


def test_a_rejected_or_withdrawn_request_is_never_carried_out_but_can_be_made_again(world):
    rejected = waiting_rate(world)
    url = reverse("approval-reject", args=[rejected.pk])
    assert browser_of(world.administrator).post(url, {}).status_code == 400
    assert "Wrong sheet" in browser_of(world.administrator).post(url, {"reason": "Wrong sheet"}, follow=True).text
    withdrawn = waiting_rate(world)
    with pytest.raises(Conflict, match="Only analyst"):
        deciding.withdraw(world.administrator, withdrawn)
    for _ in range(2):
        assert api_of(world.analyst).post(f"/api/v1/approvals/{withdrawn.pk}/withdraw/").json()["state"] == "withdrawn"
    for request, words in ((rejected, "rejected by administrator"), (withdrawn, "withdrawn by analyst")):
        with pytest.raises(Conflict, match=words):
            deciding.approve(world.administrator, request)
    assert not Rate.objects.exists()


def test_a_request_whose_summary_would_now_differ_lapses_and_its_page_says_why(world):
    require(world, bill_limit_usd=Decimal(0))
    site = world.foundry.site
    request = request_of(credit, world.analyst, site, amount=Decimal(-7))
    directory.save_site(world.analyst, site, customer=site.customer, name="Other Works")
    page = browser_of(world.administrator).post(reverse("approval-approve", args=[request.pk]), follow=True)
    assert "It would now read: Credit Other Works with -7." in page.text
    assert (state_of(request), Charge.objects.count()) == ("lapsed", 0)


@pytest.mark.parametrize("change", [{"role": "dispatcher", "is_active": True}, {"role": "analyst", "is_active": False}])
def test_a_request_lapses_when_its_requester_has_lost_the_role(world, change):
    request = waiting_rate(world)
    people.change_user(world.administrator, world.analyst, name="Ann", email="ann@test.example", **change)
    answer = api_of(world.administrator).post(f"/api/v1/approvals/{request.pk}/approve/")
    assert (answer.status_code, state_of(request), Rate.objects.count()) == (409, "lapsed", 0)
    assert "no longer holds the role" in answer.json()["detail"]


def test_a_request_for_an_operation_that_is_gone_lapses(world):
    request = waiting_rate(world)
    ApprovalRequest.objects.update(operation="tariffs.gone.add_rate")
    with pytest.raises(Conflict, match="another version"):
        deciding.approve(world.administrator, request)


def test_an_operation_is_found_in_a_process_that_has_not_imported_it():
    script = (
        "import django; django.setup(); from accounts.approvals.requesting import operation_named;"
        "print(operation_named('metering.corrections.edit').name)"
    )
    environment = {"DJANGO_SETTINGS_MODULE": "negawatt.settings"}
    ran = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True, check=True)
    assert ran.stdout == b"metering.quality.corrections.edit\n"


def test_what_an_operation_stores_before_it_refuses_is_kept_at_both_steps(world):
    require(world, bill_limit_usd=Decimal(0))
    site, row = world.foundry.site, Site.objects.filter(pk=world.foundry.site.pk)
    row.update(location="Stale")
    with pytest.raises(Conflict, match="Review it again"):
        refresh_and_refuse(world.analyst, site)
    request = request_of(refresh_and_refuse, world.analyst, site)
    assert row.get().location == "Fresh"
    row.update(location="Stale")
    with pytest.raises(Conflict, match="Review it again"):
        deciding.approve(world.administrator, request)
    assert (row.get().location, state_of(request)) == ("Fresh", "lapsed")


def test_a_larger_operation_without_the_decorator_stores_nothing_and_says_so(world, monkeypatch):
    save_customer = directory.save_customer

    @transaction.atomic
    def larger(actor, *rows, **values):
        save_customer(actor, *rows, **values)
        operations.add_rate(actor, **RATE)

    require(world, rate_changes=True)
    monkeypatch.setattr(directory, "save_customer", larger)
    body = {"name": "Mill", "account_number": "7"}
    page = browser_of(world.analyst).post(reverse("customer-new"), body)
    for answer in (page, api_of(world.analyst).post("/api/v1/customers/", body)):
        assert answer.status_code == 409
        assert "Nothing was changed" in answer.text
    assert (Customer.objects.count(), Rate.objects.count(), ApprovalRequest.objects.count()) == (1, 0, 0)


def test_arguments_come_back_as_they_were(world, django_assert_num_queries):
    site = world.foundry.site
    values = {
        "scalars": [None, True, 3, "a\0b", Decimal("1.50"), date(2025, 7, 1), at("14:00"), time(9), ["row", 1]],
        "rows": {site: (site.customer, world.analyst), 2: {3, 4}},
        "definition": RateDefinition.read({"fixed_charge": "10.25"}, CHICAGO),
        "reviewed": Reviewed(site, Decimal(5)),
    }
    assert arguments.loads(arguments.dumps(values), CHICAGO) == values
    many = Site.objects.bulk_create(Site(customer=site.customer, name=str(n)) for n in range(3000))[::-1]
    written = arguments.dumps({"sites": many})
    with django_assert_num_queries(1):
        assert arguments.loads(written, CHICAGO) == {"sites": many}
    many[0].delete()
    with pytest.raises(Refused, match="site that it names no longer exists"):
        arguments.loads(written, CHICAGO)


def test_approvers_and_then_the_requester_are_told_once_and_customers_see_nothing(world):
    colleague, request = world.user("colleague", "analyst"), waiting_rate(world)
    staff = (world.administrator, colleague, world.analyst, world.dispatcher)
    assert [queries.waiting_for(each).count() for each in staff] == [1, 1, 0, 0]
    for _ in range(2):
        approval_alerts.announce_due()
    assert [len(mail_to(each, "approval.waiting")) for each in staff] == [1, 1, 0, 0]
    deciding.reject(colleague, request, reason="Wrong sheet")
    approval_alerts.announce_due()
    (alert,) = mail_to(world.analyst, "approval.rejected")
    assert ("Reason: Wrong sheet" in alert.body, alert.path) == (True, request.get_absolute_url())
    for path in ("audit", "messages"):
        assert "Enter the rate Flat" in api_of(colleague).get(f"/api/v1/{path}/").text
        assert "Flat" not in api_of(world.foundry.operator).get(f"/api/v1/{path}/").text


def test_the_openapi_document_gives_202_for_each_route_that_may_wait(client, db):
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    waiting = [each for methods in paths.values() for each in methods.values() if "202" in each["responses"]]
    assert len(waiting) == len(MAY_AWAIT_APPROVAL)
    policy = paths["/api/v1/approval-policy/"]["get"]["responses"]["200"]["content"]["application/json"]
    assert policy["schema"] == {"$ref": "#/components/schemas/ApprovalPolicy"}
