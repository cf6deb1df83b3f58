from datetime import date
from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.models import Utility
from accounts.roles import ADMINISTRATORS, ANALYSTS, EVERYONE, STAFF
from common.endpoints import Endpoint, operation
from common.errors import Refused
from common.tables import csv_download
from tariffs import fields
from tariffs.contracts import operations as enrolments
from tariffs.contracts.forms import ProgramsForm
from tariffs.figures import forms, monthly, parameters, required_inputs
from tariffs.figures import spreadsheet as monthsheet
from tariffs.models import MonthlyFigure, ParameterValue
from tariffs.rules import all_rules
from tariffs.rules.base import Rule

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
        figures: Any = required_inputs.for_month(self.user.utility, self._month())
        return self.get_paginated_response(WantedFigureSerializer(self.paginate_queryset(figures), many=True).data)

    @extend_schema(parameters=[_MONTH], responses={(200, "text/csv"): str})
    @action(detail=False)
    def spreadsheet(self, request: Request) -> HttpResponse:
        """The same as CSV, to fill in and upload."""
        month = self._month()
        rows = monthsheet.rows_to_fill(required_inputs.for_month(self.user.utility, month), month)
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


class ParameterValueSerializer(serializers.ModelSerializer):
    class Meta:
        model = ParameterValue
        fields = ["id", "program", "name", "value", "first_date", "source"]


class ParameterValues(mixins.ListModelMixin, Endpoint):
    """The utility's own dated values for the tariffs' figures."""

    model, serializer_class, readers = ParameterValue, ParameterValueSerializer, EVERYONE
    filters = ["program", "name"]

    @operation(ANALYSTS, forms.NewParameterValueForm, status=201)
    def create(self, **values: Any) -> ParameterValue:
        return parameters.supersede(self.user, **values)


class ProgramSerializer(serializers.Serializer):
    code = serializers.CharField()
    title = serializers.CharField()
    is_on = serializers.BooleanField(help_text="Whether the utility's pages offer it. The API takes it either way.")
    contract = serializers.JSONField(allow_null=True, help_text="A JSON Schema of an enrolment's `terms`.")
    parameters = serializers.DictField(child=serializers.CharField(), help_text="The figures in force today.")
    standing = serializers.JSONField(help_text="A JSON Schema of the dated figures that the sheet does not give.")
    monthly = serializers.JSONField(help_text="A JSON Schema of the figures entered each month for all sites.")
    site_monthly = serializers.JSONField(help_text="A JSON Schema of those entered each month for each site.")


def _in_force(utility: Utility, rule: Rule, day: date) -> dict[str, str]:
    sheet, standing = parameters.on_day(rule, parameters.entries(utility, rule), day, utility.zone)
    return {name: fields.as_text(value) for name, value in (dict(sheet) | standing).items() if value is not None}


class Programs(Endpoint):
    model, serializer_class, readers = ParameterValue, ProgramSerializer, EVERYONE
    pagination_class = None

    def list(self, request: Request) -> Response:
        utility = self.user.utility
        today = clock.today(utility.zone)
        rows = [
            {
                "code": rule.code,
                "title": rule.title,
                "is_on": utility.runs(rule.program_code),
                "contract": rule.contract and rule.contract.model_json_schema(),
                "parameters": _in_force(utility, rule, today),
                "standing": parameters.standing_of(rule).model_json_schema(),
                "monthly": monthly.table_of(rule, for_site=False).model_json_schema(),
                "site_monthly": monthly.table_of(rule, for_site=True).model_json_schema(),
            }
            for rule in all_rules().values()
        ]
        return Response(ProgramSerializer(rows, many=True).data)

    @action(["POST"], detail=False)
    @operation(ADMINISTRATORS, ProgramsForm, status=204)
    def switch(self, **values: Any) -> None:
        """Switch these on, and all others off."""
        enrolments.switch_programs(self.user, **values)


ENDPOINTS = {"parameters": ParameterValues, "programs": Programs, "monthly-figures": MonthlyFigures}
