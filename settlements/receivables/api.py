from typing import Any

from django.db.models import QuerySet
from django.forms import IntegerField, ModelChoiceField
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import Customer
from accounts.roles import ANALYSTS, EVERYONE, OPERATORS, STAFF
from common.endpoints import Collection, Endpoint, operation
from common.rest import Money
from settlements.bills.models import Bill, BillRun
from settlements.events.models import Settlement
from settlements.receivables import forms
from settlements.receivables.models import Dispute, DisputeMessage, LateCharge, Payment, Week, WeeklyInvoice
from settlements.receivables.operations import disputes, late_charges, payments
from settlements.receivables.queries import balances, ledger
from settlements.receivables.views.disputes import PARTIES
from settlements.receivables.views.invoices import case_download


class AccountSerializer(serializers.ModelSerializer):
    billed = Money(help_text="Bills, corrections, weekly invoices, and late charges that are not waived.")
    paid = Money()
    balance = Money(help_text="Positive is owed by the customer.")

    class Meta:
        model = Customer
        fields = ["id", "name", "account_number", "billed", "paid", "balance"]


class AccountEntrySerializer(serializers.Serializer):
    kind = serializers.CharField(
        source="entry.kind", help_text="bill, invoice, unbilled, late_charge, waiver, payment, reversal"
    )
    id = serializers.IntegerField(source="entry.id")
    day = serializers.DateField(source="entry.day")
    title = serializers.CharField(source="entry.label")
    detail = serializers.CharField(source="entry.detail")
    amount = Money(source="entry.amount")
    due_date = serializers.DateField(source="entry.due_date", allow_null=True)
    open_amount = Money(allow_null=True)
    is_overdue = serializers.BooleanField()
    balance = Money()


class Accounts(Collection):
    """An account has the id of its customer."""

    model, serializer_class, readers = Customer, AccountSerializer, EVERYONE

    def get_queryset(self) -> QuerySet:
        return balances.with_balances(super().get_queryset()).order_by("name", "pk")

    @extend_schema(responses=AccountEntrySerializer(many=True))
    @action(detail=True, pagination_class=None)
    def entries(self, request: Request, pk: str) -> Response:
        """Every entry, oldest first, with the running balance."""
        return Response(AccountEntrySerializer(balances.account_of(self.get_object()).rows, many=True).data)


class UndoingSerializer(serializers.Serializer):
    reason = serializers.CharField()
    at = serializers.DateTimeField()


class PaymentSerializer(serializers.ModelSerializer):
    reversal = UndoingSerializer(allow_null=True)

    class Meta:
        model = Payment
        fields = ["id", "customer", "amount", "received_on", "reference", "bill", "invoice", "recorded_at", "reversal"]


class NewPaymentForm(forms.PaymentForm):
    customer = ModelChoiceField(Customer.objects.none())


class Payments(Collection):
    model, serializer_class, readers = Payment, PaymentSerializer, EVERYONE
    filters, related = ["customer", "bill", "invoice"], ("reversal",)

    @operation(ANALYSTS, NewPaymentForm, status=201)
    def create(self, **values: Any) -> Payment:
        return payments.record_payment(self.user, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.UndoForm)
    def reverse(self, payment: Payment, **values: Any) -> Payment:
        return payments.reverse_payment(self.user, payment, **values)


class LateChargeSerializer(serializers.ModelSerializer):
    waiver = UndoingSerializer(allow_null=True)

    class Meta:
        model = LateCharge
        fields = ["id", "site", "bill", "unpaid", "amount", "charged_at", "waiver"]


class LateCharges(Collection):
    model, serializer_class, readers = LateCharge, LateChargeSerializer, EVERYONE
    filters, related = ["site", "bill"], ("waiver",)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.UndoForm)
    def waive(self, charge: LateCharge, **values: Any) -> LateCharge:
        return late_charges.waive(self.user, charge, **values)


class WeekSerializer(serializers.ModelSerializer):
    class Meta:
        model = Week
        fields = ["id", "site", "month", "first_date", "last_date", "hold_reason", "invoice"]


class Weeks(mixins.ListModelMixin, Endpoint):
    """The ended weeks of contracts that are invoiced weekly, each with its invoice or the reason why it is held."""

    model, serializer_class, readers = Week, WeekSerializer, EVERYONE
    filters = ["site"]


