from typing import Any

from django.db.models import QuerySet
from rest_framework import mixins, serializers
from rest_framework.decorators import action

from accounts.roles import ADMINISTRATORS, ANALYSTS, EVERYONE, OPERATORS
from common.endpoints import Collection, Endpoint, operation
from exchange.openadr import billing, challenges, credentials, forms
from exchange.openadr.models import OpenAdrClient, OpenAdrObject
from metering.api import MeterSerializer
from metering.models import Meter


class OpenAdrClientSerializer(serializers.ModelSerializer):
    url = serializers.SerializerMethodField(help_text="The VTN's address.")
    client_secret = serializers.CharField(required=False, help_text="Given once, when the credentials are made.")

    class Meta:
        model = OpenAdrClient
        fields = ["id", "site", "name", "url", "client_id", "client_secret", "created_at", "signed_in_at", "revoked_at"]

    def get_url(self, client: OpenAdrClient) -> str:
        return credentials.base_url()


class Clients(Collection):
    model, serializer_class, readers = OpenAdrClient, OpenAdrClientSerializer, EVERYONE
    filters = ["site"]

    @operation(OPERATORS, forms.NewClientForm, status=201)
    def create(self, **values: Any) -> OpenAdrClient:
        client, secret = credentials.create(self.user, **values)
        vars(client)["client_secret"] = secret
        return client

    @action(["POST"], detail=True)
    @operation(OPERATORS)
    def revoke(self, client: OpenAdrClient) -> OpenAdrClient:
        """Its tokens and subscriptions end at once."""
        return credentials.revoke(self.user, client)


class SubscriptionSerializer(serializers.ModelSerializer):
    class Meta:
        model = OpenAdrObject
        fields = ["key", "site", "client", "challenged_at", "faults"]


class Subscriptions(mixins.ListModelMixin, Endpoint):
    """With what each lacks of HTTPS and the echo challenge."""

    model, serializer_class, readers = OpenAdrObject, SubscriptionSerializer, ADMINISTRATORS

    def get_queryset(self) -> QuerySet:
        return challenges.of_utility(self.user) if self.user.is_authenticated else super().get_queryset()


class Billing(Endpoint):
    model, serializer_class = Meter, MeterSerializer

    @operation(ANALYSTS, forms.SiteBillingForm)
    def create(self, **values: Any) -> Meter:
        """Make a site's OpenADR meter its billing meter from a day. Its other meters end on the day before."""
        return billing.bill_from(self.user, **values)
