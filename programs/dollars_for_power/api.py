from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.api import SiteSerializer
from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE, OPERATORS, STAFF
from common.endpoints import Endpoint, only, operation
from common.rest import Kilowatts, Money, body_schema
from programs.dollars_for_power import forms as dollars_for_power_forms
from programs.dollars_for_power import operations as dollars_for_power
from programs.dollars_for_power import queries, shapes
from programs.dollars_for_power.models import DayList, PriceChoice
from tariffs.models import Enrolment
from tariffs.rules.dollars_for_power.declarations import CODE


class PriceChoiceSerializer(serializers.ModelSerializer):
    class Meta:
        model = PriceChoice
        fields = ["id", "site", "enrolment", "price", "notice_date", "first_date"]


class PriceChoices(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = PriceChoice, PriceChoiceSerializer, EVERYONE
    filters = ["site"]

    @operation(STAFF | OPERATORS, dollars_for_power_forms.NewPriceForm, status=201)
    def create(self, **values: Any) -> PriceChoice:
        return dollars_for_power.choose_price(self.user, **values)


class DayListSerializer(serializers.ModelSerializer):
    class Meta:
        model = DayList
        fields = ["id", "year", "primary_days", "substitute_days", "source"]


class DayLists(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = DayList, DayListSerializer, EVERYONE
    filters = ["year"]

    @operation(STAFF, dollars_for_power_forms.DayListForm, status=201)
    def create(self, **values: Any) -> DayList:
        return dollars_for_power.set_days(self.user, **values)


class VerdictSerializer(serializers.Serializer):
    day = serializers.DateField()
    role = serializers.CharField()
    kept = serializers.BooleanField()
    reason = serializers.CharField()
    on_peak_kwh = Kilowatts(allow_null=True)


class ReferenceShapeSerializer(serializers.Serializer):
    days = VerdictSerializer(many=True)
    alternate_days = VerdictSerializer(many=True)
    shape_kw = serializers.ListField(source="shape.slots_kw", child=Kilowatts(), allow_null=True)
    alternate_kw = serializers.ListField(source="alternate.slots_kw", child=Kilowatts(), allow_null=True)


class RungSerializer(serializers.Serializer):
    price = serializers.DecimalField(None, 6)
    sites = serializers.IntegerField()
    kw = Kilowatts()
    usd_per_hour = Money()


class DollarsForPower(Endpoint):
    """The id is that of an enrolment."""

    model, serializer_class, readers = Enrolment, RungSerializer, EVERYONE
    pagination_class = None

    def filter_queryset(self, queryset: Any) -> Any:
        return queryset.filter(program=CODE)

    @only(STAFF)
    def list(self, request: Request) -> Response:
        """The kW on offer, and the cost of an hour, at each price."""
        return Response(RungSerializer(queries.price_ladder(self.user), many=True).data)

    @extend_schema(parameters=[body_schema(dollars_for_power_forms.ShapeDateForm)], responses=ReferenceShapeSerializer)
    @action(detail=True, url_path="reference-shape")
    def reference_shape(self, request: Request, pk: str) -> Response:
        day = self.read(dollars_for_power_forms.ShapeDateForm, request.query_params)["day"] or clock.today(
            self.user.utility.zone
        )
        return Response(ReferenceShapeSerializer(shapes.reference_shape(self.get_object(), day)).data)

    @action(["POST"], detail=False)
    @operation(ANALYSTS, dollars_for_power_forms.NewRefusalForm, returns=SiteSerializer)
    def refuse(self, **values: Any) -> Site:
        return dollars_for_power.refuse_service(self.user, **values)


ENDPOINTS = {"price-choices": PriceChoices, "day-lists": DayLists, "dollars-for-power": DollarsForPower}
