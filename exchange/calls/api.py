from datetime import datetime
from functools import cached_property
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.roles import DISPATCHERS, EVERYONE, OPERATORS, STAFF
from common.endpoints import Collection, only, operation
from common.pages import values_of
from common.rest import Kilowatts, Money
from exchange.calls import alerts, forms
from exchange.calls.models import Answer, Call, Event
from exchange.calls.operations import answers, lifecycle, notices
from exchange.calls.queries import eligibility, progress
from notifications.forms import PhoneCallForm


class EventSerializer(serializers.ModelSerializer):
    state = serializers.SerializerMethodField()
    warnings = serializers.SerializerMethodField(help_text="Of a draft: what to know before calling it.")
    responses = serializers.DictField(source="rules.responses", child=serializers.CharField())

    class Meta:
        model = Event
        fields = [
            "id",
            "kind",
            "state",
            "start",
            "end",
            "price",
            "note",
            "is_drill",
            "revision",
            "responses",
            "warnings",
        ]

    @cached_property
    def _now(self) -> datetime:
        return clock.now()

    @extend_schema_field(serializers.ChoiceField(Event.State.choices))
    def get_state(self, event: Event) -> str:
        return event.state_at(self._now)

    def get_warnings(self, event: Event) -> list[str]:
        return eligibility.warnings(event, self._now) if event.state == Event.State.DRAFT else []


class CandidateSerializer(serializers.Serializer):
    site = serializers.IntegerField(source="enrolment.site_id")
    offered_kw = Kilowatts(source="standing.offered_kw", allow_null=True)
    price = serializers.DecimalField(None, 6, source="standing.price", allow_null=True)
    why_not = serializers.CharField(allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField())


class AnswerSerializer(serializers.ModelSerializer):
    class Meta:
        model = Answer
        fields = ["response", "kw", "note", "answered_at", "event_revision"]


class CallSerializer(serializers.ModelSerializer):
    answers = AnswerSerializer(many=True, help_text="Oldest first. An acknowledgement is not one.")

    class Meta:
        model = Call
        fields = [
            *("id", "event", "site", "start", "end", "is_drill", "notified_at", "acknowledged_at"),
            *("response", "response_kw", "response_note", "answered_at", "answers", "released_at", "lapsed_at"),
        ]


class ProgressSerializer(serializers.Serializer):
    call = CallSerializer()
    instruction = serializers.SerializerMethodField()
    level_kw = Kilowatts(allow_null=True)
    expected_kw = Kilowatts(allow_null=True)
    delivered_kw = Kilowatts(allow_null=True)
    latest_kw = Kilowatts(allow_null=True, help_text="The latest reading inside the call's period.")
    latest_at = serializers.DateTimeField(allow_null=True, help_text="The end of the site's latest reading.")
    is_stale = serializers.BooleanField(help_text="It is under way, and has no reading from the last 45 minutes.")
    uses_reports = serializers.BooleanField(help_text="OpenADR reports stand in for missing billing readings.")
    is_over = serializers.BooleanField()
    worth_usd = Money(allow_null=True, help_text="What shedding would earn, or what buying through would cost.")
    basis = serializers.CharField()

    def get_instruction(self, row: progress.Progress) -> str:
        return alerts.instruction(row.call)


class NoticeSerializer(serializers.Serializer):
    site = serializers.IntegerField()
    at = serializers.DateTimeField()
    alert = serializers.CharField()
    who = serializers.CharField()
    how = serializers.CharField()
    outcome = serializers.CharField()
    answer = serializers.CharField()


class Events(Collection):
    model, serializer_class, readers = Event, EventSerializer, EVERYONE
    filters = ["kind"]

    def current_values(self, row: Event, form_class: Any) -> dict[str, Any]:
        chosen = row.chosen_sites.values_list("pk", flat=True) if row.state == Event.State.DRAFT else []
        return values_of(row, form_class) | {"sites": list(chosen)}

    @operation(DISPATCHERS, forms.DraftForm, status=201)
    def create(self, **values: Any) -> Event:
        """Save a draft. Nobody is told until it is called."""
        return lifecycle.draft(self.user, **values)

    @operation(DISPATCHERS, forms.EventAmendmentForm)
    def partial_update(self, event: Event, **values: Any) -> Event:
        """Amend it, before it starts."""
        return lifecycle.amend(self.user, event, **values)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS)
    def call(self, event: Event) -> Event:
        return lifecycle.call(self.user, event)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS, forms.ExtensionForm)
    def extend(self, event: Event, **values: Any) -> Event:
        return lifecycle.extend(self.user, event, **values)

    @action(["POST"], detail=True, url_path="end-early")
    @operation(DISPATCHERS, forms.EarlyEndForm)
    def end_early(self, event: Event, **values: Any) -> Event:
        return lifecycle.end_early(self.user, event, **values)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS, forms.ChangeReasonForm)
    def cancel(self, event: Event, reason: str) -> Event:
        return lifecycle.cancel(self.user, event, reason=reason)

    @extend_schema(responses=CandidateSerializer(many=True))
    @action(detail=True, pagination_class=None)
    @only(STAFF)
    def candidates(self, request: Request, pk: str) -> Response:
        """Every site under contract, and why it cannot be called if it cannot."""
        event = self.get_object()
        found = eligibility.candidates(event, eligibility.notice_of(event, clock.now()))
        return Response(CandidateSerializer(found, many=True).data)

    @extend_schema(responses=ProgressSerializer(many=True))
    @action(detail=True, pagination_class=None)
    @only(STAFF)
    def room(self, request: Request, pk: str) -> Response:
        return Response(ProgressSerializer(progress.of_event(self.get_object(), clock.now()), many=True).data)

    @extend_schema(responses=NoticeSerializer(many=True))
    @action(detail=True, pagination_class=None)
    @only(STAFF)
    def proof(self, request: Request, pk: str) -> Response:
        """Every attempt, phone call and acknowledgement, in order of time."""
        rows = [vars(entry) | {"site": site.pk} for site, entry in notices.proof_of(self.get_object())]
        return Response(NoticeSerializer(rows, many=True).data)


class Calls(Collection):
    model, serializer_class, readers = Call, CallSerializer, EVERYONE
    filters, prefetched = ["event", "site"], ("answers",)

    @action(detail=True, serializer_class=ProgressSerializer)
    def progress(self, request: Request, pk: str) -> Response:
        return Response(ProgressSerializer(progress.of_call(self.get_object(), clock.now())).data)

    @action(["POST"], detail=True)
    @operation(OPERATORS, forms.ResponseForm)
    def respond(self, call: Call, **values: Any) -> Call:
        return answers.respond(self.user, call, **values)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS, PhoneCallForm)
    def phone(self, call: Call, **values: Any) -> Call:
        """Record a phone call to the site. Reaching someone counts as their acknowledgement."""
        return notices.record_phone_call(self.user, call, **values)
