from decimal import Decimal
from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action

from accounts import clock
from accounts.models import Site
from accounts.roles import DISPATCHERS
from common.endpoints import Endpoint, operation
from common.rest import Kilowatts, Money
from exchange.calls.api import EventSerializer
from exchange.planning import forms, operations, plans
from exchange.planning.plans import Plan


class LeftOutSerializer(serializers.Serializer):
    site = serializers.IntegerField(source="site.pk")
    program = serializers.CharField()
    kind = serializers.CharField(source="kind.code")
    why_not = serializers.CharField()


class ResourceSerializer(serializers.Serializer):
    site = serializers.IntegerField(source="site.pk")
    program = serializers.CharField()
    kind = serializers.CharField(source="kind.code")
    kw = Kilowatts(help_text="Expected.")
    available_kw = Kilowatts(help_text="If it did all that is asked.")
    price = serializers.DecimalField(None, 6, help_text="In $/kWh. A mandatory event pays nothing.")
    cost = Money(source="cost_usd")
    notice_by = serializers.DateTimeField()
    notes = serializers.ListField(child=serializers.CharField())


class OfferEstimateSerializer(serializers.Serializer):
    sites = serializers.IntegerField()
    available_kw = Kilowatts()
    offers = serializers.IntegerField(help_text="How many past offers the rest is taken from.")
    expected_kw = Kilowatts(allow_null=True)
    price = serializers.DecimalField(None, 6, allow_null=True)
    cost = Money(source="cost_usd", allow_null=True)


class PlanSerializer(serializers.Serializer):
    expected_kw = Kilowatts()
    short_kw = Kilowatts()
    cost = Money(source="cost_usd", help_text="What the utility would pay. It is positive.")
    resources = ResourceSerializer(many=True)
    left_out = LeftOutSerializer(many=True)
    kinds_left_out = serializers.DictField(child=serializers.CharField(), help_text="Why, by kind of event.")
    exchange = OfferEstimateSerializer(allow_null=True, help_text="What an offer might bring from the other sites.")


class DraftsSerializer(serializers.Serializer):
    events = EventSerializer(many=True)
    short_kw = Kilowatts(help_text="What is left for an offer.")


class Plans(Endpoint):
    model, serializer_class = Site, PlanSerializer

    @operation(DISPATCHERS, forms.PlanForm)
    def create(self, **values: Any) -> Plan:
        """The cheapest way to a reduction. It stores nothing, and calls nobody."""
        return plans.make(self.user.utility, clock.now(), **values)

    @action(["POST"], detail=False)
    @operation(DISPATCHERS, forms.DraftsForm, status=201, returns=DraftsSerializer)
    def drafts(self, price: Decimal | None, request_key: str, **values: Any) -> dict[str, Any]:
        """Make the plan, and save a draft for each kind of event in it."""
        plan = plans.make(self.user.utility, clock.now(), **values)
        events = operations.draft(self.user, plan, price=price, request_key=request_key)
        return {"events": events, "short_kw": plan.short_kw}