class WeeklyInvoiceSerializer(serializers.ModelSerializer):
    class Meta:
        model = WeeklyInvoice
        fields = [
            *("id", "site", "number", "first_date", "last_date", "amount"),
            *("lines", "is_estimated", "charge", "issued_at", "due_date"),
        ]


class WeeklyInvoices(Collection):
    model, serializer_class, readers = WeeklyInvoice, WeeklyInvoiceSerializer, EVERYONE
    filters = ["site"]

    @extend_schema(responses={(200, "application/toml"): str})
    @action(detail=True)
    def case(self, request: Request, pk: str) -> HttpResponse:
        """The week's case. The invoice has those of its lines that are payable weekly."""
        return case_download(self.get_object())


class DisputeStepSerializer(serializers.ModelSerializer):
    kind = serializers.CharField(help_text=", ".join(DisputeMessage.Kind.values))

    class Meta:
        model = DisputeMessage
        fields = ["kind", "author_name", "text", "at", "adjustment", "corrected_bill", "corrected_statement"]


class DisputeSerializer(serializers.ModelSerializer):
    state = serializers.CharField(help_text=", ".join(Dispute.State.values))
    messages = DisputeStepSerializer(many=True)

    class Meta:
        model = Dispute
        fields = [
            *("id", "site", "bill", "line", "settlement", "statement"),
            *("subject", "amount", "state", "opened_at", "messages"),
        ]


class TaxSerializer(serializers.Serializer):
    label = serializers.CharField()  # type: ignore[assignment]
    amount = Money()


class CreditSerializer(serializers.Serializer):
    amount = Money()
    taxes = TaxSerializer(many=True)
    total = Money()


class NewDisputeForm(forms.ObjectionForm):
    bill = ModelChoiceField(Bill.objects.none(), required=False)
    line = IntegerField(required=False, help_text="Its place on the bill, from 1.")
    settlement = ModelChoiceField(Settlement.objects.none(), required=False)


class Disputes(Collection):
    model, serializer_class, readers = Dispute, DisputeSerializer, EVERYONE
    filters, prefetched = ["site", "bill", "settlement", "state"], ("messages",)

    @operation(OPERATORS, NewDisputeForm, status=201)
    def create(self, **values: Any) -> Dispute:
        """Name either a bill and its line, or a settlement."""
        return disputes.open_dispute(self.user, **values)

    @action(["POST"], detail=True)
    @operation(PARTIES, forms.DisputeMessageForm)
    def reply(self, dispute: Dispute, **values: Any) -> Dispute:
        return disputes.reply(self.user, dispute, **values)

    @action(["POST"], detail=True, url_path="credit-preview")
    @operation(ANALYSTS, forms.CreditForm, returns=CreditSerializer)
    def credit_preview(self, dispute: Dispute, **values: Any) -> disputes.Credit:
        """The taxes that would go with this credit. Nothing is stored."""
        return disputes.credit_for(dispute, **values)

    @action(["POST"], detail=True)
    @operation(ANALYSTS, forms.ResolutionForm)
    def resolve(self, dispute: Dispute, **values: Any) -> Dispute:
        return disputes.resolve(self.user, dispute, **values)

    @action(["POST"], detail=True)
    @operation(OPERATORS, forms.DisputeWithdrawalForm)
    def withdraw(self, dispute: Dispute, **values: Any) -> Dispute:
        return disputes.withdraw(self.user, dispute, **values)

    @action(["POST"], detail=True)
    @operation(OPERATORS, forms.ObjectionForm)
    def reopen(self, dispute: Dispute, **values: Any) -> Dispute:
        return disputes.reopen(self.user, dispute, **values)


class Ledgers(Endpoint):
    model, readers = BillRun, STAFF

    @extend_schema(responses={(200, "text/csv"): str})
    def retrieve(self, request: Request, pk: str) -> HttpResponse:
        """The issued bills of the run with this id, a row for each line."""
        return ledger.export(self.get_object())


ENDPOINTS: dict[str, type[Endpoint]] = {
    "accounts": Accounts,
    "payments": Payments,
    "late-charges": LateCharges,
    "weeks": Weeks,
    "weekly-invoices": WeeklyInvoices,
    "disputes": Disputes,
    "ledgers": Ledgers,
}
