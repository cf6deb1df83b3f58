"""What each column of a table holds, judged by its heading and a sample of its cells."""

import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from metering.readers.files.grid import Cells, Labels
from metering.readers.tables import vocabulary
from metering.readers.tables.finding import Table
from metering.readers.times import time_text
from metering.readers.values import numbers

Kind = Literal["datetime", "date", "clock", "number", "text", "empty"]


@dataclass(eq=False)
class Column:
    table: Table
    index: int
    heading: str

    @property
    def name(self) -> str:
        return self.heading or f"column {self.index + 1}"

    @property
    def cells(self) -> Cells:
        return self.table.cells(self.index)

    @cached_property
    def labels(self) -> Labels:
        """Texts that differ only in case, or as typing makes them differ, are one label."""
        labels = self.cells.labels()
        keys = [unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in labels.texts]
        first: dict[str, tuple[int, str]] = {}
        merged = [first.setdefault(key, (len(first), text))[0] for key, text in zip(keys, labels.texts, strict=True)]
        return Labels([text for _, text in first.values()], np.array(merged, np.int64)[labels.codes])

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are not blank. It is empty only if the whole column is."""
        texts = self.table.grid.cells(self.table.sample, self.index).texts()
        if found := [text for text in texts if not numbers.is_missing(numbers.shape_of(text))]:
            return found
        return [text for text in self.labels.texts[:100] if not numbers.is_missing(numbers.shape_of(text))]

    @cached_property
    def forms(self) -> list[time_text.Form]:
        return [form for text in self.sample if (form := time_text.form_in(text))]

    @cached_property
    def kind(self) -> Kind:
        if not self.sample:
            return "empty"
        if 2 * len(self.forms) >= len(self.sample):
            if not any(form.dated for form in self.forms):
                return "clock"
            return "datetime" if any(form.timed for form in self.forms) else "date"
        return "number" if 2 * sum(map(numbers.is_number, self.sample)) >= len(self.sample) else "text"

    @cached_property
    def meaning(self) -> vocabulary.Meaning:
        """Cells such as '12.5 kWh' or '$0.31' add to what the heading says."""
        forms = [numbers.form_of(numbers.shape_of(text)) for text in self.sample]
        affixes = Counter(form.affix for form in forms if form and form.affix)
        return vocabulary.meaning(f"{self.heading} ({affixes.most_common(1)[0][0]})" if affixes else self.heading)

    @cached_property
    def figures(self) -> list[float]:
        """The sample's rough sizes, only for telling what sort of number it holds."""
        texts = [text.replace(",", ".") for text in self.sample]
        return [float(text) for text in texts if text.isascii() and text.replace(".", "", 1).isdigit()]

    def within(self, low: float, high: float) -> bool:
        """Whether it holds numbers, all of them in that range."""
        return self.kind == "number" and bool(self.figures) and low <= min(self.figures) and max(self.figures) <= high


def columns_of(table: Table) -> list[Column]:
    width = max(len(table.headings), int(np.max(table.grid.widths[table.rows])))
    headings = table.headings + [""] * (width - len(table.headings))
    return [Column(table, index, heading) for index, heading in enumerate(headings)]
