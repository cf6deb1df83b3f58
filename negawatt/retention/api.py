from typing import Any

from rest_framework import mixins, serializers

from accounts.roles import ADMINISTRATORS
from common.endpoints import Endpoint, operation
from common.pages import values_of
from negawatt.models import Retention
from negawatt.retention import operations
from negawatt.retention.forms import RetentionForm


class RetentionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Retention
        fields = ["notice_days", "other_days"]


class Retentions(mixins.ListModelMixin, Endpoint):
    """The list is empty until it has been set."""

    model, serializer_class, readers = Retention, RetentionSerializer, ADMINISTRATORS

    @operation(ADMINISTRATORS, RetentionForm)
    def create(self, **days: Any) -> Retention:
        """A term that is left out stays as it is. With null, all is kept."""
        current = values_of(Retention.of(self.user.utility), RetentionForm)
        given = {name: value for name, value in days.items() if name in self.request.data}
        return operations.set_retention(self.user, **current | given)


ENDPOINTS = {"retention": Retentions}
