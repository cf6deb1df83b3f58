from typing import Any

from rest_framework import mixins, serializers

from accounts.roles import ADMINISTRATORS
from common.endpoints import Endpoint, operation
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
        """Set both. With no number, all is kept."""
        return operations.set_retention(self.user, **days)


ENDPOINTS = {"retention": Retentions}
