"""A table with one value a day, which is of use only as the cumulative temperature-humidity index."""

from datetime import date, timedelta
from fractions import Fraction

import numpy as np

from common.amounts import trimmed
from metering.readers.contents import Question
from metering.readers.job import Job, Unusable, quoted
from metering.readers.tables.finding import Table
from metering.readers.times.timestamps import Stamps
from metering.readers.values import numbers, units, value_columns
from metering.readers.values.value_columns import Field
from metering.series import MICRO

_CTHI = units.BY_KEY["cthi"]


class _OnlyDaily(Question, Unusable):
    """Worth asking only if the file has nothing else."""


def read_cthi(table: Table, stamps: Stamps, fields: list[Field], job: Job) -> None:
    fields = value_columns.chosen(fields, job) or fields
    named = [field for field in fields if field.meaning.unit == _CTHI]
    named = [field for field in named if "cthi" in field.name.lower()] or named
    if not named and len(fields) == 1 and not fields[0].meaning.telling:
        stated = table.title.unit or units.named(job.options.unit or "")
        if stated == _CTHI:
            named = fields
        elif not stated and len(np.unique(stamps.days)) == len(stamps.days):
            message = "The file has one value a day, which is not interval data. If it is CTHI, give that as the unit."
            raise _OnlyDaily(message, "unit", {"cthi": _CTHI.label})
    if not named or not (column := named[0].column):
        cause = "has no time of day. Interval data is needed, with a time for each reading."
        raise Unusable(f"{stamps.cells.describe(0)} {cause}", "file")
    if named[1:]:
        choices = {field.name: field.name for field in named}
        raise Question("Several columns could be the CTHI. Give the column.", "column", choices)
    parsed = numbers.parse(column.cells, job)
    values = parsed.scaled(6, 1, column.cells.describe)
    for day, value in zip(stamps.days[parsed.known].tolist(), values[parsed.known].tolist(), strict=True):
        job.cthi.setdefault(date(1970, 1, 1) + timedelta(day), set()).add(trimmed(Fraction(value, MICRO)))
    job.note(f"{quoted(column.name)} is daily CTHI.")
