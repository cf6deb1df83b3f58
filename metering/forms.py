from dataclasses import fields
from datetime import time
from typing import Any

from django import forms
from django.db.models import Case, When

from accounts.models import Site
from common.forms import Choice, Date, Json, ListOf, LocalTime, Number, Reason, Text
from common.pages import Form
from metering import readers
from metering.models import Channel, Meter, PriceNode, Upload
from metering.quality import estimation
from metering.readers.tables import by_headings

METER_CHANNELS = [choice for choice in Channel.Kind.choices if choice[0] != Channel.Kind.PRICE]
_OPTION_LABELS = {"timezone": "Time zone", "stamp": "Each time marks its interval's", "dates": "Order of dates"}
# An upload places each series by itself, so the option that picks one meter out of a file has no use here.
_OPTIONS = [option for option in fields(readers.Options) if option.name != "meter"]
_CHOICE_LABELS = {"mdy": "Month first", "dmy": "Day first", "ymd": "Year first"}


class ClockTime(forms.TimeField):
    widget = forms.TimeInput({"type": "time", "step": 900, "class": "short"}, format="%H:%M")
    default_error_messages = {"invalid": "Enter a time of day, such as 12:15."}

    def to_python(self, value: Any) -> time | None:
        return super().to_python(value if isinstance(value, time | None) else str(value))


class MeterForm(Form):
    number = Text(60, label="Meter number", help_text="As it appears in the meter's data files.")
    first_date = Date(
        label="First day in service",
        required=False,
        help_text="Needed only if the meter joined or replaced another, or if its number was used before.",
    )
    start_time = ClockTime(label="From this time on the first day", required=False, help_text="Empty for all of it.")
    last_date = Date(label="Last day in service", required=False)
    end_time = ClockTime(label="Until this time on the last day", required=False, help_text="Empty for all of it.")
    is_other = forms.BooleanField(
        required=False,
        label="It is not part of the site's load",
        help_text="For what a tariff uses beside the load, such as a renewable plant's output or demand bids.",
    )


class NewMeterForm(MeterForm):
    site = forms.ModelChoiceField(Site.objects.none())


class EditMeterForm(MeterForm):
    reason = Reason(required=False, help_text="The customer reads this on any correction that follows.")


class ExchangeForm(Form):
    at = LocalTime(
        label="Exchanged at", help_text="A quarter hour. The old meter counts until then, and the new one after."
    )
    number = Text(60, label="Number of the new meter", help_text="As it appears in the meter's data files.")
    reason = Reason(required=False, help_text="The customer reads this on any correction that follows.")


class NodeForm(Form):
    name = Text(100, help_text="As the price files spell it, such as NIPS.NIPS.")
    market = Choice(PriceNode.Market.choices, initial=PriceNode.Market.DAY_AHEAD)


class DatesForm(Form):
    first_date = Date(label="From", required=False)
    last_date = Date(label="Through", required=False)
    version = forms.IntegerField(
        required=False, min_value=1, max_value=2**62, widget=forms.HiddenInput, help_text="As they stood after it."
    )


def _option_field(name: str, about: Any) -> forms.Field:
    label = _OPTION_LABELS.get(name, name.replace("_", " ").capitalize())
    options: dict[str, Any] = {
        "required": False,
        "label": label,
        "help_text": f"{about['help'][0].upper()}{about['help'][1:]}.",
    }
    choices = (
        readers.UNITS
        if name == "unit"
        else {each: _CHOICE_LABELS.get(each, each.capitalize()) for each in about["choices"]}
    )
    return (
        Choice([("", "As the file says"), *choices.items()], widget=forms.Select, **options)
        if choices
        else Text(**options)
    )


OptionsForm: Any = type(
    "OptionsForm", (Form,), {each.name: _option_field(each.name, each.metadata) for each in _OPTIONS}
)


class FileForm(Form):
    file = forms.FileField(help_text="CSV or text, an Excel workbook or Green Button XML, also inside a zip or gzip.")


class ReadingsForm(FileForm, OptionsForm):  # type: ignore[misc]
    pass


class UploadForm(ReadingsForm):
    meter = forms.ModelChoiceField(Meter.objects.none(), required=False, help_text="If the file does not name it.")
    price_node = forms.ModelChoiceField(PriceNode.objects.none(), required=False)


