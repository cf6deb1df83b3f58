from typing import Any

from django import forms

from baselines.contracted.forms import MOST_KW, AppliesForm
from baselines.contracted.grids import Month, Monthly
from common.forms import Choice, Date, ListOf, Number
from common.pages import Form
from programs.otter_tail.operations import GROUNDS


class DayForm(Form):
    day = Date(required=False, help_text="By default, tomorrow.")


def _factor(**options: Any) -> Number:
    return Number(4, 1, **{"label": "Adjustment Factor", **options})


def _change(label: str, help_text: str = "") -> Number:
    # A phone's decimal keypad has no minus sign.
    widget = forms.TextInput({"autocomplete": "off", "class": "short"})
    return Number(min_value=-MOST_KW, required=False, label=label, help_text=help_text, widget=widget)


def _shutdown_days() -> ListOf:
    about = "One date to a line, such as 2025-07-08: those of the base year, and those planned for the year of service."
    return ListOf(Date(), required=False, help_text=about)


class MonthForm(Form):
    month = Month(label="Month of service")


class _DemandsForm(AppliesForm):
    demands_kw = Monthly(Number(), label="Billing demand (kW)", required=False)
    reactive_kvar = Monthly(Number(), label="Reactive demand (kVAr)", required=False)


class CblForm(_DemandsForm):
    history_from = Month(label="First month of the base year", help_text="Within the 24 months before it applies.")
    factor = _factor(help_text="The customer's choice, from 0 to 1: how far next year's CBL moves toward actual use.")
    shutdown_days = _shutdown_days()
    field_order = ["first_date", "history_from", "factor", "shutdown_days"]


class CblAdjustmentForm(AppliesForm):
    ground = Choice([(ground.value, ground.label) for ground in GROUNDS])
    last_date = Date(label="Through", required=False, help_text="Only for an extraordinary event.")
    percent = _change("Change in hourly load (%)", "Such as -5 for five percent less.")
    energy_kw = _change("Change in hourly load (kW)", "Such as -150. It is added after the percentage.")
    from_hour = forms.IntegerField(label="From clock hour", min_value=0, max_value=23, initial=0, required=False)
    to_hour = forms.IntegerField(label="Until clock hour", min_value=1, max_value=24, initial=24, required=False)
    business_days_only = forms.BooleanField(label="Leave weekends, holidays and shutdowns as they are", required=False)
    demand_kw = _change("Change in each billing demand (kW)", "Billing demands change only by what you enter here.")
    reactive_kvar = _change("Change in each reactive demand (kVAr)")
    field_order = [
        *("ground", "first_date", "last_date", "percent", "energy_kw", "from_hour", "to_hour"),
        *("business_days_only", "demand_kw", "reactive_kvar"),
    ]

    def clean_percent(self) -> Any:
        if abs((percent := self.cleaned_data["percent"]) or 0) > 100:
            raise forms.ValidationError("Enter a percentage from -100 to 100.")
        return percent


class CblScheduleForm(AppliesForm):
    shutdown_days = _shutdown_days()
    factor = _factor(help_text="The customer's choice for the next recontracting, from 0 to 1.")
    field_order = ["first_date", "shutdown_days", "factor"]


class CblRecontractingForm(_DemandsForm):
    factor = _factor(label="Adjustment Factor for next year", required=False, help_text="Leave empty to keep it.")
    field_order = ["first_date", "factor"]
