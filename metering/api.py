from fractions import Fraction
from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, parsers, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common.amounts import trimmed
from common.endpoints import Collection, Endpoint, operation
from common.rest import JsonParser, body_schema
from metering import forms
from metering.imports import uploads
from metering.models import Batch, Cthi, Finding, Meter, PriceNode, Upload
from metering.operations import exchanges, meters, prices, weather
from metering.operations.merging import Plan
from metering.quality import corrections, findings
from metering.queries.windows import Window
from metering.series import MICRO
from metering.views.uploads import original


class StoredSerializer(serializers.Serializer):
    added = serializers.IntegerField()
    replaced = serializers.IntegerField()
    replaced_estimates = serializers.IntegerField()
    unchanged = serializers.IntegerField()


class SpanSerializer(serializers.Serializer):
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()


class WindowSerializer(serializers.Serializer):
    columns = serializers.ListField(child=serializers.CharField())
    rows = serializers.ListField(child=serializers.ListField(child=serializers.CharField()))
    gaps = SpanSerializer(many=True)


class EstimateSerializer(serializers.Serializer):
    notes = serializers.ListField(child=serializers.CharField())
    values = serializers.ListField(child=serializers.CharField(allow_null=True), help_text="Null where one is stored.")


def _window(endpoint: Endpoint) -> Response:
    dates = endpoint.read(forms.DatesForm, endpoint.request.query_params)
    window = Window.of(endpoint.get_object(), **dates, only_in_service=not endpoint.user.is_utility_staff)
    columns, rows = window.table()
    return Response({"columns": columns, "rows": rows, "gaps": SpanSerializer(window.gaps(), many=True).data})


_describe_window = extend_schema(parameters=[body_schema(forms.DatesForm)], responses=WindowSerializer)


class MeterSerializer(serializers.ModelSerializer):
    start_time = serializers.CharField(read_only=True, allow_null=True, help_text="Local. Null for midnight.")
    end_time = serializers.CharField(read_only=True, allow_null=True, help_text="Local. Null for midnight.")

    class Meta:
        model = Meter
        fields = [
            *("id", "site", "number", "is_other"),
            *("first_date", "start_time", "starts_at", "last_date", "end_time", "ends_at"),
        ]


class Meters(Collection):
    model, serializer_class, readers = Meter, MeterSerializer, EVERYONE
    filters = ["site", "number"]
    related = ("utility",)

    @operation(ANALYSTS, forms.NewMeterForm, status=201)
    def create(self, **values: Any) -> Meter:
        return meters.save_meter(self.user, **values)

    @operation(ANALYSTS, forms.EditMeterForm)
    def partial_update(self, meter: Meter, **values: Any) -> Meter:
        return meters.save_meter(self.user, meter, site=meter.site, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.ExchangeForm, status=201)
    def exchange(self, meter: Meter, **values: Any) -> Meter:
        """End this meter's service `at` a quarter hour, and answer with the new meter that takes over."""
        return exchanges.exchange(self.user, meter, **values)

    @action(["POST"], detail=True, parser_classes=[parsers.MultiPartParser])
    @operation(STAFF, forms.ReadingsForm, status=201, returns=StoredSerializer)
    def readings(self, meter: Meter, **values: Any) -> Plan:
        """Import this meter's file in one step. For a preview first, use `uploads/`."""
        return uploads.import_now(self.user, meter, **values)

    @readings.mapping.get
    @_describe_window
    def list_readings(self, request: Request, pk: str) -> Response:
        """By default, the last two weeks that are stored."""
        return _window(self)

    @action(["POST"], detail=True, url_path="estimate-preview")
    @operation(ANALYSTS, forms.EstimatePreviewForm, returns=EstimateSerializer)
    def estimate_preview(self, meter: Meter, **values: Any) -> dict[str, Any]:
        made = corrections.propose_estimate(meter, **values)
        pairs = zip(made.series.values.tolist(), made.series.known.tolist(), strict=True)
        return {
            "notes": made.notes,
            "values": [f"{trimmed(Fraction(value, MICRO)):f}" if known else None for value, known in pairs],
        }

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.EstimateForm, status=201, returns=StoredSerializer)
    def estimate(self, meter: Meter, **values: Any) -> Plan:
        return corrections.estimate(self.user, meter, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.EditForm, status=201, returns=StoredSerializer)
    def edit(self, meter: Meter, **values: Any) -> Plan:
        return corrections.edit(self.user, meter, **values)


class VersionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Batch
        fields = [
            "id",
            "meter",
            "node",
            "at",
            "actor",
            "source",
            "reason",
            "first_date",
            "last_date",
            "added",
            "replaced",
        ]


class Versions(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = Batch, VersionSerializer, EVERYONE
    filters = ["meter", "node"]


class FindingSerializer(serializers.ModelSerializer):
    class Meta:
        model = Finding
        fields = ["id", "meter", "kind", "start", "end", "detail", "blocks", "accepted_at"]


class Findings(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = Finding, FindingSerializer, EVERYONE
    filters = ["meter", "kind"]

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.ReasonForm)
    def accept(self, finding: Finding, reason: str) -> Finding:
        return findings.accept(self.user, finding, reason=reason)


class UploadSerializer(serializers.ModelSerializer):
    class Meta:
        model = Upload
        fields = [
            *("id", "file_name", "size_bytes", "sha256", "uploaded_at", "state", "percent", "message", "question"),
            *("options", "remembered", "targets", "preview"),
        ]


class Uploads(Collection):
    """While `state` is `reading` or `importing`, a worker is on the file: ask again."""

    model, serializer_class, readers = Upload, UploadSerializer, STAFF
    parser_classes = [JsonParser, parsers.MultiPartParser]
    filters = ["state"]

    def current_values(self, row: Upload, form_class: Any) -> dict[str, Any]:
        return dict(row.options)

    @operation(STAFF, forms.UploadForm, status=201)
    def create(self, **values: Any) -> Upload:
        """Read a file and preview it. No reading is stored until it is imported."""
        return uploads.begin(self.user, **values)

    @operation(STAFF, forms.AnswersForm)
    def partial_update(self, upload: Upload, **values: Any) -> Upload:
        """Answer its question, or change how it is read."""
        return uploads.answer(upload, **values)

    @operation(STAFF, status=204)
    def destroy(self, upload: Upload) -> None:
        uploads.discard(upload)

    @action(["POST"], detail=True, url_path="import", url_name="import")
    @operation(STAFF, forms.ConfirmForm)
    def confirm(self, upload: Upload, again: bool) -> Upload:
        return uploads.confirm(self.user, upload, again=again)

    @extend_schema(responses={(200, "application/octet-stream"): bytes})
    @action(detail=True)
    def original(self, request: Request, pk: str) -> HttpResponse:
        return original(self.get_object())


class PriceNodeSerializer(serializers.ModelSerializer):
    class Meta:
        model = PriceNode
        fields = ["id", "name", "market"]


class PriceNodes(Collection):
    model, serializer_class, readers = PriceNode, PriceNodeSerializer, EVERYONE

    @operation(STAFF, forms.NodeForm, status=201)
    def create(self, **values: Any) -> PriceNode:
        return prices.add_node(self.user, **values)

    @_describe_window
    @action(detail=True)
    def prices(self, request: Request, pk: str) -> Response:
        return _window(self)


class CthiSerializer(serializers.ModelSerializer):
    class Meta:
        model = Cthi
        fields = ["day", "value"]


class DailyCthi(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = Cthi, CthiSerializer, EVERYONE

    def filter_queryset(self, queryset: Any) -> Any:
        return queryset.filter(pk__in=weather.current(self.user.utility))


ENDPOINTS = {
    "meters": Meters,
    "versions": Versions,
    "findings": Findings,
    "uploads": Uploads,
    "price-nodes": PriceNodes,
    "cthi": DailyCthi,
}
