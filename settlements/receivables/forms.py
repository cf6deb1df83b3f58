from decimal import Decimal
from typing import Any, cast

from django import forms

from common.amounts import owed, usd
from common.forms import Choice, Date, Number, PositiveNumber, Reason, RequestKey, Text
from common.pages import Form
from settlements.bills.models import Bill
from settlements.receivables.models import WeeklyInvoice
from settlements.receivables.operations.disputes import OUTCOMES
from settlements.receivables.queries import balances


class Message(forms.CharField):
    """Text that keeps its paragraphs."""

    def __init__(self, **options: Any) -> None:
        options = {"help_text": "The customer and the utility both see this, and get it by mail.", **options}
        super().__init__(max_length=5000, widget=forms.Textarea({"rows": 5}), **options)

    def to_python(self, value: Any) -> str:
        return "\n".join(Text().to_python(line) for line in (super().to_python(value) or "").splitlines()).strip()


class PaymentForm(Form):
    amount = PositiveNumber(decimal_places=2, max_value=10**12, label="Amount ($)")
    received_on = Date(help_text="This date, not today's, decides whether a bill was paid in time.")
    reference = Text(help_text="The check or transfer number. The customer will see this.")
    bill = forms.ModelChoiceField(
        Bill.objects.none(),
        required=False,
        empty_label="The oldest amount first",
        label="For bill",
        help_text="Whatever is left over goes to the oldest amount, or stays as a credit.",
    )
    invoice = forms.ModelChoiceField(WeeklyInvoice.objects.none(), required=False, label="Or for weekly invoice")
    request_key = RequestKey()

    def adapt(self) -> None:
        """The page offers what its customer still owes. A paid one is accepted too, as a double click needs."""
        if customer := self.initial.get("customer"):
            rows = [row for row in balances.account_of(customer).rows if row.open_amount]
            for kind in ("bill", "invoice"):
                field = cast(forms.ModelChoiceField, self.fields[kind])
                field.widget.choices = [("", field.empty_label)] + [
                    (row.entry.id, f"{row.entry.label}: {usd(row.open_amount or 0)} open ({row.entry.detail})")
                    for row in rows
                    if row.entry.kind == kind
                ]
            if not any(row.entry.kind == "invoice" for row in rows):
                self.fields["invoice"].widget = forms.HiddenInput()


class UndoForm(Form):
    reason = Reason()


class DisputeMessageForm(Form):
    text = Message(label="Message")
    request_key = RequestKey()


class ObjectionForm(DisputeMessageForm):
    text = Message(label="What is wrong?")


class LineObjectionForm(ObjectionForm):
    line = forms.TypedChoiceField(coerce=int)
    field_order = ["line"]

    def adapt(self) -> None:
        lines = enumerate(self.initial["bill"].result["lines"], 1)
        choices = [(place, f"{place}. {line['label']}: {owed(Decimal(line['amount']))}") for place, line in lines]
        cast(forms.ChoiceField, self.fields["line"]).choices = [("", "Choose a line"), *choices]


class DisputeWithdrawalForm(DisputeMessageForm):
    text = Message(label="Message", required=False)


class CreditForm(Form):
    credit = Number(decimal_places=2, min_value=-(10**10), max_value=10**10, help_text="Before tax.")


class ResolutionForm(DisputeMessageForm):
    outcome = Choice(OUTCOMES.items())
    credit = Number(
        decimal_places=2,
        min_value=-(10**10),
        max_value=10**10,
        required=False,
        label="Credit to the customer ($)",
        help_text="Only for an adjustment. The line's taxes are added. Negative if the customer was billed too little.",
    )
    includes_tax = forms.BooleanField(required=False, label="This amount already includes any tax")
    text = Message(label="Why")
    field_order = ["outcome", "credit", "includes_tax"]
