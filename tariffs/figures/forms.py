from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from accounts.models import Site
from common.forms import Choice, Date, Json, Text
from common.pages import Form
from metering.forms import SheetFile
from tariffs.contracts import cycles
from tariffs.contracts.forms import billed_programs
from tariffs.fields import value_field
from tariffs.rules import all_rules
from tariffs.rules.terms import Declared


class ParameterValueForm(Form):
    value = Text(4000, label="New value", help_text="Put semicolons between the values of a list.")
    first_date = Date(label="From", help_text="Amounts already settled from this date on get a linked correction.")
    source = Text(help_text="The order or sheet revision that sets it.")


def figure_form(declared: type[Declared], name: str) -> type[Form]:
    value = value_field(declared, name, label="Value", help_text=declared.model_fields[name].description or "")
    return type("FigureForm", (ParameterValueForm,), {"value": value})


class NewParameterValueForm(ParameterValueForm):
    program = Choice(lambda: [(code, rule.title) for code, rule in all_rules().items()])
    name = Text(60)


class Month(forms.Field):
    def to_python(self, value: Any) -> date | None:
        if value in self.empty_values:
            return None
        if month := cycles.month_in(str(value)):
            return month
        raise ValidationError("Enter a month, such as 2025-07.")


def _source() -> forms.Field:
    return Text(300, help_text="The statement, order or filing that the figures come from.")


def month_form(declared: type[Declared]) -> type[Form]:
    """Figures arrive at different times, so any may be left empty for now."""
    members = {
        # An initial value keeps a figure that the bill needs from being labelled optional.
        name: value_field(
            declared,
            name,
            label=info.title,
            help_text=info.description or "",
            required=False,
            initial="" if info.is_required() else None,
        )
        for name, info in declared.model_fields.items()
    }
    return type("FiguresForm", (Form,), members | {"source": _source()})


class MonthForm(Form):
    month = Month(help_text="Such as 2025-07.")


class MonthlyFiguresForm(MonthForm):
    program = forms.ChoiceField(choices=billed_programs)
    site = forms.ModelChoiceField(Site.objects.none(), required=False, help_text="None for all the program's sites.")
    values = Json(help_text="By name, as `GET programs/` lists them. A null takes a figure back.")
    source = _source()


class SheetForm(Form):
    file = SheetFile(help_text="The month's spreadsheet with its values filled in, as CSV or Excel.")
    source = Text(300, required=False, help_text="For rows that give none. By default, the file's name.")

    def clean(self) -> None:
        if (file := self.cleaned_data.get("file")) and not self.cleaned_data.get("source"):
            self.cleaned_data["source"] = Text(300).to_python(file.name)


class SheetUploadForm(MonthForm, SheetForm):
    preview = forms.BooleanField(required=False, help_text="Say what would change, and store nothing.")
