from datetime import date

import pytest

from accounts import approvals
from accounts.approvals import policy
from accounts.models import ApprovalRequest
from tariffs.rates import operations

OFF = dict.fromkeys(policy.SWITCHES, False) | {"bill_limit_usd": None}
RATE = {"name": "Flat", "first_date": date(2026, 1, 1), "source": "Sheet 4", "definition": {"fixed_charge": "10"}}


def require(world, **choices):
    return policy.change_policy(world.administrator, reason="The auditors ask for it", **OFF | choices)


def request_of(operation, *rows, **values):
    with pytest.raises(approvals.AwaitsApproval) as waiting:
        operation(*rows, **values)
    return waiting.value.stored_request()


def waiting_rate(world, **values):
    require(world, rate_changes=True)
    return request_of(operations.add_rate, world.analyst, **RATE | values)


def state_of(request):
    return ApprovalRequest.objects.get(pk=request.pk).state
