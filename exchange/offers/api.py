from contextlib import nullcontext
from datetime import datetime
from functools import cached_property
from typing import Any

from django.http import Http404, HttpRequest, HttpResponseBase
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.roles import DISPATCHERS, EVERYONE, OPERATORS
from common.endpoints import Collection, operation
from common.rest import KeptFields, Kilowatts, Money
from common.turnstile import Turnstile
from exchange.offers import forms
from exchange.offers.models import Acceptance, Offer
from exchange.offers.operations import accepting, posting
from exchange.offers.queries import case_builder
from tariffs.rules.power_exchange.outlook import Outlook

# Acceptances queue for one lock anyway. More at once would slow its holder, and take the pages' connections.
_ACCEPTING = Turnstile(3)


class OfferSerializer(serializers.ModelSerializer):
    side = serializers.SerializerMethodField(help_text="`company` or `customer`.")
    site = serializers.SerializerMethodField(help_text="Of a customer offer. Hidden from other customers.")
    status = serializers.SerializerMethodField()
    remaining_kw = Kilowatts()

    class Meta:
        model = Offer
        fields = [
            *("id", "side", "site", "status", "price", "kw", "remaining_kw", "start", "end", "closes_at", "penalty"),
            *("reference_intervals", "posted_at"),
        ]

    @cached_property
    def _now(self) -> datetime:
        return clock.now()

    def get_side(self, offer: Offer) -> str:
        return "customer" if offer.site_id else "company"

    def get_site(self, offer: Offer) -> int | None:
        return offer.site_id if offer.site_seen_by(self.context["request"].user) else None

    @extend_schema_field(serializers.ChoiceField(Offer.Status.choices))
    def get_status(self, offer: Offer) -> str:
        return offer.status_at(self._now)


class AcceptanceSerializer(KeptFields, serializers.ModelSerializer):
    class Meta:
        model = Acceptance
        fields = [
            *("id", "offer", "site", "sequence", "requested_kw", "kw", "accepted_at"),
            *("denied_at", "denial_ground", "denial_reason", "lapsed_at"),
        ]


class LevelSerializer(serializers.Serializer):
    start = serializers.DateTimeField()
    baseline_kw = Kilowatts()
    target_kw = Kilowatts(help_text="At this load the whole nomination is earned.")
    required_kw = Kilowatts(allow_null=True, help_text="Above this load the penalty applies.")


class OutlookSerializer(serializers.Serializer):
    nomination_kw = Kilowatts()
    credit_usd = Money(help_text="Earned for reducing by exactly the nomination.")
    most_credit_usd = Money()
    worst_penalty_usd = Money()
    is_estimate = serializers.BooleanField()
    caveat = serializers.CharField()
    notes = serializers.ListField(child=serializers.CharField())
    levels = LevelSerializer(many=True)


class Offers(Collection):
    model, serializer_class, readers = Offer, OfferSerializer, EVERYONE
    related = ("site", "utility")

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        is_accepting = self.action_map.get((request.method or "").lower()) == "acceptances"
        with _ACCEPTING.passing() if is_accepting else nullcontext():
            return super().dispatch(request, *args, **kwargs)

    def get_object(self) -> Offer:
        if not (offer := Offer.find(self.user, int(self.kwargs["pk"]))):
            raise Http404("There is no such offer.")
        offer.utility = self.user.utility
        return offer

    @operation(DISPATCHERS | OPERATORS, forms.OfferForm, status=201)
    def create(self, **values: Any) -> Offer:
        """A dispatcher posts a company offer. A plant operator posts a customer offer, and names its `site`."""
        return posting.post_offer(self.user, **values)

    @extend_schema(responses=OfferSerializer(many=True))
    @action(detail=False)
    def open(self, request: Request) -> Response:
        """The board: offers that have not closed, the soonest to close first."""
        page = self.paginate_queryset(Offer.running(self.user, clock.now()))
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS | OPERATORS, forms.OptionalReasonForm)
    def withdraw(self, offer: Offer, reason: str) -> Offer:
        return posting.withdraw_offer(self.user, offer, reason=reason)

    @action(["POST"], detail=True)
    @operation(OPERATORS, forms.AcceptanceForm, returns=OutlookSerializer)
    def preview(self, offer: Offer, **values: Any) -> Outlook:
        """What an acceptance would earn and risk. Nothing is stored."""
        return accepting.preview(offer, **values)

    @action(["POST"], detail=True)
    @operation(OPERATORS, forms.AcceptanceForm, status=201, returns=AcceptanceSerializer)
    def acceptances(self, offer: Offer, **values: Any) -> Acceptance:
        """Accept a company offer, first come first served. 409 if it is full, closed or withdrawn."""
        return accepting.accept_offer(self.user, offer, **values)

    @acceptances.mapping.get
    @extend_schema(responses=AcceptanceSerializer(many=True))
    def list_acceptances(self, request: Request, pk: str) -> Response:
        """The offer's queue, as far as the caller may see it."""
        queue = Acceptance.visible_to(self.user).filter(offer=self.get_object()).order_by("sequence")
        return self.get_paginated_response(AcceptanceSerializer(self.paginate_queryset(queue), many=True).data)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS, status=201, returns=AcceptanceSerializer)
    def accept(self, offer: Offer) -> Acceptance:
        """The company accepts a customer offer."""
        return accepting.accept_customer_offer(self.user, offer)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS, forms.OptionalReasonForm)
    def reject(self, offer: Offer, reason: str) -> Offer:
        """The company rejects a customer offer."""
        return posting.reject_offer(self.user, offer, reason=reason)


class Acceptances(Collection):
    model, serializer_class, readers = Acceptance, AcceptanceSerializer, EVERYONE
    filters = ["offer", "site"]

    @action(detail=True, serializer_class=OutlookSerializer)
    def outlook(self, request: Request, pk: str) -> Response:
        """The levels to stay under, as well as they are known now."""
        return Response(OutlookSerializer(case_builder.outlook_of(self.get_object(), clock.now())).data)

    @action(["POST"], detail=True)
    @operation(DISPATCHERS, forms.DenialForm)
    def deny(self, acceptance: Acceptance, **values: Any) -> Acceptance:
        return accepting.deny_acceptance(self.user, acceptance, **values)
