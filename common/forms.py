"""Form fields. A form is the one definition of an operation's input: the page shows it and the API binds it."""

import re
import uuid
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.forms.fields import InvalidJSONInput, JSONString
from django.forms.renderers import TemplatesSetting
from django.utils import timezone

from common import strictjson
from common.amounts import trimmed
from common.errors import Refused
from common.times import check_year, instant

_GROUPED = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


class Renderer(TemplatesSetting):
    form_template_name = "components/form_fields.html"


class Text(forms.CharField):
    """One line of text. Line breaks and control characters become spaces, so it is safe in a header or a log."""

    def __init__(self, max_length: int = 200, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)

    def to_python(self, value: Any) -> str:
        text = super().to_python(value) or ""
        return " ".join("".join(char if char.isprintable() else " " for char in text).split())


class Reason(Text):
    def __init__(self, **options: Any) -> None:
        options = {"help_text": "This goes into the audit log, which the customer can read too.", **options}
        super().__init__(max_length=1000, widget=forms.Textarea({"rows": 2}), **options)


class Number(forms.DecimalField):
    """Typed as text, because a browser's number box drops what it cannot read without saying so."""

    widget = forms.TextInput({"inputmode": "decimal", "autocomplete": "off", "class": "short"})

    def __init__(self, decimal_places: int = 3, max_value: int = 10_000_000, **options: Any) -> None:
        super().__init__(max_value=max_value, decimal_places=decimal_places, **{"min_value": 0, **options})
        self.error_messages["invalid"] = "Enter a number, such as 1500 or 0.45."
        self.error_messages["min_value"] = f"Enter {self.min_value or 0:,} or more."

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and _GROUPED.fullmatch(value.strip()):
            value = value.replace(",", "")
        number = super().to_python(value)
        # Zeros at the end are no decimal places.
        if number is not None and number.is_finite() and abs(number.adjusted()) < 30 and trimmed(number) == number:
            return trimmed(number)
        return number

    def prepare_value(self, value: Any) -> Any:
        return f"{trimmed(value):f}" if isinstance(value, Decimal) else value


class PositiveNumber(Number):
    def validate(self, value: Any) -> None:
        super().validate(value)
        if value is not None and value <= 0:
            raise ValidationError("Enter a number above zero.")


class Date(forms.DateField):
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    input_formats = ["%Y-%m-%d", "%m/%d/%Y"]
    default_error_messages = {"invalid": "Enter a date, such as 2025-07-15."}

    def to_python(self, value: Any) -> date | None:
        day = super().to_python(value if isinstance(value, date | None) else str(value))
        try:
            if day:
                check_year(day)
        except Refused as refusal:
            raise ValidationError(str(refusal)) from None
        return day


class LocalTime(forms.Field):
    """An instant. Without an offset it is the utility's local time, which must occur exactly once."""

    widget = forms.TextInput({"type": "datetime-local"})

    def to_python(self, value: Any) -> datetime | None:
        if value in self.empty_values:
            return None
        try:
            if not isinstance(value, datetime):
                if ":" not in str(value):
                    raise ValueError
                value = datetime.fromisoformat(str(value).strip())
            return instant(value, timezone.get_current_timezone())
        except ValueError:
            raise ValidationError("Enter a date and a time, such as 2025-07-15T14:00.") from None
        except Refused as refusal:
            raise ValidationError(str(refusal)) from None

    def prepare_value(self, value: Any) -> Any:
        return f"{timezone.localtime(value):%Y-%m-%dT%H:%M}" if isinstance(value, datetime) else value


class TimePair(forms.Widget):
    template_name = "components/time_pair.html"
    use_fieldset = True

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Any:
        return data.getlist(name) if hasattr(data, "getlist") else data.get(name)

    def format_value(self, value: Any) -> Any:
        return [*(value or []), "", ""][:2]


class ListOf(forms.Field):
    """A JSON list, or text with a value to a line as pasted from a spreadsheet, or values between commas."""

    widget = forms.Textarea({"rows": 4})

    def __init__(self, item: forms.Field, **options: Any) -> None:
        super().__init__(**options)
        self.item = item

    def to_python(self, value: Any) -> list[Any]:
        if isinstance(value, str) and isinstance(self.item, Text):
            value = re.split(r"[\n;,]", value)  # A name may have spaces in it.
        elif isinstance(value, str):
            words = value.replace(";", " ").split()
            value = [word.strip(",") for word in words] if len(words) > 1 else value.split(",")
        items = []
        for place, text in enumerate((each for each in value or [] if str(each).strip()), 1):
            try:
                items.append(self.item.clean(text))
            except ValidationError as error:
                raise ValidationError(f"Value {place} ({str(text)[:40]}): {error.messages[0]}") from None
        return items

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, list | tuple) and not isinstance(self.widget, TimePair):
            return ("\n" if isinstance(self.widget, forms.Textarea) else ", ").join(
                str(self.item.prepare_value(each)) for each in value
            )
        return value


class Json(forms.JSONField):
    """It may also come as text, which is held to the same rules as a request's body."""

    def to_python(self, value: Any) -> Any:
        if not (isinstance(value, str) and value):
            return super().to_python(value)
        try:
            parsed = strictjson.loads(value)
        except Refused as refusal:
            raise ValidationError(str(refusal)) from None
        return JSONString(parsed) if isinstance(parsed, str) else parsed

    def bound_data(self, data: Any, initial: Any) -> Any:
        try:
            return data and strictjson.loads(data)
        except Refused:
            return InvalidJSONInput(data)


class RequestKey(Text):
    """Names one filling-in of a form, so that a double click books once. The API takes it as `Idempotency-Key`."""

    widget = forms.HiddenInput

    def __init__(self) -> None:
        super().__init__(required=False, initial=lambda: uuid.uuid4().hex)


class Choice(forms.TypedChoiceField):
    """Gives back the choice itself, which may be a number."""

    widget = forms.RadioSelect

    def __init__(self, choices: Any, **options: Any) -> None:
        """`choices` may be a function that gives them."""
        super().__init__(choices=choices if callable(choices) else list(choices), coerce=self._chosen, **options)

    def _values(self) -> list[Any]:
        choices: Any = self.choices
        return [value for value, _ in choices]

    def _chosen(self, text: str) -> Any:
        return next((value for value in self._values() if str(value) == text), None)

    def validate(self, value: Any) -> None:
        if value and not self.valid_value(value):
            names = ", ".join(str(each) for each in self._values() if each)
            raise forms.ValidationError(f"Choose one of: {names}.", "invalid_choice")
        super().validate(value)
