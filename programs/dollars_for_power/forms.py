from django import forms

from accounts.models import Site
from common.forms import Date, ListOf, PositiveNumber, Reason, Text
from common.pages import Form
from tariffs.models import Enrolment


class PriceForm(Form):
    price = PositiveNumber(decimal_places=6, max_value=100, label="New price ($/kWh)")


class NewPriceForm(PriceForm):
    enrolment = forms.ModelChoiceField(Enrolment.objects.none())


class RefusalForm(Form):
    reason = Reason(help_text="The customer is sent this, and told of its right to a Commission review.")


class NewRefusalForm(RefusalForm):
    site = forms.ModelChoiceField(Site.objects.none())


class DayListForm(Form):
    year = forms.IntegerField(min_value=1972, max_value=2198, label="Program year")
    primary_days = ListOf(
        Date(),
        required=False,
        label="Primary Days",
        help_text="Five dates. Leave both lists empty to rank them from the daily CTHI.",
    )
    substitute_days = ListOf(
        Date(), required=False, label="Substitute Days", help_text="Up to ten, in their order of use."
    )
    source = Text(required=False, help_text="Where the lists are published.")


class ShapeDateForm(Form):
    day = Date(required=False, label="For a call on")
