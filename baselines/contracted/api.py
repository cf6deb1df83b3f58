from typing import Any

from django.forms import ModelChoiceField
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE, OPERATORS
from baselines.contracted import forms, proposal_types, versions
from baselines.contracted.kinds import KINDS
from baselines.contracted.versions import Kind, State
from baselines.models import BaselineVersion
from common.endpoints import Collection, operation


class BaselineVersionSerializer(serializers.ModelSerializer):
    class Meta:
        model = BaselineVersion
        fields = [
            *("id", "site", "kind", "number", "basis", "previous", "first_date", "last_date", "reason", "workings"),
            *("proposed_at", "state", "decided_at", "decision_reason"),
        ]


BaselineValuesSerializer = type(
    "BaselineValuesSerializer",
    (serializers.Serializer,),
    {"__doc__": "The part of the version's own kind is filled in."}
    | {kind: KINDS[kind].serializer() for kind in Kind.values},
)


def _proposal(name: str) -> Any:
    """The route of one way of proposing. Its body is the page's form, and the site."""
    way = proposal_types.by_name()[name]
    title = name.title().replace("-", "")
    form = type(f"{title}ProposalForm", (way.form,), {"site": ModelChoiceField(Site.objects.none())})

    def propose(self: "BaselineVersions", /, **values: Any) -> BaselineVersion:
        return way.operation(self.user, **values)

    propose.__name__ = name.replace("-", "_")
    propose.__doc__ = way.intro
    return action(["POST"], detail=False, url_path=name)(operation(ANALYSTS, form, status=201)(propose))


_Proposing: Any = type("Proposing", (), {name.replace("-", "_"): _proposal(name) for name in proposal_types.by_name()})


class BaselineVersions(_Proposing, Collection):  # type: ignore[misc]
    model, serializer_class, readers = BaselineVersion, BaselineVersionSerializer, EVERYONE
    filters = ["site", "kind", "state"]

    @extend_schema(responses=BaselineValuesSerializer)
    @action(["GET"], detail=True)
    def values(self, request: Request, pk: str) -> Response:
        return Response(BaselineValuesSerializer(self.get_object()).data)

    @action(["POST"], detail=True)
    @operation(OPERATORS, forms.DecisionForm)
    def agree(self, version: BaselineVersion, reason: str) -> BaselineVersion:
        return versions.decide(self.user, version, State.AGREED, reason)

    @action(["POST"], detail=True)
    @operation(OPERATORS, forms.DecisionForm)
    def decline(self, version: BaselineVersion, reason: str) -> BaselineVersion:
        return versions.decide(self.user, version, State.DECLINED, reason)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.DecisionForm)
    def withdraw(self, version: BaselineVersion, reason: str) -> BaselineVersion:
        return versions.decide(self.user, version, State.WITHDRAWN, reason)


ENDPOINTS = {"baseline-versions": BaselineVersions}
