from decimal import Decimal

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from baselines.contracted.versions import Kind
from common.endpoints import Endpoint
from common.errors import Refused
from common.rest import Kilowatts
from programs.otter_tail import day_prices, forms, queries
from programs.otter_tail.models import CblYear


class CblSerializer(serializers.ModelSerializer):
    hourly_kwh = serializers.SerializerMethodField()

    class Meta:
        model = CblYear
        fields = ["start", "hourly_kwh", "estimated_hours", "demands_kw", "reactive_kvar", "shutdown_days", "factor"]

    def get_hourly_kwh(self, row: CblYear) -> list[str]:
        return [f"{Decimal(micros).scaleb(-6):f}" for micros in row.micros]


class ServiceDaySerializer(serializers.Serializer):
    day = serializers.DateField()
    kind = serializers.CharField()
    base_day = serializers.DateField()
    base_kind = serializers.CharField()
    hours = serializers.IntegerField()
    kwh = Kilowatts()
    is_estimated = serializers.BooleanField()


class PricedHourSerializer(serializers.Serializer):
    start = serializers.DateTimeField()
    usd_per_kwh = serializers.DecimalField(None, 9, allow_null=True)
    earlier_usd_per_kwh = serializers.DecimalField(None, 9, allow_null=True, help_text="If the last revision moved it.")


class DayPricesSerializer(serializers.Serializer):
    day = serializers.DateField()
    due_at = serializers.DateTimeField()
    stored_at = serializers.DateTimeField(allow_null=True)
    is_complete = serializers.BooleanField()
    is_revised = serializers.BooleanField()
    hours = PricedHourSerializer(many=True)


class CalendarMapping(Endpoint):
    @extend_schema(
        parameters=[OpenApiParameter("month", str, required=True, description="Such as 2025-07.")],
        responses=ServiceDaySerializer(many=True),
    )
    @action(["GET"], detail=True, pagination_class=None, filter_backends=[])
    def mapping(self, request: Request, pk: str) -> Response:
        """The base day of each day of a month of service."""
        version = self.get_object()
        if version.kind != Kind.CBL:
            raise exceptions.NotFound("Only a Customer Baseline Load has a calendar mapping.")
        days, _ = queries.mapped_month(version, **self.read(forms.MonthForm, request.query_params))
        return Response(ServiceDaySerializer(days, many=True).data)


class DailyPrices(Endpoint):
    @extend_schema(parameters=[OpenApiParameter("day", str, description="By default, tomorrow.")])
    @action(detail=True, serializer_class=DayPricesSerializer)
    def prices(self, request: Request, pk: str) -> Response:
        """A day's prices under Otter Tail's Real Time Pricing."""
        enrolment = self.get_object()
        if enrolment.program != day_prices.PROGRAM:
            raise Refused(f"{enrolment.rule.title} publishes no daily prices.")
        day = self.read(forms.DayForm, request.query_params)["day"]
        return Response(DayPricesSerializer(day_prices.of_contract(enrolment, day)).data)


ACTIONS = {"baseline-versions": CalendarMapping, "enrolments": DailyPrices}
