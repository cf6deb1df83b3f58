"""The API of what a utility enters for its bills: monthly figures, riders and taxes."""

from datetime import date
from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.rest import Collection, Endpoint, operation
from accounts.roles import ANALYSTS, STAFF
from common.errors import Refused
from common.tables import csv_download
from tariffs import forms, monthly, monthsheet, riders, wanted
from tariffs.models import BillRider, MonthlyFigure

_MONTH = OpenApiParameter("month", str, required=True, description="Such as 2025-07.")


class MonthlyFigureSerializer(serializers.ModelSerializer):
    class Meta:
        model = MonthlyFigure
        fields = ["id", "program", "site", "month", "name", "value", "source"]


class EnteredFiguresSerializer(serializers.Serializer):
    entered = MonthlyFigureSerializer(many=True, help_text="Those that differed from what stood.")


class WantedFigureSerializer(serializers.Serializer):
    program = serializers.CharField(source="rule.code")
    site = serializers.IntegerField(source="site.pk", allow_null=True)
    name = serializers.CharField()
    title = serializers.CharField()
    value = serializers.JSONField(allow_null=True)
    is_required = serializers.BooleanField()
    is_missing = serializers.BooleanField()
    standing_from = serializers.DateField(allow_null=True, help_text="If set, enter it with `POST parameters/`.")


class SheetChangeSerializer(serializers.Serializer):
    row = serializers.IntegerField()
    figure = WantedFigureSerializer(help_text="As it stood before.")
    value = serializers.CharField(source="text")


class SheetOutcomeSerializer(serializers.Serializer):
    changes = SheetChangeSerializer(many=True)
    unchanged = serializers.IntegerField()
    stored = serializers.BooleanField()


class MonthlyFigures(mixins.ListModelMixin, Endpoint):
    """Every entry, oldest first. The last of a name stands, and an empty value takes it back."""

    model, serializer_class, readers = MonthlyFigure, MonthlyFigureSerializer, STAFF
    filters = ["program", "site", "month", "name"]

    @operation(ANALYSTS, forms.MonthlyFiguresForm, status=201, returns=EnteredFiguresSerializer)
    def create(self, values: Any, **rest: Any) -> dict[str, Any]:
        if not isinstance(values, dict):
            raise Refused("values must be a JSON object.", "values")
        return {"entered": monthly.enter(self.user, values=values, **rest)}

    def _month(self) -> date:
        month: date = self.read(forms.MonthForm, {"month": self.request.query_params.get("month")})["month"]
        return month

    @extend_schema(parameters=[_MONTH], responses=WantedFigureSerializer(many=True))
    @action(detail=False, filter_backends=[])
    def wanted(self, request: Request) -> Response:
        """Each figure that the month's bills need, and whether it is entered."""
        figures: Any = wanted.for_month(self.user.utility, self._month())
        return self.get_paginated_response(WantedFigureSerializer(self.paginate_queryset(figures), many=True).data)

    @extend_schema(parameters=[_MONTH], responses={(200, "text/csv"): str})
    @action(detail=False)
    def spreadsheet(self, request: Request) -> HttpResponse:
        """The same as CSV, to fill in and upload."""
        month = self._month()
        rows = monthsheet.rows_to_fill(wanted.for_month(self.user.utility, month), month)
        return csv_download(f"Figures {month:%Y-%m}", monthsheet.HEADINGS, rows)

    @action(["POST"], detail=False, parser_classes=[MultiPartParser])
    @operation(ANALYSTS, forms.SheetUploadForm, returns=SheetOutcomeSerializer)
    def upload(self, file: Any, month: date, source: str, preview: bool) -> monthsheet.Outcome:
        """All rows are stored, or none. A 400 lists each faulty row under `file`."""
        rows = monthsheet.read(file.read())
        outcome = monthsheet.enter(self.user, month=month, rows=rows, source=source, store=not preview)
        if outcome.errors:
            raise exceptions.ValidationError({"file": outcome.errors})
        return outcome


class RiderSerializer(serializers.ModelSerializer):
    class Meta:
        model = BillRider
        exclude = ["utility"]


class Riders(Collection):
    """Riders and taxes. Empty `programs` or `sites` mean all."""

    model, serializer_class, readers = BillRider, RiderSerializer, STAFF
    filters, prefetched = ["label", "code", "kind"], ("sites",)

    @operation(ANALYSTS, forms.RiderForm, status=201)
    def create(self, **values: Any) -> BillRider:
        return riders.add(self.user, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.RiderEndForm)
    def end(self, rider: BillRider, **values: Any) -> BillRider:
        return riders.end(self.user, rider, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.RiderValueForm)
    def supersede(self, rider: BillRider, **values: Any) -> BillRider:
        """Give it a new value from a date. The answer is the rider that holds from then."""
        return riders.supersede(self.user, rider, **values)


ENDPOINTS = {"monthly-figures": MonthlyFigures, "riders": Riders}
