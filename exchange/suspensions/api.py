from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action

from accounts.roles import EVERYONE, STAFF
from common.endpoints import Collection, operation
from exchange.suspensions import forms, operations
from exchange.suspensions.models import Suspension


class SuspensionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Suspension
        fields = ["id", "site", "program", "first_date", "last_date", "reason", "lifted_at"]


class Suspensions(Collection):
    model, serializer_class, readers = Suspension, SuspensionSerializer, EVERYONE
    filters = ["site"]

    @operation(STAFF, forms.SuspensionForm, status=201)
    def create(self, **values: Any) -> Suspension:
        """On those days the site can accept and post no offer, and is not called."""
        return operations.suspend(self.user, **values)

    @action(["POST"], detail=True)
    @operation(STAFF, forms.LiftingForm)
    def lift(self, suspension: Suspension, reason: str) -> Suspension:
        return operations.lift(self.user, suspension, reason=reason)
