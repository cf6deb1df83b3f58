from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action

from accounts.roles import ANALYSTS, STAFF
from common.endpoints import Collection, operation
from metering.models import SiteTransfer
from negawatt.transfers import forms, operations


class SiteTransferSerializer(serializers.ModelSerializer):
    class Meta:
        model = SiteTransfer
        fields = ["id", "old_site", "new_site", "first_date"]


class SiteTransfers(Collection):
    model, serializer_class, readers = SiteTransfer, SiteTransferSerializer, STAFF
    filters = ["old_site", "new_site"]

    @operation(ANALYSTS, forms.NewTransferForm, status=201)
    def create(self, **values: Any) -> SiteTransfer:
        """Pass a site to a new customer from `first_date`. That customer has it as `new_site`."""
        return operations.transfer(self.user, **values)

    @operation(ANALYSTS, forms.DateForm)
    def partial_update(self, row: SiteTransfer, **values: Any) -> SiteTransfer:
        return operations.change_date(self.user, row, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.CancelForm, status=204)
    def cancel(self, row: SiteTransfer, reason: str) -> None:
        """Only while the new customer has no readings, events or bills at the site."""
        operations.cancel(self.user, row, reason=reason)


ENDPOINTS = {"site-transfers": SiteTransfers}
