from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.models import Site
from accounts.roles import EVERYONE
from common.endpoints import Endpoint
from common.errors import Conflict
from common.times import Period, floor_to
from exchange.forecasts import queries


class ForecastIntervalSerializer(serializers.Serializer):
    start = serializers.DateTimeField()
    kw = serializers.DecimalField(None, 3)
    low_kw = serializers.DecimalField(None, 3)
    high_kw = serializers.DecimalField(None, 3)


class ForecastSerializer(serializers.Serializer):
    basis = serializers.CharField()
    is_simple = serializers.BooleanField(help_text="The site has too little history for the full method.")
    intervals = ForecastIntervalSerializer(many=True, help_text="The band is meant to hold 80% of the readings.")


class Forecasts(Endpoint):
    model, serializer_class, readers = Site, ForecastSerializer, EVERYONE

    @extend_schema(responses=ForecastSerializer)
    def retrieve(self, request: Request, pk: str) -> Response:
        """The load of the site with this id, for each quarter hour from now through the day after tomorrow."""
        site = self.get_object()
        now = clock.now()
        period = Period(floor_to(now), queries.coming_days(site, now).end)
        if not (found := queries.of_site(site, period, now)):
            raise Conflict(f"{site} has no recent readings to make a forecast from.")
        intervals: list[dict[str, Any]] = [
            {"start": start, "kw": kw, "low_kw": low_kw, "high_kw": high_kw}
            for start, kw, low_kw, high_kw in zip(period.starts(), found.kw, found.low_kw, found.high_kw, strict=True)
        ]
        return Response(ForecastSerializer(vars(found) | {"intervals": intervals}).data)
