from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action

from accounts.roles import ANALYSTS, STAFF
from common.endpoints import Collection, operation
from tariffs.models import BillRider
from tariffs.riders import forms as rider_forms
from tariffs.riders import operations as riders


class RiderSerializer(serializers.ModelSerializer):
    class Meta:
        model = BillRider
        exclude = ["utility"]


class Riders(Collection):
    """Riders and taxes. Empty `programs` or `sites` mean all."""

    model, serializer_class, readers = BillRider, RiderSerializer, STAFF
    filters, prefetched = ["label", "code", "kind"], ("sites",)

    @operation(ANALYSTS, rider_forms.RiderForm, status=201)
    def create(self, **values: Any) -> BillRider:
        return riders.add(self.user, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, rider_forms.RiderEndForm)
    def end(self, rider: BillRider, **values: Any) -> BillRider:
        return riders.end(self.user, rider, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, rider_forms.RiderValueForm)
    def supersede(self, rider: BillRider, **values: Any) -> BillRider:
        """Give it a new value from a date. The answer is the rider that holds from then."""
        return riders.supersede(self.user, rider, **values)


ENDPOINTS = {"riders": Riders}
