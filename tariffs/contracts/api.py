from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common.endpoints import Collection, operation
from common.errors import Refused
from tariffs.contracts import conditions, forms
from tariffs.contracts import operations as enrolments
from tariffs.models import Enrolment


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


ENDPOINTS = {"enrolments": Enrolments}
