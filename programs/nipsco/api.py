from typing import Any

from django.forms import ModelChoiceField
from rest_framework import mixins, serializers

from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common.endpoints import Endpoint, operation
from common.rest import Kilowatts
from exchange.models import Event
from programs.nipsco import forms, penalties
from programs.nipsco import forms as nipsco_forms
from programs.nipsco import operations as nipsco
from programs.nipsco import queries as nipsco_queries
from programs.nipsco.models import MisoPenalty, Registration


class RegistrationSerializer(serializers.ModelSerializer):
    curtailable_kw = serializers.SerializerMethodField()

    class Meta:
        model = Registration
        fields = [
            *("id", "site", "enrolment", "planning_year", "first_date"),
            *("firm_tier2_kw", "firm_tier3_kw", "curtailable_kw", "reason"),
        ]

    def get_curtailable_kw(self, registration: Registration) -> str:
        return Kilowatts().to_representation(nipsco_queries.curtailable_kw(registration))


class Registrations(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = Registration, RegistrationSerializer, EVERYONE
    filters, related = ["site", "planning_year"], ("enrolment__site__customer__utility",)

    @operation(ANALYSTS, forms.NewRegistrationForm, status=201)
    def create(self, **values: Any) -> Registration:
        return nipsco.register(self.user, **values)


class MisoPenaltySerializer(serializers.ModelSerializer):
    class Meta:
        model = MisoPenalty
        fields = ["id", "event", "amount", "reference", "reason", "sites"]


class MisoPenaltyForm(nipsco_forms.PenaltyForm):
    event = ModelChoiceField(Event.objects.none())


class MisoPenalties(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = MisoPenalty, MisoPenaltySerializer, STAFF
    filters, prefetched = ["event"], ("sites",)

    @operation(ANALYSTS, MisoPenaltyForm, status=201)
    def create(self, event: Event, **values: Any) -> MisoPenalty:
        """Enter or correct MISO's penalty for a curtailment. It is shared among the customers that failed.

        If none failed, it goes to those that could not be judged, with the `reason` or else the `reference`.
        """
        return penalties.enter_penalty(self.user, event, **values)


ENDPOINTS = {"registrations": Registrations, "miso-penalties": MisoPenalties}
