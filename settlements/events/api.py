from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common.endpoints import Collection, Endpoint, operation
from common.rest import Money
from settlements import queue
from settlements.events import forms
from settlements.events.models import Decision, Settlement, Statement
from settlements.events.operations import decisions, settling
from settlements.events.views.settlements import case_download


class SettlementSerializer(serializers.ModelSerializer):
    statement = serializers.IntegerField(source="current_id", allow_null=True, help_text="The current version.")
    total = Money(source="current.total", allow_null=True, help_text="Negative is a credit to the customer.")

    class Meta:
        model = Settlement
        fields = [
            *(
                "id",
                "site",
                "acceptance",
                "call",
                "program",
                "start",
                "end",
                "state",
                "hold_reason",
                "missing",
                "doubted",
            ),
            *("statement", "total", "waiver_ground", "waiver_reason"),
        ]


class Settlements(Collection):
    model, serializer_class, readers = Settlement, SettlementSerializer, EVERYONE
    filters, related = ["site", "acceptance", "call", "state"], ("current",)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.WaiverForm)
    def waive(self, settlement: Settlement, **values: Any) -> Settlement:
        return settling.waive_penalty(self.user, settlement, **values)


class StatementSerializer(serializers.ModelSerializer):
    class Meta:
        model = Statement
        fields = [
            *("id", "settlement", "version", "supersedes", "issued_at", "cause"),
            *("outcome", "total", "change", "is_estimated", "result"),
        ]


class Statements(Collection):
    model, serializer_class, readers = Statement, StatementSerializer, EVERYONE
    filters = ["settlement"]

    @extend_schema(responses={(200, "application/toml"): str})
    @action(detail=True)
    def case(self, request: Request, pk: str) -> HttpResponse:
        """The case, from which `negawatt calc` gives the same cents."""
        return case_download(self.get_object())


class SettlementDecisionSerializer(serializers.ModelSerializer):
    total = Money(allow_null=True, help_text="What accepting would give. For later readings, of the whole nomination.")

    class Meta:
        model = Decision
        fields = [
            "id",
            "site",
            "settlement",
            "offer",
            "kind",
            "state",
            "detail",
            "total",
            "opened_at",
            "decided_at",
            "reason",
        ]


class Decisions(Collection):
    """Raised references, later readings and proposed corrections. One is withdrawn if the facts change under it."""

    model, serializer_class, readers = Decision, SettlementDecisionSerializer, STAFF
    filters = ["site", "settlement", "offer", "kind", "state"]

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.SettlementDecisionForm)
    def accept(self, decision: Decision, reason: str) -> Decision:
        """Accept the raised reference, apply the later readings, or issue the correction."""
        return decisions.accept(self.user, decision, reason=reason)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.SettlementDecisionForm)
    def decline(self, decision: Decision, reason: str) -> Decision:
        """Settle on the unscaled shape, or else let the statement stand."""
        return decisions.decline(self.user, decision, reason=reason)


class QueueItemSerializer(serializers.Serializer):
    kind = serializers.CharField()
    detail = serializers.CharField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    meter = serializers.IntegerField(source="meter.pk", allow_null=True)
    channel = serializers.CharField()
    finding = serializers.IntegerField(source="finding.pk", allow_null=True)
    blocks = serializers.ListField(child=serializers.CharField())


class Queue(Endpoint):
    """Every gap and doubtful reading that keeps money from being settled."""

    model, serializer_class, readers = Settlement, QueueItemSerializer, STAFF
    pagination_class = None

    def list(self, request: Request) -> Response:
        return Response(QueueItemSerializer(queue.blocking(self.user), many=True).data)


ENDPOINTS = {"settlements": Settlements, "statements": Statements, "settlement-decisions": Decisions, "queue": Queue}
