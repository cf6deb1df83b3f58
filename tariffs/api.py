from datetime import date
from typing import Any

from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.models import Site, Utility
from accounts.rest import Collection, Endpoint, operation
from accounts.roles import ADMINISTRATORS, ANALYSTS, EVERYONE, STAFF
from common.errors import Refused
from tariffs import billing_api, conditions, enrolments, fields, forms, monthly, parameters
from tariffs.models import Enrolment, ParameterValue
from tariffs.rules import all_rules
from tariffs.rules.base import Rule


class ContractVersionSerializer(serializers.Serializer):
    first_date = serializers.DateField()
    terms = serializers.JSONField()
    premises: Any = serializers.PrimaryKeyRelatedField(many=True, queryset=Site.objects.none())


class EnrolmentSerializer(serializers.ModelSerializer):
    versions = ContractVersionSerializer(
        source="timeline", many=True, help_text="All its terms, from its first day and from each day that changes them."
    )

    class Meta:
        model = Enrolment
        fields = [
            *("id", "site", "program", "first_date", "last_date"),
            *("terms", "premises", "versions", "override_reason"),
        ]


def amendment_of(enrolment: Enrolment, given: Any, values: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `enrolments.amend`. What the request leaves out stays as it is."""
    terms = values["terms"] if "terms" in given else {}
    if not isinstance(terms, dict):
        raise Refused("terms must be a JSON object.", "terms")
    if not values["effective_date"]:
        return values | {"terms": enrolment.terms | terms}
    return values | {"terms": terms, "premises": values["premises"] if "premises" in given else None}


def values_kept(enrolment: Enrolment) -> dict[str, Any]:
    """An earlier override is not among them. It must not wave through a condition that fails only now."""
    dates = {"first_date": enrolment.first_date, "last_date": enrolment.last_date}
    return dates | {"terms": enrolment.terms, "premises": [site.pk for site in enrolment.premises.all()]}


class DeadlineSerializer(serializers.Serializer):
    day = serializers.DateField()
    what = serializers.CharField()


class ContractDutiesSerializer(serializers.Serializer):
    deadlines = DeadlineSerializer(many=True)
    earliest_end = serializers.DateField(allow_null=True, help_text="With notice today. Null if none is owed.")
    flags = serializers.ListField(child=serializers.CharField(), help_text="For the utility's staff only.")


class Enrolments(Collection):
    model, serializer_class, readers = Enrolment, EnrolmentSerializer, EVERYONE
    filters, prefetched = ["site", "program"], ("premises", "versions__premises")
    related = ("site__customer__utility",)

    def current_values(self, row: Enrolment, form_class: Any) -> dict[str, Any]:
        return values_kept(row)

    @operation(ANALYSTS, forms.EnrolmentForm, status=201)
    def create(self, **values: Any) -> Enrolment:
        return enrolments.enrol(self.user, **values)

    @operation(ANALYSTS, forms.AmendmentForm)
    def partial_update(self, enrolment: Enrolment, **values: Any) -> Enrolment:
        """Change it from `effective_date`, or with none, correct it from its first day.

        Terms that are not given stay as they are. A null removes an optional one.
        """
        return enrolments.amend(self.user, enrolment, **amendment_of(enrolment, self.request.data, values))

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.NoticeForm)
    def notice(self, enrolment: Enrolment, **values: Any) -> Enrolment:
        """End the contract, no earlier than the tariff's notice allows."""
        return enrolments.give_notice(self.user, enrolment, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.ContractCancellationForm, status=204)
    def cancel(self, enrolment: Enrolment, reason: str) -> None:
        """For one that was entered in error. It then covers no day, and is no longer listed."""
        enrolments.cancel(self.user, enrolment, reason=reason)

    @action(detail=True, serializer_class=ContractDutiesSerializer)
    def duties(self, request: Request, pk: str) -> Response:
        """The coming deadlines, the earliest end, and what the utility should watch."""
        enrolment = self.get_object()
        today = clock.today(enrolment.site.zone)
        duties = {
            "deadlines": conditions.deadlines(enrolment, today),
            "earliest_end": conditions.earliest_end(enrolment, today),
            "flags": conditions.flags(enrolment, today) if self.user.role in STAFF else [],
        }
        return Response(ContractDutiesSerializer(duties).data)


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
    @operation(ADMINISTRATORS, forms.ProgramsForm, status=204)
    def switch(self, **values: Any) -> None:
        """Switch these on, and all others off."""
        enrolments.switch_programs(self.user, **values)


ENDPOINTS = {"enrolments": Enrolments, "parameters": ParameterValues, "programs": Programs, **billing_api.ENDPOINTS}
