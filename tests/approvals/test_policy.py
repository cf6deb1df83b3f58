from decimal import Decimal

import pytest
from django.urls import reverse

from accounts.approvals import deciding
from accounts.models import ApprovalPolicy, AuditEntry, User
from common.errors import Conflict, Refused
from tests.approvals.helpers import request_of, require
from tests.world import api_of, browser_of

ON = {"waivers": True, "bill_limit_usd": Decimal(1000)}


def test_the_checklist_offers_it_and_the_menu_shows_it_once_it_is_on(world):
    browser, url, listed = browser_of(world.administrator), reverse("second-approval"), f'href="{reverse("approvals")}"'
    assert f'href="{url}">Choose what needs one' in browser.get(reverse("checklist")).text
    assert listed not in browser_of(world.analyst).get("/").text
    page = browser.post(url, {"entered_charges": "on", "bill_limit_usd": "250,000", "reason": "Audit"}, follow=True)
    assert "A second person must approve: entered charges, bills above $250,000.00." in page.text
    assert listed in browser_of(world.analyst).get("/").text
    entry = AuditEntry.objects.get(action="approval_policy.changed")
    assert entry.summary.endswith("entered charges on; bills above $250,000.00 in place of no bills.")


def test_the_api_reads_and_sets_it(world):
    api, url = api_of(world.administrator), "/api/v1/approval-policy/"
    assert set(api.get(url).json().values()) == {False, None}
    assert api.post(url, {"bill_limit_usd": "-1", "reason": "Audit"}).status_code == 400
    assert api.post(url, {"bill_limit_usd": "0", "reason": "Audit"}).status_code == 200
    assert api.post(url, {"reason": "Too slow"}).status_code == 202
    assert api.get(url).json()["bill_limit_usd"] == "0.00"


@pytest.mark.parametrize("more", [{"rate_changes": True}, {"bill_limit_usd": Decimal(999)}, {}])
def test_asking_for_more_takes_effect_at_once(world, more):
    require(world, **ON)
    require(world, **ON | more)
    assert ApprovalPolicy.objects.filter(**ON | more).exists()


@pytest.mark.parametrize(
    "less",
    [{"waivers": False, "rate_changes": True}, {"bill_limit_usd": Decimal(1001)}, {"bill_limit_usd": None}],
)
def test_asking_for_less_needs_a_second_person(world, less):
    require(world, **ON)
    request = request_of(require, world, **ON | less)
    assert ApprovalPolicy.objects.filter(**ON).exists()
    deciding.approve(world.analyst, request)
    assert ApprovalPolicy.objects.filter(**ON | less).exists()


def test_an_old_request_cannot_switch_off_what_was_switched_on_since(world):
    require(world, **ON)
    request = request_of(require, world, waivers=True)
    require(world, **ON, rate_changes=True)
    with pytest.raises(Conflict, match="changes of rates off"):
        deciding.approve(world.analyst, request)


def test_the_only_approver_can_relax_it_but_not_ask_for_more(world):
    require(world, **ON)
    User.objects.filter(pk=world.analyst.pk).update(is_active=False)
    with pytest.raises(Refused, match="Nobody else could approve"):
        require(world, **ON, rate_changes=True)
    assert require(world).kinds == []
    assert "nobody else to approve" in AuditEntry.objects.first().summary
