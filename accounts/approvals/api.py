from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.approvals import deciding, forms, policy
from accounts.approvals.serializers import (
    ApprovalPolicySerializer,
    ApprovalRequestSerializer,
    ListedApprovalRequestSerializer,
)
from accounts.models import ApprovalPolicy, ApprovalRequest
from accounts.roles import ADMINISTRATORS, ANALYSTS, STAFF
from common.endpoints import Collection, Endpoint, operation


class ApprovalRequests(Collection):
    """Operations that wait for a second person, or once did. The list leaves out each one's `details`."""

    model, readers = ApprovalRequest, STAFF
    filters = ["state", "kind", "requester"]

    def get_serializer_class(self) -> type[serializers.BaseSerializer]:
        return ListedApprovalRequestSerializer if self.action == "list" else ApprovalRequestSerializer

    def get_queryset(self) -> QuerySet:
        rows = super().get_queryset()
        return rows.defer("arguments", "details") if self.action == "list" else rows

    @action(["POST"], detail=True)
    @operation(ANALYSTS)
    def approve(self, request: ApprovalRequest) -> ApprovalRequest:
        """Carry out someone else's request. If its facts have changed, it lapses and the answer is 409."""
        return deciding.approve(self.user, request)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.ApprovalRejectionForm)
    def reject(self, request: ApprovalRequest, reason: str) -> ApprovalRequest:
        return deciding.reject(self.user, request, reason=reason)

    @action(["POST"], detail=True)
    @operation(STAFF, forms.ApprovalWithdrawalForm)
    def withdraw(self, request: ApprovalRequest, reason: str) -> ApprovalRequest:
        """Take back a request of your own."""
        return deciding.withdraw(self.user, request, reason=reason)


class ApprovalPolicies(Endpoint):
    """What the caller's utility asks a second person to approve."""

    model, serializer_class, readers = ApprovalPolicy, ApprovalPolicySerializer, STAFF
    pagination_class = None

    def list(self, request: Request) -> Response:
        return Response(self.get_serializer(ApprovalPolicy.of(self.user.utility_id)).data)

    @operation(ADMINISTRATORS, forms.ApprovalPolicyForm)
    def create(self, **values: Any) -> ApprovalPolicy:
        """Set the whole policy: what is left out is off. Asking for less needs a second person."""
        return policy.change_policy(self.user, **values)
