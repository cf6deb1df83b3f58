from typing import Any

from django import forms

from accounts.models import Site
from common.forms import LocalTime, Number, PositiveNumber, RequestKey, Text
from common.pages import Form
from exchange.calls.models import Event


class PlanForm(Form):
    kw = PositiveNumber(label="Reduction needed (kW)")
    start = LocalTime(label="From")
    end = LocalTime(label="Until")
    area = Text(required=False, help_text="Only sites with these words in their location.")
    sites = forms.ModelMultipleChoiceField(
        Site.objects.none(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="With none chosen, every site is considered.",
    )
    emergency = forms.BooleanField(required=False, label="Use emergency programs for what the others cannot give")


class DraftsForm(PlanForm):
    price = Number(
        decimal_places=6,
        max_value=100,
        required=False,
        label="Buy-through price ($/kWh)",
        help_text="What a site in an interruption pays for energy above its target.",
    )
    request_key = RequestKey()


class PlanPageForm(PlanForm):
    """A dispatcher thinks in MW."""

    mw = PositiveNumber(decimal_places=3, max_value=10_000, label="Reduction needed (MW)")
    field_order = ["mw"]

    def adapt(self) -> None:
        del self.fields["kw"]

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "mw" in values:
            values["kw"] = values.pop("mw") * 1000
        return values


class DraftsPageForm(Form):
    price = DraftsForm.base_fields["price"]
    request_key = RequestKey()


class ReviewForm(Form):
    events = forms.ModelMultipleChoiceField(Event.objects.none())
    short_kw = Number(required=False)
    price = Number(decimal_places=6, required=False)
