from typing import Any

from rest_framework import mixins, serializers
from rest_framework.decorators import action

from accounts.roles import EVERYONE
from baselines.models import MaintenanceDay, ShapeProposal, WeeklyShape
from baselines.shapes import publishing
from common.endpoints import Collection, Endpoint, operation
from exchange.offers.forms import OptionalReasonForm
from exchange.shapes import forms, operations
from exchange.shapes.views import NEGOTIATORS

State = ShapeProposal.State


class WeeklyShapeSerializer(serializers.ModelSerializer):
    class Meta:
        model = WeeklyShape
        fields = ["id", "site", "friday", "version", "is_current", "published_at", "shape_kw", "days"]


class WeeklyShapes(Collection):
    model, serializer_class, readers = WeeklyShape, WeeklyShapeSerializer, EVERYONE
    filters = ["site", "friday"]


class ShapeProposalSerializer(serializers.ModelSerializer):
    class Meta:
        model = ShapeProposal
        fields = [
            *("id", "site", "kind", "days", "shape_kw", "first_date", "last_date", "reason"),
            *("by_utility", "proposed_at", "state", "decided_at"),
        ]


class ShapeProposals(Collection):
    model, serializer_class, readers = ShapeProposal, ShapeProposalSerializer, EVERYONE
    filters = ["site", "state"]

    @operation(NEGOTIATORS, forms.ProposalForm, status=201)
    def create(self, **values: Any) -> ShapeProposal:
        return operations.propose(self.user, **values)

    @action(["POST"], detail=True)
    @operation(NEGOTIATORS, OptionalReasonForm)
    def agree(self, proposal: ShapeProposal, reason: str) -> ShapeProposal:
        return operations.decide(self.user, proposal, State.AGREED, reason)

    @action(["POST"], detail=True)
    @operation(NEGOTIATORS, OptionalReasonForm)
    def decline(self, proposal: ShapeProposal, reason: str) -> ShapeProposal:
        return operations.decide(self.user, proposal, State.DECLINED, reason)

    @action(["POST"], detail=True)
    @operation(NEGOTIATORS, OptionalReasonForm)
    def withdraw(self, proposal: ShapeProposal, reason: str) -> ShapeProposal:
        return operations.decide(self.user, proposal, State.WITHDRAWN, reason)


class MaintenanceDaySerializer(serializers.ModelSerializer):
    class Meta:
        model = MaintenanceDay
        fields = ["id", "site", "day", "note"]


class MaintenanceDays(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = MaintenanceDay, MaintenanceDaySerializer, EVERYONE
    filters = ["site"]

    @operation(NEGOTIATORS, forms.NewMaintenanceForm, status=201)
    def create(self, **values: Any) -> MaintenanceDay:
        return publishing.flag_maintenance(self.user, **values)

    @operation(NEGOTIATORS, status=204)
    def destroy(self, flag: MaintenanceDay) -> None:
        publishing.unflag_maintenance(self.user, flag)
