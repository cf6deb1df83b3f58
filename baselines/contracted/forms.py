from typing import Any, ClassVar

from django import forms

from baselines.contracted.grids import Month, columns_of
from common.forms import Date, Reason
from common.pages import Form

MOST_KW = 10_000_000


class DecisionForm(Form):
    reason = Reason(required=False, help_text="The other side will see this.")


class PasteForm(Form):
    pasted = forms.CharField(
        label="Rows from a spreadsheet",
        max_length=50_000,
        strip=False,
        widget=forms.Textarea({"rows": 4}),
        help_text="Twelve rows with the grid's columns, from January unless the first column names the month.",
    )


class StartForm(Form):
    history_from = Month(label="Or start from the 12 months of readings from")


class ReasonForm(Form):
    reason = Reason(help_text="The customer will see this.")


class AppliesForm(ReasonForm):
    first_date = Date(label="Applies from", help_text="A past date also changes what was billed since then.")
    field_order = ["first_date"]


class MonthsForm(AppliesForm):
    """Its columns reach the operation as `months`, a list of twelve of `month_type`."""

    month_type: ClassVar[type]

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if not self.errors:
            names = [name for name in columns_of(type(self)) if name in self.month_type.__annotations__]
            columns = {name: values.pop(name) or [None] * 12 for name in names}
            values["months"] = [self.month_type(**{name: columns[name][n] for name in names}) for n in range(12)]
        return values