class AnswersForm(OptionsForm):  # type: ignore[misc]
    targets = Json(required=False, help_text="By series name, the id of a meter or node, or null to skip.")

    def clean_targets(self) -> Any:
        targets = self.cleaned_data["targets"] or {}
        if not isinstance(targets, dict) or not all(
            each is None or (type(each) is int and 0 < each < 2**62) for each in targets.values()
        ):
            raise forms.ValidationError("Give an object whose values are ids or null.")
        if not all(map(str.isprintable, targets)):
            raise forms.ValidationError("Use the series' names as the preview gives them.")
        return targets


class AnswersPageForm(OptionsForm):  # type: ignore[misc]
    """The options, the one in question with its own choices, and a place for each series."""

    def __init__(self, *args: Any, upload: Upload, **options: Any) -> None:
        super().__init__(*args, initial=upload.options, **options)
        self.upload = upload
        self.series = upload.preview["series"] if upload.preview else []
        question = upload.question or {"option": "", "choices": []}
        asked = question["option"]
        self.asked = [asked] if asked in self.fields else list(upload.preview["assumed"] if upload.preview else [])
        if asked in self.fields and question["choices"]:
            label = self.fields[asked].label
            self.fields[asked] = Choice([("", "Choose…"), *question["choices"]], widget=forms.Select, label=label)
        for place, series in enumerate(self.series):
            self.fields[f"target_{place}"] = self._target_field(series)

    def _target_field(self, series: dict[str, Any]) -> forms.Field:
        options = {
            "label": f"“{series['name']}” goes to",
            "required": False,
            "initial": series["target"] and series["target"]["id"],
        }
        if series["kind"] == "price":
            return forms.ModelChoiceField(PriceNode.visible_to(self.user), empty_label="Nowhere: skip it", **options)
        meters = Meter.visible_to(self.user)
        options["initial"] = meters.filter(pk=options["initial"] or 0).values_list("number", flat=True).first() or ""
        # Any meter of a number will do, since the import gives each its own readings.
        one_of_each = meters.order_by("number", Case(When(pk=self.upload.meter_id or 0, then=0), default=1), "-pk")
        return forms.ModelChoiceField(
            meters.filter(pk__in=one_of_each.distinct("number").values("pk")),
            to_field_name="number",
            widget=forms.TextInput({"list": "meter-numbers"}),
            help_text="A meter number. Leave it empty to skip this series.",
            error_messages={"invalid_choice": "No meter has this number. Add the meter to its site first."},
            **options,
        )

    def first_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in self.asked or field.name.startswith("target_")]

    def other_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field not in self.first_fields()]

    def answers(self) -> dict[str, Any]:
        values = dict(self.cleaned_data)
        chosen = {series["name"]: values.pop(f"target_{place}") for place, series in enumerate(self.series)}
        return values | {"targets": {name: target and target.pk for name, target in chosen.items()}}


class ConfirmForm(Form):
    again = forms.BooleanField(required=False, label="Import it again, although that undoes any correction made since")


class _SpanForm(Form):
    start = LocalTime(label="From")
    end = LocalTime(label="Until")
    channel = Choice(METER_CHANNELS, widget=forms.Select, required=False, initial=Channel.Kind.LOAD)

    def clean_channel(self) -> str:
        return str(self.cleaned_data["channel"] or Channel.Kind.LOAD)


class EstimatePreviewForm(_SpanForm):
    method = Choice(estimation.METHODS.items(), required=False, initial="auto")
    replace = forms.BooleanField(required=False, label="Also replace the readings that are stored in this period")


class EstimateForm(EstimatePreviewForm):
    reason = Reason()


class EditForm(_SpanForm):
    values = ListOf(
        Number(decimal_places=6, max_value=10**7, min_value=-(10**7)),
        label="Energy of each interval (kWh or kVArh)",
        widget=forms.Textarea({"rows": 8}),
        help_text="One to a line, in order. Those that you change are marked as estimates.",
    )
    reason = Reason()


class ReasonForm(Form):
    reason = Reason()


class SheetFile(forms.FileField):
    """A spreadsheet small enough to be read within the request."""

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value.size > by_headings.MAX_BYTES:
            raise forms.ValidationError(f"The file is larger than {by_headings.MAX_BYTES // 2**20} MB. Split it.")


class RosterForm(Form):
    file = SheetFile(
        help_text="CSV or Excel, with the headings Account number, Customer and Site, and if you like Location, Meter "
        "and First day. Give one row for each meter. A number that was used before needs its first day in service."
    )
