from django import forms

from accounts.models import Site
from baselines.methods.backtest import Setup
from common.forms import Date, ListOf, Number, PositiveNumber, Text
from common.pages import Form


def _short() -> forms.TextInput:
    return forms.TextInput({"class": "short", "autocomplete": "off"})


class _OptionsForm(Form):
    start = Text(5, label="Event starts at", required=False, initial=Setup.start, widget=_short())
    end = Text(5, label="Ends at", required=False, initial=Setup.end, widget=_short())
    notice_minutes = forms.IntegerField(
        label="Notice (minutes)", required=False, initial=Setup.notice_minutes, widget=_short()
    )
    price = Number(6, label="Price ($/kWh)", required=False, initial=Setup.price)
    nomination_kw = PositiveNumber(
        label="Nomination (kW)", required=False, help_text="If empty, the contracted reducible load."
    )
    first_date = Date(label="First day", required=False, help_text="If empty, a year before the last.")
    last_date = Date(label="Last day", required=False, help_text="If empty, yesterday.")
    primary_days = ListOf(
        Date(), label="Primary Days", required=False, help_text="One date to a line. If empty, they are ranked by CTHI."
    )
    substitute_days = ListOf(Date(), label="Substitute Days", required=False, help_text="In their published order.")
    on_peak_hours = ListOf(
        forms.IntegerField(),
        label="On-peak hours",
        required=False,
        widget=_short(),
        help_text="The base rate's first and closing hour. If empty, 10, 22.",
    )


class PageForm(_OptionsForm):
    day = Date(label="Day to chart", required=False, help_text="If empty, the weekly shape's worst.")

    LISTED_DAYS = ("primary_days", "substitute_days", "on_peak_hours")


class BacktestForm(_OptionsForm):
    site = forms.ModelChoiceField(Site.objects.none())
