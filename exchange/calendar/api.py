from dateutil.relativedelta import relativedelta
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.roles import EVERYONE
from common.endpoints import Endpoint, operation
from common.rest import body_schema
from common.times import Period
from exchange.calendar import entries, feeds
from exchange.calendar.views import MonthForm
from exchange.models import Event


class EntrySerializer(serializers.Serializer):
    key = serializers.CharField()
    title = serializers.CharField()
    start = serializers.DateTimeField(source="period.start")
    end = serializers.DateTimeField(source="period.end")
    status = serializers.CharField()


class FeedSerializer(serializers.Serializer):
    url = serializers.URLField()


class Calendar(Endpoint):
    model, serializer_class, readers = Event, EntrySerializer, EVERYONE
    pagination_class = None

    @extend_schema(parameters=[body_schema(MonthForm)])
    def list(self, request: Request) -> Response:
        zone = self.user.utility.zone
        day = self.read(MonthForm, request.query_params)["month"] or clock.today(zone)
        found = entries.between(self.user, Period.of_days(day.replace(day=1), day + relativedelta(day=31), zone))
        return Response(EntrySerializer(found, many=True).data)

    @action(["POST"], detail=False)
    @operation(EVERYONE, status=201, returns=FeedSerializer)
    def feed(self) -> dict[str, str]:
        """A new private iCalendar address. Any earlier one stops working."""
        return {"url": feeds.new_address(self.user)}
