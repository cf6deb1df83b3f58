from typing import Any, ClassVar

from django import forms

from baselines.contracted.forms import AppliesForm, MonthsForm
from baselines.contracted.grids import Monthly
from baselines.methods.nlmp import LEAST_SHARE_PERCENT, NlmpMonth, Use
from common.forms import Date, Number


class NlmpHistoryForm(AppliesForm):
    application_date = Date(label="Application approved on", help_text="The 12 whole months before it are used.")
    field_order = ["application_date", "first_date"]


class NlmpLevelsForm(MonthsForm):
    month_type: ClassVar[type] = NlmpMonth
    on_peak_kwh = Monthly(Number(), label="On-peak hour (kWh)")
    off_peak_kwh = Monthly(Number(), label="Off-peak hour (kWh)")
    demand_kw = Monthly(Number(), label="On-peak demand (kW)")


class _Share(Number):
    def validate(self, value: Any) -> None:
        super().validate(value)
        if value < LEAST_SHARE_PERCENT:
            raise forms.ValidationError(f"Levels are at least {LEAST_SHARE_PERCENT}% of the forecast.")


class NlmpForecastForm(NlmpLevelsForm):
    month_type = Use
    share_percent = Monthly(
        _Share(max_value=100), label="Baseline share (%)", required=False, help_text="70 if absent."
    )

    def clean_share_percent(self) -> Any:
        return self.cleaned_data["share_percent"] or [LEAST_SHARE_PERCENT] * 12
