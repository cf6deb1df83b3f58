"""The forms of a rate. Those of one period or season are repeated by `entry`."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from common.amounts import counted
from common.errors import Refused
from common.forms import Choice, Date, Json, Number, PositiveNumber, Text
from common.pages import Form
from metering.series import INTERVALS_MINUTES
from tariffs.rates import phrases
from tariffs.rules.standard.definition import BANDS, LONGEST_LOOKBACK_MONTHS

MAX_FILE_BYTES = 2**20
# So that no line of a prefilled period is out of sight.
_GROWS = {"rows": 3, "style": "field-sizing: content; min-height: 4rem"}


class Phrase(forms.CharField):
    """Text that `read` makes sense of."""

    def __init__(self, read: Callable[[str], Any], **options: Any) -> None:
        super().__init__(max_length=32_000, **{"widget": forms.Textarea(_GROWS), **options})
        self.read = read

    def clean(self, value: Any) -> Any:
        try:
            return self.read(super().clean(value))
        except Refused as refusal:
            raise ValidationError(str(refusal)) from None


def _dollars(label: str, **options: Any) -> forms.Field:
    return Number(12, 10**11, label=label, required=False, **options)


class VersionForm(Form):
    name = Text(100, help_text="As on the tariff sheet, such as Cp-2. Contracts and bills use it.")
    first_date = Date(label="From", help_text="Bills already issued from this date on get a linked correction.")
    source = Text(300, help_text="The sheet revision or order that sets these figures.")


class DefinitionForm(VersionForm):
    definition = Json(help_text="In the form that `GET rates/ID/` gives.")


class PreviewedForm(VersionForm):
    definition = Json(widget=forms.HiddenInput)
    remarks = forms.CharField(widget=forms.HiddenInput, required=False)


class FileForm(Form):
    file = forms.FileField(label="URDB record", help_text="One rate, as JSON. Nothing is stored until you confirm it.")

    def clean_file(self) -> bytes:
        if self.cleaned_data["file"].size > MAX_FILE_BYTES:
            raise ValidationError("The file is larger than 1 MB, so it is not one rate. Download only the one.")
        data: bytes = self.cleaned_data["file"].read()
        return data


class ImportForm(FileForm):
    name = Text(100, required=False, help_text="By default, the record's.")
    first_date = Date(required=False, help_text="By default, the record's.")
    source = Text(300, required=False, help_text="By default, the record's label and utility.")
    preview = forms.BooleanField(required=False, help_text="Say what was understood, and store nothing.")


class RatchetFields(forms.Form):
    ratchet_percent = PositiveNumber(12, 100, label="Ratchet (%)", required=False)
    ratchet_months = forms.IntegerField(
        label="Months that it looks back",
        min_value=1,
        max_value=LONGEST_LOOKBACK_MONTHS,
        required=False,
        widget=forms.TextInput({"inputmode": "numeric", "class": "short", "placeholder": "11"}),
    )
    ratchet_in_months = Phrase(
        phrases.read_months, label="Months that count", required=False, widget=forms.TextInput({"placeholder": "All"})
    )

    def ratchet(self) -> dict[str, Any] | None:
        values = self.cleaned_data
        if not values["ratchet_percent"]:
            return None
        months = values["ratchet_months"] or 11
        return {"percent": values["ratchet_percent"], "months": months, "in_months": values["ratchet_in_months"]}

    def clean(self) -> None:
        values = self.cleaned_data
        is_begun = values.get("ratchet_months") or len(values.get("ratchet_in_months", ())) not in (0, 12)
        if is_begun and values.get("ratchet_percent", 1) is None:
            self.add_error("ratchet_percent", "Give the ratchet's percentage, or empty its months.")


class EnergyPeriodForm(forms.Form):
    name = Text(100)
    when = Phrase(
        phrases.read_windows, required=False, widget=forms.Textarea({**_GROWS, "placeholder": "All other hours"})
    )
    tiers = Phrase(phrases.read_tiers, label="Price ($/kWh)")


class DemandPeriodForm(RatchetFields, EnergyPeriodForm):
    tiers = Phrase(phrases.read_tiers, label="Price ($/kW)")
    band = Choice(BANDS.items(), label="Counts as", initial="on_peak", widget=forms.Select)
    field_order = ["name", "when", "tiers", "band"]

    def has_changed(self) -> bool:
        return bool(set(self.changed_data) - {"band"})


class SeasonForm(forms.Form):
    name = Text(100)
    months = Phrase(phrases.read_months, required=False, widget=forms.TextInput({"placeholder": "All year"}))
    tiers = Phrase(phrases.read_tiers, label="Price ($/kW)")


def _unbilled(text: str) -> list[str]:
    lines = [line for line in map(Text().to_python, text.splitlines()) if line]
    if len(lines) > 50 or any(len(line) > 600 for line in lines):
        raise Refused("Give at most 50 lines, each of at most 600 characters.")
    return lines


class ScheduleForm(RatchetFields, VersionForm):
    """All but the periods and seasons. Its ratchet is that of the highest demand."""

    fixed_charge = _dollars("Customer charge ($)", min_value=-(10**11))
    fixed_per = Choice(
        [("month", "A month"), ("day", "A day")], label="It is for", initial="month", widget=forms.Select
    )
    minimum_charge = _dollars("Minimum bill ($ a month)")
    demand_window_minutes = Choice(
        [(minutes, counted(minutes, "minute")) for minutes in INTERVALS_MINUTES],
        label="Demand window",
        initial=15,
        widget=forms.Select,
        help_text="Every demand is the highest average over this.",
    )
    reactive_charge = _dollars("Reactive demand ($/kVAr)", min_value=-(10**11))
    credit_per_kw = _dollars("Credit ($/kW)", help_text="For each kW above the site's firm demand.")
    credited_demand = Choice(
        [("highest", "Highest demand"), *((band, f"{label} demand") for band, label in BANDS.items())],
        label="The credit is on",
        initial="highest",
        widget=forms.Select,
    )
    buy_through = Choice(
        [("", "Is not charged"), ("in_place", "Replaces the energy price"), ("on_top", "Adds to the energy price")],
        label="An interruption's price",
        required=False,
        initial="",
        widget=forms.Select,
        help_text="For energy above the firm demand: buy-through or penalty.",
    )
    unbilled = Phrase(
        _unbilled,
        label="Charges that are not billed",
        required=False,
        help_text="One to a line. Every bill warns of them. Remove one once a rider covers it.",
    )

    def dollars(self, name: str) -> Decimal:
        value: Decimal | None = self.cleaned_data[name]
        return value or Decimal(0)
