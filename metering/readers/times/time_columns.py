"""Which columns of a table give its times, and how they go together."""

import re
from dataclasses import replace

import numpy as np

from common.errors import Refused
from metering.readers.job import Job, listed
from metering.readers.tables import vocabulary
from metering.readers.tables.columns import Column
from metering.readers.tables.finding import Table
from metering.readers.times import time_headings, time_text, zones
from metering.readers.times.date_columns import from_column, from_parts, integers_of, named, numeric_form
from metering.readers.times.time_text import DAY_SECONDS
from metering.readers.times.timestamps import Stamps


def stamps_of(table: Table, columns: list[Column], job: Job) -> Stamps:
    candidates = [column for column in columns if not vocabulary.CLERICAL_TIME.within(column.heading)]
    if not any(column.forms or numeric_form(column) for column in candidates):
        candidates = columns
    dates = sorted((c for c in candidates if c.kind in ("date", "datetime") or numeric_form(c)), key=_preference)
    clocks = sorted(
        (c for c in candidates if c.kind == "clock" and not vocabulary.DURATION.are(c.heading)), key=_preference
    )
    full = [column for column in dates if _has_times(column)]
    if full and (_is_zoned(full[0]) or len(full) == len(dates) or not clocks):
        stamps = _with_end(from_column(full[0], job), full[0], full[1:] + clocks, job)
    else:
        days = [column for column in dates if column not in full]
        if clocks:
            days.sort(
                key=lambda column: (
                    vocabulary.mark_of(column.heading) not in (None, vocabulary.mark_of(clocks[0].heading))
                )
            )
        stamps = from_column(days[0], job) if days else from_parts(table, columns, job)
        stamps = replace(stamps, mark=None, offsets=None, seconds=stamps.seconds * 0)
        stamps = _with_clock(stamps, clocks, columns, job) if clocks else _with_numbers(stamps, columns, job)
    stamps = _with_extras(stamps, [column for column in columns if column not in stamps.used], job)
    if stamps.used:
        job.note(f"Times come from {listed([column.name for column in stamps.used])}.")
    headings = " ".join(column.heading for column in stamps.used)
    declared = stamps.declared or zones.declared_in(headings) or zones.declared_above(table.titles)
    declared = declared and replace(declared, firm=table.title.market)
    timely = [c for c in dates + clocks if c not in stamps.used]
    return replace(stamps, mark=stamps.mark or table.title.mark, declared=declared, used=stamps.used + timely)


def _is_zoned(column: Column) -> bool:
    declared = zones.declared_in(column.heading)
    steady = declared is not None and (declared.standard or declared.zone.utcoffset(None) is not None)
    return steady or any(form.zoned for form in column.forms) or numeric_form(column) == "unix"


def _preference(column: Column) -> tuple[bool, bool, int]:
    """A column that varies, then one that cannot be upset by daylight saving, then a start before an end."""
    rank = {"start": 0, None: 1, "end": 2}[vocabulary.mark_of(column.heading)]
    return len(set(column.sample)) == 1, not _is_zoned(column), rank


def _has_times(column: Column) -> bool:
    if form := numeric_form(column):
        return form in ("unix", "ymdhm") or (form == "serial" and any(n % 1 for n in column.figures))
    midnight = re.compile(r"(?i)[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am)(?![\d:])")
    forms = [(text, time_text.form_in(text)) for text in column.sample]
    return any(form and form.timed and (form.until or not midnight.search(text)) for text, form in forms) or (
        len(column.table.rows) == 1 and column.kind == "datetime"
    )


