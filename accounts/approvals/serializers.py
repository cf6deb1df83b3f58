"""Apart from the routes, since every endpoint may answer with a request."""

from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers

from accounts.models import ApprovalPolicy, ApprovalRequest


@extend_schema_serializer(many=False)
class ApprovalPolicySerializer(serializers.ModelSerializer):
    class Meta:
        model = ApprovalPolicy
        fields = ["entered_charges", "waivers", "edited_readings", "rate_changes", "bill_limit_usd"]


class ListedApprovalRequestSerializer(serializers.ModelSerializer):
    class Meta:
        model = ApprovalRequest
        fields = [
            *("id", "kind", "state", "summary", "reason", "requester", "requested_at"),
            *("decided_by", "decided_at", "decision_reason", "result"),
        ]
        extra_kwargs = {"result": {"help_text": "The row that its approval made or changed, such as `rate:12`."}}


class ApprovalRequestSerializer(ListedApprovalRequestSerializer):
    details = serializers.ListField(child=serializers.CharField(), help_text="What would change, line by line.")

    class Meta(ListedApprovalRequestSerializer.Meta):
        fields = [*ListedApprovalRequestSerializer.Meta.fields, "details"]
