from typing import Any

from rest_framework import serializers

from accounts.roles import ANALYSTS
from common.endpoints import Endpoint, operation
from common.rest import Money
from settlements.amendments import forms, preview
from tariffs.contracts.api import amendment_of
from tariffs.models import Enrolment


class AmendmentEffectSerializer(serializers.Serializer):
    what = serializers.CharField()
    is_bill = serializers.BooleanField(help_text="Otherwise it is a settlement.")
    before = Money(allow_null=True)
    after = Money(allow_null=True)
    note = serializers.CharField()


class AmendmentPreviewSerializer(serializers.Serializer):
    effects = AmendmentEffectSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField(), help_text="Such as a commitment that would lapse.")


class AmendmentPreviews(Endpoint):
    model, serializer_class = Enrolment, AmendmentPreviewSerializer

    @operation(ANALYSTS, forms.PreviewForm)
    def create(self, enrolment: Enrolment, **values: Any) -> preview.Preview:
        """What `PATCH enrolments/ID/` with these values would alter. Nothing is stored."""
        given = self.request.data
        kept = {"last_date": enrolment.last_date, "premises": list(enrolment.premises.all())}
        values |= {name: value for name, value in kept.items() if name not in given}
        values["first_date"] = values["first_date"] or enrolment.first_date
        values["terms"] = {} if values["terms"] is None else values["terms"]
        return preview.of_amendment(self.user, enrolment, **amendment_of(enrolment, given, values))
