from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms

from accounts.models import Site
from common.forms import Choice, Date, Number, Reason, RequestKey, Text
from common.pages import Form
from settlements.bills.models import Charge
from tariffs.models import Rate


class Month(Date):
    widget = forms.DateInput({"type": "month", "placeholder": "2025-07"}, format="%Y-%m")
    input_formats = ["%Y-%m", "%Y-%m-%d"]
    default_error_messages = {"invalid": "Enter a month, such as 2025-07."}

    def to_python(self, value: Any) -> date | None:
        day = super().to_python(value)
        return day and day.replace(day=1)


class RunForm(Form):
    month = Month(help_text="Each site is billed for its period that ends in this month.")


class IssueForm(Form):
    amount_due = Number(
        decimal_places=2,
        min_value=None,
        max_value=10**16,
        required=False,
        widget=forms.HiddenInput,
        help_text="The amount that was reviewed. If the draft has come to anything else, it is not issued.",
    )
    reviewed = Text(
        64,
        required=False,
        widget=forms.HiddenInput,
        help_text="The `token` of what was reviewed. If any draft has changed in any way since, none is issued.",
    )


class ReviewedForm(IssueForm):
    amount_due = Number(
        decimal_places=2,
        min_value=None,
        max_value=10**16,
        widget=forms.HiddenInput,
        help_text="The sum that was reviewed. If the drafts have come to anything else, none is issued.",
    )


class CorrectionReasonForm(Form):
    reason = Reason(help_text="This goes into the audit log.")


class ReversalForm(Form):
    reason = Reason(help_text="The reversal shows this to the customer.")


def _figure(**options: Any) -> Number:
    return Number(decimal_places=6, min_value=-(10**11), max_value=10**11, **options)


class SourceForm(Form):
    source = Text(300, help_text="The other system's bill, or wherever else the figure comes from.")


class PriorFigureForm(SourceForm):
    site = forms.ModelChoiceField(Site.objects.none())
    month = Month()
    name = Text(60, help_text="As a billing period's `elsewhere` gives it.")
    value = _figure()


def prior_figures_form(wanted: Sequence[dict[str, str]]) -> type[Form]:
    """A field for each figure in a billing period's `elsewhere`, named by its place there."""
    members = {
        f"figure_{place}": _figure(label=f"{date.fromisoformat(each['month']):%B %Y}: {each['title']}")
        for place, each in enumerate(wanted)
    }
    return type("PriorFiguresForm", (SourceForm,), members | {"field_order": list(members)})


class LeaveOutForm(Form):
    reason = Reason(help_text="This goes into the audit log.")


class ComparisonForm(Form):
    rate = Text(100, label="Under the rate")
    against = Text(100, required=False, label="Against", help_text="Another rate. By default, the site's issued bills.")


class ComparisonPageForm(ComparisonForm):
    def adapt(self) -> None:
        names = [
            (name, name)
            for name in Rate.visible_to(self.user).order_by("name").distinct("name").values_list("name", flat=True)
        ]
        self.fields["rate"].widget = forms.Select(choices=names)
        self.fields["against"].widget = forms.Select(choices=[("", "The bills that were issued"), *names])
        self.fields["against"].help_text = ""


class ChargeForm(Form):
    site = forms.ModelChoiceField(Site.objects.none(), help_text="It lands on this site's next bill.")
    kind = Choice([choice for choice in Charge.Kind.choices if choice[0] != Charge.Kind.ALREADY_INVOICED])
    amount = Number(
        decimal_places=2, min_value=-(10**10), max_value=10**10, label="Amount ($)", help_text="Negative for a credit."
    )
    day = Date(label="Date")
    reference = Reason(help_text="The statement or invoice. The customer will see this.")
    request_key = RequestKey()
