from datetime import date
from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser

from accounts.roles import ANALYSTS, EVERYONE
from common.endpoints import Collection, operation
from common.errors import Refused
from tariffs.models import Rate
from tariffs.rates import forms, operations


class RateSerializer(serializers.ModelSerializer):
    class Meta:
        model = Rate
        fields = ["id", "name", "first_date", "source", "definition"]


class RateImportSerializer(serializers.Serializer):
    definition = serializers.JSONField(help_text="What was understood. Its `unbilled` has the charges given in words.")
    remarks = serializers.ListField(child=serializers.CharField())
    rate = RateSerializer(allow_null=True, help_text="Null in a preview.")


class Rates(Collection):
    """Versions of the base schedules. Posting a name that exists adds a version of it."""

    model, serializer_class, readers = Rate, RateSerializer, EVERYONE
    filters = ["name"]

    @operation(ANALYSTS, forms.DefinitionForm, status=201)
    def create(self, **values: Any) -> Rate:
        return operations.add_rate(self.user, **values)

    @action(detail=False, methods=["post"], url_path="import", url_name="import", parser_classes=[MultiPartParser])
    @operation(ANALYSTS, forms.ImportForm, returns=RateImportSerializer)
    def import_record(
        self, file: bytes, name: str, first_date: date | None, source: str, preview: bool
    ) -> dict[str, Any]:
        """Read one record of the OpenEI Utility Rate Database."""
        record = operations.read_urdb(file)
        rate = None
        if not preview:
            if not (first_date := first_date or record.first_date):
                raise Refused("The record has no start date, so give one.", "first_date")
            rate = operations.add_rate(
                self.user,
                name=name or record.definition.title,
                first_date=first_date,
                source=source or record.source,
                definition=record.definition,
            )
        definition = record.definition.model_dump(mode="json", exclude_none=True)
        return {"definition": definition, "remarks": record.remarks, "rate": rate}


ENDPOINTS = {"rates": Rates}
