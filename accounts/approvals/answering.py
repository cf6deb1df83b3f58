from typing import Any

from django.urls import reverse
from rest_framework.response import Response

from accounts.approvals import AwaitsApproval
from accounts.approvals.serializers import ApprovalRequestSerializer
from common import rest
from common.errors import Conflict


def answer_error(error: Exception, context: dict[str, Any]) -> Response | None:
    """An operation that waits for a second person is answered 202, with the request that was stored."""
    if not isinstance(error, AwaitsApproval):
        return rest.answer_error(error, context)
    try:
        approval = error.stored_request()
    except Conflict as refusal:
        return rest.answer_error(refusal, context)
    location = reverse("api-approvals-detail", args=[approval.pk])
    return Response(ApprovalRequestSerializer(approval).data, status=202, headers={"Location": location})
