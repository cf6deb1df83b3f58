from datetime import date

import pytest

from accounts import approvals
from accounts.approvals import deciding
from accounts.models import ApprovalPolicy
from tariffs.rates import operations
from tests.access.who import ADMIN, BILLING, STAFF, Row

PAGES = {
    "second-approval": (ADMIN, None),
    "approvals": (STAFF, None),
    "approval": (STAFF, "request for approval"),
    "approval-approve": (BILLING, "request for approval"),
    "approval-reject": (BILLING, "request for approval"),
    "approval-withdraw": (STAFF, "request for approval"),
}
API = {
    "approval-policy-list": ({"GET": STAFF, "POST": ADMIN}, None),
    "approvals-list": (STAFF, None),
    "approvals-detail": (STAFF, "request for approval"),
    "approvals-approve": (BILLING, "request for approval"),
    "approvals-reject": (BILLING, "request for approval"),
    "approvals-withdraw": (STAFF, "request for approval"),
}


def make_rows(world):
    def request(name):
        definition = {"fixed_charge": "10"}
        with pytest.raises(approvals.AwaitsApproval) as waiting:
            operations.add_rate(
                world.analyst, name=name, first_date=date(2026, 1, 1), source="Order", definition=definition
            )
        return waiting.value.request

    policy = ApprovalPolicy.objects.create(utility=world.utility, rate_changes=True)
    deciding.reject(world.administrator, request("Misspelt"), reason="Wrong name")
    waiting = request("Small Lighting")
    # The other areas' rows need no approval.
    policy.rate_changes = False
    policy.save()
    return {"request for approval": Row([waiting.pk], STAFF)}
