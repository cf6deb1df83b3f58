"""Reading one table, with a row for each interval or a row for each day, into channels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from common.times import from_unix, stamp
from metering.readers.files.grid import Cells
from metering.readers.job import Job, Unusable, quoted
from metering.readers.series.channels import Channel, Readings, Source, channels_of
from metering.readers.tables import labels, vocabulary
from metering.readers.tables.columns import Column, columns_of
from metering.readers.tables.finding import Table, check_widths, time_column
from metering.readers.times import clock_changes, time_headings
from metering.readers.times.intervals import Timeline, timelines_of
from metering.readers.times.time_columns import stamps_of
from metering.readers.times.timestamps import across
from metering.readers.values import numbers, value_columns
from metering.readers.values.cthi import read_cthi
from metering.readers.values.numbers import Numbers
from metering.readers.values.value_columns import Field
from metering.series import Flags, Integers


@dataclass(frozen=True)
class _Stream:
    """The readings of one field for one meter, channel or node."""

    source: Source
    cells: Cells
    numbers: Numbers
    estimated: Flags


class _Reader:
    def __init__(self, table: Table, job: Job) -> None:
        self.table = table
        self.job = job
        self.slots = time_headings.in_headings(table.headings)
        self.columns = columns_of(table)
        self.stamps = stamps_of(table, [c for c in self.columns if not self._among_slots(c)], job)
        if self.slots and not self.stamps.daily and len(np.unique(self.stamps.seconds)) > 2:
            self.slots = {}  # Numbered meters side by side.
            self.stamps = stamps_of(table, self.columns, job)
        check_widths(table, max(self.slots, default=None))
        rest = [column for column in self.columns if column not in self.stamps.used and not self._among_slots(column)]
        self.roles = labels.roles_of(rest, job)
        # The rows that are read, and how many readings each of them has.
        self._rows = table.rows[:0]
        self._per_row = 1
        self._streams: dict[int | None, tuple[Cells, Numbers, Flags]] = {}

    def _among_slots(self, column: Column) -> bool:
        return bool(self.slots) and (
            min(self.slots) <= column.index <= max(self.slots)
            or (not column.heading and column.index > max(self.slots))
        )

    @cached_property
    def fields(self) -> list[Field]:
        if self.slots:
            heading = self.table.headings[min(self.slots)]
            return [Field("", vocabulary.Meaning(vocabulary.meaning(heading).unit), None)]
        return [Field(column.name, column.meaning, column) for column in self.roles.values]

    @cached_property
    def marks(self) -> frozenset[str]:
        sampled = [self.columns[n] for n in list(self.slots)[:8]] + self.roles.values
        return frozenset(numbers.marks_shown([text for column in sampled for text in column.sample]))

    def read(self) -> list[Channel]:
        table = self.table
        roles = self.roles
        job = self.job
        if table.title.not_electric:
            raise Unusable(f"The readings are of gas or water ({table.title.not_electric}), not electricity.", "file")
        if self.stamps.daily and not self.slots:
            read_cthi(table, self.stamps, self.fields, job)
            return []
        rows, node = self._wanted_rows()
        keys = labels.keys_of(roles, rows, self.stamps.wall)
        fields = [field for field in self.fields if field.column not in keys]
        plans = value_columns.plan(table, fields, keys, roles, labels.groups_of(keys, rows), node, job)
        self._narrow(np.sort(np.concatenate([group for group, _ in plans])) if len(plans) > 1 else plans[0][0])
        groups = []
        meters = []
        for group, wanted in plans:
            places = self._places(group)
            streams = [self._stream(field, source) for field, source in wanted]
            known = np.logical_or.reduce([stream.numbers.known[places] for stream in streams])
            real = np.logical_or.reduce([(stream.numbers.digits != 0)[places] for stream in streams])
            if known.any():
                groups.append((self.stamps if len(plans) == 1 else self.stamps[places], known, real))
                meters.append((places, streams))
        if not groups:
            raise Unusable("The file has times, but every value is blank.", "file")
        self._tell_of_other_rows()
        lines = timelines_of(groups, job)
        channels: list[Channel] = []
        for line, placed, (places, streams) in zip(lines, clock_changes.place(lines, job), meters, strict=True):
            for stream in streams:
                channels += self._channels(stream, places[line.places], line, placed)
        return channels

    def _wanted_rows(self) -> tuple[Integers, str | None]:
        roles = self.roles
        wanted = np.ones(len(self.table.rows), bool)
        node = self.table.title.node
        if roles.nodes and value_columns.holds_prices(self.table, self.fields, roles, self.job):
            column, wanted = labels.rows_of_node(roles.nodes, self.job)
            node = column.labels.texts[column.labels.codes[wanted.argmax()]] or None
            if self.job.options.node:  # It may have been asked for by its number.
                self.job.options = replace(self.job.options, node=node)
        if roles.current:
            wanted &= ~self._superseded(roles.current, wanted)
        return np.flatnonzero(wanted), node

    def _superseded(self, flag: Column, wanted: Flags) -> Flags:
        current = flag.labels.among([vocabulary.YES.are(text) or not text for text in flag.labels.texts])
        wall = self.stamps.wall
        replaced = ~current & np.isin(wall, wall[wanted & current])
        if (wanted & replaced).any():
            self.job.note("Rows that a later version replaces were left out.")
        if (stale := wanted & ~current & ~replaced).any():
            self.job.warn(
                f"{stale.sum():,} rows are marked as not current, but the file has no later version, so they were "
                f"used. The first is on {np.datetime64(int(self.stamps.days[stale.argmax()]), 'D')}."
            )
        return replaced

    def _narrow(self, rows: Integers) -> None:
        """Narrow everything to these rows, so that a flaw in another node's or a gas meter's does no harm."""
        self._rows = rows
        if len(rows) < len(self.table.rows):
            self.stamps = self.stamps[rows]
        if self.slots:
            unnamed = next((c.index for c in self.columns[max(self.slots) + 1 :] if c.heading), len(self.columns))
            self.stamps = across(self.stamps, self.slots, unnamed, self.table.title.mark)
            self._per_row = len(self.stamps.days) // len(rows)
            self.job.note("Each row is a day, with a column for each interval.")

    def _places(self, group: Integers) -> Integers:
        places = group if len(self._rows) == len(self.table.rows) else np.searchsorted(self._rows, group)
        return (places[:, None] * self._per_row + np.arange(self._per_row)).ravel() if self.slots else places

    def _stream(self, field: Field, source: Source) -> _Stream:
        key = field.column.index if field.column else None
        if key not in self._streams:
            cells = self.stamps.cells if key is None else self.table.grid.cells(self.table.rows[self._rows], key)
            parsed = numbers.parse(cells, self.job, self.marks, often_whole=source.unit.power < 0)
            estimated = np.zeros(len(cells), bool)
            for guessed, void in self._qualities(field, cells):
                estimated |= guessed
                parsed = Numbers(parsed.digits * ~void, parsed.exponents, parsed.known & ~void)
            self._streams[key] = cells, parsed, estimated
        return _Stream(source, *self._streams[key])

    def _qualities(self, field: Field, cells: Cells) -> Iterator[tuple[Flags, Flags]]:
        flags = [column for column in self.roles.qualities if not vocabulary.REMARK.within(column.heading)]
        for column in self.roles.qualities:
            if column not in flags or value_columns.applies(column, flags, field, self.roles):
                guessed, void = labels.quality_of(column.heading, column.labels, self.job)
                yield np.repeat(guessed[self._rows], self._per_row), np.repeat(void[self._rows], self._per_row)
        places = list(self.slots)
        if places and (np.diff(places) == 2).all():  # A flag beside each value.
            yield labels.quality_of("Quality", Cells(cells.grid, cells.rows, cells.columns + 1).labels(), self.job)

    def _channels(
        self, stream: _Stream, places: Integers, line: Timeline, placed: clock_changes.Placed
    ) -> list[Channel]:
        parsed = stream.numbers[places]
        known = parsed.known & placed.keep
        if known.any():
            # The series starts and ends with a value, so no gap in it would tell of these.
            given = placed.starts[known]
            outside = placed.keep & ((placed.starts < given.min()) | (placed.starts > given.max()))
            if outside.any():
                first = stamp(from_unix(placed.starts[outside].min()), placed.zone)
                name = quoted(stream.source.name)
                self.job.warn(f"{name} is blank for {outside.sum():,} intervals at its start or end, from {first}.")
        both_ends = line.lengths is not None and vocabulary.mark_of(stream.source.name) != "start"
        readings = Readings(
            placed.starts,
            line.step if placed.lengths is None else placed.lengths,
            replace(parsed, known=known),
            stream.estimated[places],
            placed.zone,
            line.stamps.cells.describe,
            lambda n: stream.cells.describe(int(places[n])),
            read_at_end=line.mark == "end" or both_ends,
            unrepeated=placed.unrepeated,
        )
        return channels_of(stream.source, readings, self.job)

    def _tell_of_other_rows(self) -> None:
        table = self.table
        labels.warn_of_multiplier([table.title.multiplier or ""], self.job)
        model = table.grid.row(int(table.rows[0]))
        for row in table.titles:
            if (
                len(row) == len(model)
                and time_column(row) == time_column(model) == 0
                and any(map(numbers.is_number, row))
            ):
                self.job.warn(f"{quoted(', '.join(row))} stands above the headings, and was not read.")
        texts = [(row, ", ".join(filter(None, table.grid.row(row)))) for row in table.remarks[:500]]
        if doubtful := [(row, text) for row, text in texts if re.search(r"\d", text)]:
            more = f", as were {len(doubtful) - 1} more" if doubtful[1:] else ""
            self.job.warn(
                f"{table.grid.place(doubtful[0][0])} is not a reading and was left out{more}: {quoted(doubtful[0][1])}."
            )


def read_table(table: Table, job: Job) -> list[Channel]:
    return _Reader(table, job).read()