def _with_clock(stamps: Stamps, clocks: list[Column], columns: list[Column], job: Job) -> Stamps:
    clock = clocks[0]
    parsed = time_text.parse(clock.cells, job)
    if not parsed.timed.all():
        raise clock.cells.refusal(parsed.timed.argmin(), "is not a time of day. Correct or remove the row.")
    seconds = parsed.seconds
    used = [*stamps.used, clock]
    for column in columns:
        if column.sample and {text.lower() for text in column.sample} <= {"am", "pm"}:
            afternoon = column.labels.among([text.lower() == "pm" for text in column.labels.texts])
            seconds = seconds % 43_200 + 43_200 * afternoon
            used = [*used, column]
    passes = parsed.starred.astype(np.int64) if parsed.starred.any() else None
    mark = vocabulary.mark_of(clock.heading)
    numbered = vocabulary.HOUR.within(clock.heading)
    stamps = Stamps(clock.cells, stamps.days, seconds, parsed.offsets, None, passes, mark, numbered=numbered, used=used)
    return _with_end(stamps, clock, clocks[1:], job)


def _with_end(stamps: Stamps, start: Column, others: list[Column], job: Job) -> Stamps:
    """The length of each interval, where the file gives both of its ends."""
    same_zone = [c for c in others if zones.declared_in(c.heading) in (None, zones.declared_in(start.heading))]
    ends = [c for c in same_zone if vocabulary.mark_of(c.heading) == "end" and _is_zoned(c) == _is_zoned(start)]
    if not start.table.headings:
        ends = [c for c in others if c.index == start.index + 1 and c.kind == start.kind != "number"]
    if any(form.until for form in start.forms):
        end = time_text.parse(start.cells, job, second_half=True)
        ends = []
    elif ends and stamps.mark != "end" and ends[0].kind != "number":
        end = time_text.parse(ends[0].cells, job)
    else:
        return stamps
    lengths = (end.seconds - stamps.seconds) % DAY_SECONDS
    if end.dated.all():
        # An end of 00:00 is sometimes written under the date of its start.
        whole = (end.days - stamps.days) * DAY_SECONDS + end.seconds - stamps.seconds
        lengths = np.where(whole > 0, whole, lengths)
    if end.offsets is not None and stamps.offsets is not None:
        lengths = (lengths - end.offsets + stamps.offsets) % DAY_SECONDS + lengths // DAY_SECONDS * DAY_SECONDS
    if not (end.timed | end.dated).all() or (not start.table.headings and np.median(lengths) > 3600):
        return stamps
    if not stamps.mark and not lengths.any():
        return replace(stamps, mark="end")  # The same time twice over.
    return replace(stamps, lengths=lengths, mark="start", used=stamps.used + ends[:1])


def _with_numbers(stamps: Stamps, columns: list[Column], job: Job) -> Stamps:
    """The time of day from a numbered hour or interval, perhaps with a minute or a part of the hour."""
    countable = [
        column
        for column in columns
        if column not in stamps.used
        and column.sample
        and not column.meaning.unit
        and not vocabulary.REPEAT_FLAG.within(column.heading)
        and not vocabulary.DURATION.are(column.heading)
        and not time_headings.slot_of(column.heading)
        and 2 * sum(bool(time_headings.slot_of(text)) for text in column.sample) > len(column.sample)
    ]
    hour, period, clock = (
        min((c for c in countable if terms.within(c.heading)), key=_preference, default=None)
        for terms in (vocabulary.HOUR, vocabulary.PERIOD, vocabulary.CLOCK)
    )
    if period and len(set(period.sample)) == 1 and len(period.sample) > 1:
        period = None  # A constant is a length, not a count.
    if hour and period and not period.within(0, 25):
        hour = None  # The intervals are counted through the day, and not through the hour.
    if not (column := hour or clock or period):
        return replace(stamps, daily=True)
    found = [time_headings.slot_of(text) for text in column.labels.texts]
    if None in found:
        raise column.cells.refusal((column.labels.codes == found.index(None)).argmax(), "is not an hour or a time.")
    values, repeated = np.array([(slot.value, slot.repeated) for slot in found if slot], np.int64)[
        column.labels.codes
    ].T
    seconds, likely, step = time_headings.from_numbers(values, column is hour, job.options.interval)
    mark = vocabulary.mark_of(column.heading) or (found[0].mark if found[0] else None)
    used = [*stamps.used, column]
    minute = named(columns, "mins?|minutes?")
    if column is hour and step and minute and minute.within(0, 59) and min(minute.figures) == 0:
        seconds = seconds + 60 * integers_of(minute, job)
        likely = None
        step = None
        used.append(minute)
    elif column is hour and step and period and period is not hour and period.within(1, 12):
        part = integers_of(period, job)
        step = 60 * int(job.options.interval or 0) or 3600 // next(
            n for n in (2, 4, 6, 12, 60) if n >= min(part.max(), 60)
        )
        if (wild := (part < 1) | (part * step > 3600)).any():
            raise period.cells.refusal(wild.argmax(), "is not a part of an hour.")
        seconds = seconds - 3600 * ((mark or likely) != "start") + (part - 1) * step
        mark = "start"
        used.append(period)
    lengths = np.full(len(seconds), step) if step else None
    passes = repeated if repeated.any() else None
    return Stamps(column.cells, stamps.days, seconds, None, lengths, passes, mark, likely, numbered=True, used=used)


