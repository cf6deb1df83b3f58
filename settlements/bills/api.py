from datetime import date
from decimal import Decimal
from typing import Any

from django import forms as django_forms
from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common.endpoints import Collection, Endpoint, only, operation
from common.errors import Refused
from common.pages import Form
from common.rest import Money, body_schema
from settlements.amendments.api import AmendmentPreviews
from settlements.bills import forms
from settlements.bills import forms as bill_forms
from settlements.bills.models import Bill, BilledDays, BillingPeriod, BillRun, Charge, PriorFigure
from settlements.bills.operations import charges, coverage, issuing, prior_figures, running
from settlements.bills.queries import chains, comparing, explaining
from settlements.bills.views.bills import file_of
from settlements.bills.views.runs import COUNTS
from tariffs.cases.statements import jsonable


class BillRunSerializer(serializers.ModelSerializer):
    counts = serializers.SerializerMethodField(help_text="How many of its periods are queued, held, draft and issued.")

    class Meta:
        model = BillRun
        fields = ["id", "month", "is_stopped", "started_at", "counts"]

    def get_counts(self, run: BillRun) -> dict[str, int]:
        if hasattr(run, "queued"):
            return {state: getattr(run, state) for state in COUNTS}
        return BillRun.objects.filter(pk=run.pk).aggregate(**COUNTS)


class ReviewedBillSerializer(serializers.ModelSerializer):
    kind = serializers.CharField(help_text="bill, correction or reversal")

    class Meta:
        model = Bill
        fields = ["id", "kind", "site", "first_date", "last_date", "amount_due"]


class ReviewSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    amount_due = Money()
    token = serializers.CharField(help_text="Send it as `reviewed` to issue these drafts, and nothing else.")
    bills = ReviewedBillSerializer(many=True)


class BillRuns(Collection):
    model, serializer_class, readers = BillRun, BillRunSerializer, STAFF

    def filter_queryset(self, queryset: QuerySet) -> QuerySet:
        return queryset.annotate(**COUNTS).order_by("-month") if self.action == "list" else queryset

    @operation(ANALYSTS, forms.RunForm, status=201)
    def create(self, **values: Any) -> BillRun:
        """Start a month's run, or repeat it."""
        return running.start(self.user, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS)
    def stop(self, run: BillRun) -> BillRun:
        return running.set_stopped(self.user, run, is_stopped=True)

    @action(["POST"], detail=True)
    @operation(ANALYSTS)
    def resume(self, run: BillRun) -> BillRun:
        return running.set_stopped(self.user, run, is_stopped=False)

    @action(detail=True, serializer_class=ReviewSerializer)
    def unflagged(self, request: Request, pk: str) -> Response:
        """The drafts that `issue` would issue."""
        return Response(ReviewSerializer(chains.Review(issuing.unflagged(self.get_object()))).data)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.IssueForm)
    def issue(self, run: BillRun, **values: Any) -> BillRun:
        """Issue the drafts that are not flagged for review."""
        issuing.issue_unflagged(self.user, run, **values)
        return run


class BillingPeriodSerializer(serializers.ModelSerializer):
    class Meta:
        model = BillingPeriod
        fields = [
            "id",
            "run",
            "site",
            "enrolment",
            "start",
            "end",
            "state",
            "hold_reason",
            "missing",
            "draft",
            "current",
            "elsewhere",
            "decline_reason",
            "reversal_reason",
        ]


class BillingPeriods(Collection):
    model, serializer_class, readers = BillingPeriod, BillingPeriodSerializer, STAFF
    filters = ["run", "site", "state"]

    @action(["POST"], detail=True)
    @operation(ANALYSTS)
    def review(self, period: BillingPeriod) -> BillingPeriod:
        return running.review_now(self.user, period)

    @action(["POST"], detail=True, url_path="leave-out")
    @operation(ANALYSTS, forms.LeaveOutForm, status=204)
    def leave_out(self, period: BillingPeriod, reason: str) -> None:
        running.leave_out(self.user, period, reason=reason)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.CorrectionReasonForm)
    def reconsider(self, period: BillingPeriod, reason: str) -> BillingPeriod:
        """Take back a decline, or a reversal by hand."""
        return running.reconsider(self.user, period, reason=reason)


class PriorFigureSerializer(serializers.ModelSerializer):
    class Meta:
        model = PriorFigure
        fields = ["id", "site", "month", "name", "value", "source"]


class PriorFigures(mixins.ListModelMixin, Endpoint):
    """Figures of months that were billed elsewhere. The last of a month and a name stands."""

    model, serializer_class, readers = PriorFigure, PriorFigureSerializer, STAFF
    filters = ["site", "month", "name"]

    @operation(ANALYSTS, forms.PriorFigureForm, status=201)
    def create(self, site: Site, month: date, name: str, value: Decimal, source: str) -> PriorFigure:
        return prior_figures.enter(self.user, site=site, values=[(month, name, value)], source=source)[0]


class BilledTwiceSerializer(serializers.Serializer):
    site = serializers.IntegerField(source="site.pk")
    first_date = serializers.DateField()
    last_date = serializers.DateField()
    bills = ReviewedBillSerializer(many=True)


