"""Entering a year of figures: a grid with a row to a month and a form field to a column, typed or pasted."""

import csv
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from baselines.methods.months import NAMES
from common.errors import Refused
from common.forms import Date, ListOf, Number

_THOUSANDS = re.compile(r"\d{1,3},\d{3}(\.\d*)?")


class Month(Date):
    """A month, as its first day."""

    widget = forms.DateInput({"type": "month", "placeholder": "2025-07"}, format="%Y-%m")
    input_formats = ["%Y-%m", "%Y-%m-%d", "%m/%Y"]
    default_error_messages = {"invalid": "Enter a month, such as 2025-07."}

    def to_python(self, value: Any) -> date | None:
        day = super().to_python(value)
        return day.replace(day=1) if day else None


class Hourly(forms.Field):
    """One value for every hour, or 24 by clock hour with spaces between them."""

    number = Number()

    def to_python(self, value: Any) -> tuple[Any, ...]:
        words = [word.strip(",") for word in str(value).replace(";", " ").split()]
        if len(words) not in (1, 24):
            raise ValidationError(f"Enter one value, or 24 with spaces between them, not {len(words)}.")
        return tuple(map(self.number.clean, words))

    def prepare_value(self, value: Any) -> Any:
        return " ".join(map(self.number.prepare_value, value)) if isinstance(value, tuple) else value


class _Cells(forms.Widget):
    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Any:
        return data.getlist(name) if hasattr(data, "getlist") else data.get(name)


class Monthly(ListOf):
    """A column of twelve values, January to December. An optional one is whole or empty."""

    widget = _Cells  # type: ignore[assignment]

    def __init__(self, item: forms.Field, **options: Any) -> None:
        super().__init__(item, **options)
        self.help_text = f"{self.label}: 12 values, January to December. {self.help_text}".strip()
        self.error_messages["required"] = "Enter a value for each month."

    def to_python(self, value: Any) -> list[Any]:
        if all(_is_blank(each) for each in value or []):
            return []
        if len(value) != 12:
            raise ValidationError(f"Give 12 values, January to December, not {len(value)}.")
        if faults := self.faults(value):
            raise ValidationError([f"{NAMES[place]}: {fault}" for place, fault in faults.items()])
        return [self.item.clean(each) for each in value]

    def prepare_value(self, value: Any) -> Any:
        """Each value has a cell of its own, so they are not joined."""
        return value

    def faults(self, values: Sequence[Any]) -> dict[int, str]:
        found = {}
        for place, value in enumerate(values):
            try:
                if _is_blank(value):
                    raise ValidationError("Enter a value.")
                self.item.clean(value)
            except ValidationError as error:
                found[place] = error.messages[0]
        return found


def _is_blank(value: Any) -> bool:
    return value is None or not str(value).strip()


def columns_of(form: type[forms.Form]) -> dict[str, Monthly]:
    return {name: field for name, field in form.base_fields.items() if isinstance(field, Monthly)}


def grid_of(form: forms.Form) -> dict[str, Any]:
    """For `baselines/grid.html`. A fault in one value is shown in its cell, and any other above the grid."""
    rows: list[dict[str, Any]] = [{"month": name, "cells": []} for name in NAMES]
    columns = columns_of(type(form))
    errors = []
    for name, field in columns.items():
        values = [*(form[name].value() or []), *[""] * 12][:12]
        faults = field.faults(values) if form[name].errors and not all(map(_is_blank, values)) else {}
        if not faults:
            errors += [f"{field.label}: {error}" for error in form[name].errors]
        for place, row in enumerate(rows):
            text = "" if values[place] is None else field.item.prepare_value(values[place])
            cell = {"name": name, "label": field.label, "text": text, "fault": faults.get(place)}
            is_hourly = isinstance(field.item, Hourly)
            row["cells"].append(cell | {"is_hourly": is_hourly, "is_long": is_hourly and " " in text})
    return {"columns": list(columns.values()), "rows": rows, "errors": errors, "names": list(columns)}


def read_pasted(text: str, columns: Mapping[str, Monthly]) -> dict[str, list[str]]:
    """The cells of twelve spreadsheet rows, by column. The form checks the values when they are proposed."""
    lines = [line.rstrip() for line in text.splitlines() if line.strip()]
    rows = [_cells(line) for line in lines]
    if len(rows) == 13 and any(char.isalpha() for char in "".join(rows[0][1:])):
        rows = rows[1:]
    if len(rows) != 12:
        raise Refused(f"Paste 12 rows, one for each month, not {len(rows)}.", "pasted")
    rows = _by_month(rows)
    hourly = sum(isinstance(field.item, Hourly) for field in columns.values())
    least = max(sum(field.required for field in columns.values()), 1)
    counts = sorted({count + 23 * wide for count in range(least, len(columns) + 1) for wide in (0, hourly)})
    if 1 in counts and (unclear := next(filter(_THOUSANDS.fullmatch, lines), None)):
        raise Refused(f"{unclear} could be one number or two. Take out the comma, or put a space after it.", "pasted")
    pasted: dict[str, list[str]] = {name: [] for name in columns}
    for month, row in zip(NAMES, rows, strict=True):
        if len(row) not in counts:
            raise Refused(f"{month} has {len(row)} values. A row has {' or '.join(map(str, counts))}.", "pasted")
        hours = 24 if len(row) > len(columns) else 1
        for name, field in columns.items():
            width = hours if isinstance(field.item, Hourly) else 1
            pasted[name].append(" ".join(row[:width]))
            row = row[width:]
    return pasted


def _cells(line: str) -> list[str]:
    if "\t" in line:
        return [cell.strip() for cell in line.split("\t")]
    words = line.split()
    return [word.strip(",") for word in words] if len(words) > 1 else next(csv.reader([line.strip()]))


def _by_month(rows: list[list[str]]) -> list[list[str]]:
    """Rows that start with their month's name or number may come in any order."""
    labels = [row[0].lower() if row[0].isdigit() else row[0][:3].lower() for row in rows]
    for keys in ([name[:3].lower() for name in NAMES], [str(month) for month in range(1, 13)]):
        if sorted(labels) == sorted(keys):
            return [rows[labels.index(key)][1:] for key in keys]
    if any(label.isalpha() for label in labels):
        raise Refused("Name each of the twelve months once in the first column, or leave that column out.", "pasted")
    return rows