def _with_extras(stamps: Stamps, columns: list[Column], job: Job) -> Stamps:
    """Columns that give a row's length, its zone, or which pass of the repeated hour it is in."""
    for column in columns:
        if not column.sample or column.meaning.unit:
            continue
        heading = column.heading
        found = None
        if vocabulary.REPEAT_FLAG.within(heading) and len(column.labels.texts) <= 3:
            found = replace(stamps, passes=column.labels.codes)
        elif vocabulary.ZONE.are(heading):
            found = _with_zone(stamps, column)
        elif vocabulary.DURATION.are(heading) or (vocabulary.PERIOD.are(heading) and len(set(column.sample)) == 1):
            found = _with_lengths(stamps, column)
        if found:
            stamps = replace(found, used=[*stamps.used, column])
    return stamps


def _with_zone(stamps: Stamps, column: Column) -> Stamps | None:
    texts = column.labels.texts
    if stamps.offsets is not None or zones.declared_in(" ".join(used.heading for used in stamps.used)):
        return None
    if len(texts) == 1 and (declared := zones.declared_in(texts[0])) and not texts[0].lower().endswith("dt"):
        return replace(stamps, declared=declared)
    offsets = [zones.offset_in(text) for text in texts]
    if vocabulary.words(column.heading) == "zone" and (column.kind == "number" or None in offsets):
        return None  # A price zone or a tariff's.
    if None in offsets:
        place = int((column.labels.codes == offsets.index(None)).argmax())
        if len(texts) == 1:
            return None
        raise Refused(f"{column.cells.describe(place)} is not a time zone that is known here.", "file")
    return replace(stamps, offsets=np.array(offsets, np.int64)[column.labels.codes])


def _with_lengths(stamps: Stamps, column: Column) -> Stamps | None:
    lengths = []
    for text in column.labels.texts:
        match = re.fullmatch(r"(?i)(?:pt)?(\d{1,6})(?:\.0+)? ?(?:([smh])[a-z]*)?", text)
        if match:
            in_seconds = "sec" in column.heading.lower() or (int(match[1]) >= 300 and int(match[1]) != 1440)
            scale = (match[2] or ("s" if in_seconds else "h" if "hour" in column.heading.lower() else "m")).lower()
            lengths.append(int(match[1]) * {"s": 1, "m": 60, "h": 3600}[scale])
        elif seconds := time_text.clock_seconds(text):
            lengths.append(seconds)
        else:
            return None
    if stamps.lengths is not None or (vocabulary.PERIOD.are(column.heading) and min(lengths) < 300):
        return None
    return replace(stamps, lengths=np.array(lengths, np.int64)[column.labels.codes])