class BilledTwice(Endpoint):
    """Days that release 0.1.0 put on two bills, until one of them is corrected or reversed."""

    model, serializer_class, readers = BilledDays, BilledTwiceSerializer, STAFF
    pagination_class = None

    def list(self, request: Request) -> Response:
        found = coverage.billed_twice(self.get_queryset().filter(is_doubled=True))
        return Response(BilledTwiceSerializer(list(found), many=True).data)


class BillSerializer(serializers.ModelSerializer):
    class Meta:
        model = Bill
        fields = [
            *("id", "number", "site", "program", "month", "first_date", "last_date", "version", "supersedes", "cause"),
            *("total", "amount_due", "is_estimated", "issued_at", "due_date", "review", "heading", "result"),
            "is_reversal",
        ]


class LineForm(Form):
    line = django_forms.IntegerField(min_value=1, help_text="Its place on the bill, from 1.")


class BehindSerializer(serializers.Serializer):
    text = serializers.CharField()
    columns = serializers.ListField(child=serializers.CharField())
    rows = serializers.ListField(child=serializers.ListField())


class Bills(Collection):
    """A customer sees its issued bills. The utility's staff also see drafts, which have no `number`."""

    model, serializer_class, readers = Bill, BillSerializer, EVERYONE
    filters = ["site", "month", "number", "program"]

    def filter_queryset(self, queryset: QuerySet) -> QuerySet:
        return super().filter_queryset(queryset).defer("packed_case")

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.IssueForm)
    def issue(self, bill: Bill, **values: Any) -> Bill:
        return issuing.issue(self.user, bill, **values)

    @action(detail=True, serializer_class=ReviewSerializer)
    @only(STAFF)
    def chain(self, request: Request, pk: str) -> Response:
        """A draft, with the corrections, reversals and bills that go with it. Empty for an issued bill."""
        bill = self.get_object()
        return Response(ReviewSerializer(chains.drafts_with(bill).chain_of(bill)).data)

    @action(["POST"], detail=True, url_path="issue-chain")
    @operation(ANALYSTS, forms.ReviewedForm, returns=ReviewSerializer)
    def issue_chain(self, bill: Bill, **values: Any) -> chains.Review:
        """Issue all of its chain, or none of it."""
        return chains.Review(issuing.issue_chain(self.user, bill, **values))

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.CorrectionReasonForm, returns=BillingPeriodSerializer)
    def decline(self, bill: Bill, reason: str) -> BillingPeriod:
        """Drop a draft correction or reversal, and let the issued bill stand."""
        return running.decline(self.user, bill, reason=reason)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.ReversalForm, returns=BillingPeriodSerializer)
    def reverse(self, bill: Bill, reason: str) -> BillingPeriod:
        """Draft the reversal of an issued bill. One that its contract no longer covers gets that by itself."""
        return running.reverse(self.user, bill, reason=reason)

    @extend_schema(parameters=[body_schema(LineForm)], responses=BehindSerializer)
    @action(detail=True)
    def behind(self, request: Request, pk: str) -> Response:
        """What a line rests on."""
        bill = self.get_object()
        if (place := self.read(LineForm, request.query_params)["line"]) > len(bill.result["lines"]):
            raise Refused(f"The bill has {len(bill.result['lines'])} lines.", "line")
        return Response(jsonable(explaining.behind(bill, place - 1), bill.site.zone))

    @extend_schema(responses={(200, "application/pdf"): bytes})
    @action(detail=True)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        return file_of(self.get_object(), "pdf")

    @extend_schema(responses={(200, "text/csv"): str})
    @action(detail=True)
    def csv(self, request: Request, pk: str) -> HttpResponse:
        return file_of(self.get_object(), "csv")

    @extend_schema(responses={(200, "application/toml"): str})
    @action(detail=True)
    def case(self, request: Request, pk: str) -> HttpResponse:
        return file_of(self.get_object(), "case")


class ComparedMonthSerializer(serializers.Serializer):
    month = serializers.DateField()
    present = Money(allow_null=True)
    other = Money(allow_null=True)
    note = serializers.CharField()


class Comparisons(Endpoint):
    """A site's past year under another rate. The id is the site's."""

    model, serializer_class, readers = Site, ComparedMonthSerializer, EVERYONE
    pagination_class = None

    @extend_schema(
        parameters=[body_schema(forms.ComparisonForm)],
        responses=ComparedMonthSerializer(many=True),
        operation_id="comparisons_retrieve",
    )
    def retrieve(self, request: Request, pk: str) -> Response:
        months = comparing.compare(self.get_object(), **self.read(forms.ComparisonForm, request.query_params))
        return Response(ComparedMonthSerializer(months, many=True).data)


class ChargeSerializer(serializers.ModelSerializer):
    class Meta:
        model = Charge
        fields = ["id", "site", "kind", "amount", "day", "reference", "entered_at"]


class Charges(mixins.ListModelMixin, Endpoint):
    model, serializer_class, readers = Charge, ChargeSerializer, EVERYONE
    filters = ["site"]

    @operation(ANALYSTS, bill_forms.ChargeForm, status=201)
    def create(self, **values: Any) -> Charge:
        return charges.enter_charge(self.user, **values)


ENDPOINTS = {
    "bill-runs": BillRuns,
    "billing-periods": BillingPeriods,
    "bills": Bills,
    "comparisons": Comparisons,
    "prior-figures": PriorFigures,
    "billed-twice": BilledTwice,
    "amendment-previews": AmendmentPreviews,
    "charges": Charges,
}
