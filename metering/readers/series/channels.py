"""One column or stream of readings, laid on its grid as a series. Every format ends here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from common.errors import Refused
from common.times import from_unix, stamp
from metering.readers.contents import READINGS, Question
from metering.readers.job import Job, quoted
from metering.readers.tables.vocabulary import Meaning
from metering.readers.times import zones
from metering.readers.times.intervals import commonest, wrong_length
from metering.readers.times.zones import Change
from metering.readers.values.numbers import Numbers
from metering.readers.values.units import Unit
from metering.series import INTERVALS_MINUTES, MICRO, Flags, Integers, Series

_PLACEHOLDERS = (-999, -9999, -99999, -999999)


@dataclass(frozen=True)
class Source:
    """What a stream of readings is, before it is read."""

    name: str
    meaning: Meaning
    unit: Unit
    identifier: str | None = None
    # The heading and labels by which an option may choose it.
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Readings:
    starts: Integers
    # In seconds: one length for all, or one each.
    lengths: Integers | int
    numbers: Numbers
    estimated: Flags
    zone: tzinfo
    describe_time: Callable[[int], str]
    describe_value: Callable[[int], str]
    # Whether a register was read at the end of each interval rather than at its start.
    read_at_end: bool = False
    unrepeated: Sequence[Change] = ()
    surely_intervals: bool = False


@dataclass(frozen=True)
class Channel:
    source: Source
    series: Series
    zone: tzinfo
    # Running totals that nothing marks as such. It is an error only if the channel turns out to be wanted.
    doubt: Question | None = None
    from_register: bool = False
    part: str = ""


def channels_of(source: Source, readings: Readings, job: Job) -> list[Channel]:
    """Usually one, but a meter whose interval was changed gives one for each length."""
    known = readings.numbers.known
    lengths = readings.lengths
    if not known.any():
        return []
    if isinstance(lengths, int):
        return [_channel(source, readings, np.flatnonzero(known), lengths, job)]
    usable = [60 * minutes for minutes in INTERVALS_MINUTES if (known & (lengths == 60 * minutes)).any()]
    if not usable:
        raise wrong_length(commonest(lengths[known]))
    if (odd := known & ~np.isin(lengths, usable)).any():
        first = stamp(from_unix(int(readings.starts[odd.argmax()])), readings.zone)
        job.warn(
            f"{quoted(source.name)}: {odd.sum():,} readings of an unusable length were left out, the first at {first}."
        )
    if len(usable) > 1:
        job.warn(f"{quoted(source.name)} has intervals of several lengths, which were read as separate series.")
    names = [f"{source.name} ({length // 60}-minute)" if usable[1:] else source.name for length in usable]
    return [
        _channel(replace(source, name=name), readings, np.flatnonzero(known & (lengths == length)), length, job)
        for name, length in zip(names, usable, strict=True)
    ]


def _channel(source: Source, readings: Readings, rows: Integers, step: int, job: Job) -> Channel:
    unit = source.unit
    everything = len(rows) == len(readings.starts)
    numbers = readings.numbers if everything else readings.numbers[rows]
    divisor = 3600 // step if unit.measure == "power" else 1
    # A register may stand far above any one interval's energy.
    most = (
        10**17 if unit.measure == "energy" and (source.meaning.register or job.options.readings == "cumulative") else 0
    )
    values = numbers.scaled(6 + unit.power, divisor, lambda n: readings.describe_value(int(rows[n])), most)
    _check_grid(readings, rows, step, job)
    series = _laid_out(source.name, readings, rows, values, step, job)
    if unit.measure != "price" and values.min() < 0:
        series = _without_placeholders(source, series, divisor, job)
    channel = Channel(source, series, readings.zone)
    if unit.measure == "energy":
        channel = _as_intervals(channel, readings, int(rows[0]), job)
    if most and np.abs(channel.series.values).max(initial=0) > 10**9 * MICRO:
        raise Refused(f"{readings.describe_value(int(rows[np.abs(values).argmax()]))} is too large to be true.", "file")
    for change in readings.unrepeated:
        channel = replace(channel, series=_correct_repeated_hour(channel, change, job))
    return channel


def _check_grid(readings: Readings, rows: Integers, step: int, job: Job) -> None:
    starts = readings.starts[rows]
    phases = starts % step
    if not phases.any():
        return
    # In a zone that is half an hour off UTC, so are the hours.
    local = {-zones.offset_at(zone, int(starts[0])) % step for zone in (readings.zone, job.zone) if zone}
    phase = commonest(phases)
    if (off := phases != (phase if phase in local else 0)).any():
        where = readings.describe_time(int(rows[off.argmax()]))
        raise Refused(
            f"{where} does not fall on the clock's {step // 60}-minute marks, as every interval must.", "file"
        )


def _laid_out(name: str, readings: Readings, rows: Integers, values: Integers, step: int, job: Job) -> Series:
    starts = readings.starts[rows]
    first = int(starts.min())
    index = (starts - first) // step
    count = int(index.max()) + 1
    job.reserve(count)
    series = Series(
        from_unix(first), step // 60, np.zeros(count, np.int64), np.zeros(count, bool), np.zeros(count, bool)
    )
    series.values[index] = values
    series.known[index] = True
    series.estimated[index[readings.estimated[rows]]] = True
    if series.count == len(rows):
        return series
    clashes = np.unique(index[series.values[index] != values])
    if not len(clashes):
        job.note("Rows that repeat another were read once.")
        return series
    if 2 * len(clashes) > series.count:
        where = readings.describe_time(int(rows[np.flatnonzero(index == clashes[0])[1]]))
        raise Refused(
            f"{where} is given twice with different values, as are most times. If the file has several meters, it "
            "needs a column that names them; if it has a 12-hour clock, it needs AM and PM.",
            "file",
        )
    times = ", ".join(stamp(from_unix(first + n * step), readings.zone) for n in clashes[:10].tolist())
    more = f" and {len(clashes) - 10:,} more" if len(clashes) > 10 else ""
    job.warn(f"{quoted(name)} has different values for the same interval, so these are gaps: {times}{more}.")
    trusted = np.ones(count, bool)
    trusted[clashes] = False
    return series.where(trusted)


def _without_placeholders(source: Source, series: Series, divisor: int, job: Job) -> Series:
    """Loggers write -9999 for a missing value. It is taken so only where nothing else is negative."""
    negative = series.values < 0
    for placeholder in _PLACEHOLDERS:
        expected = placeholder * 10 ** (6 + source.unit.power) // divisor
        if negative.any() and (np.abs(series.values[negative] - expected) <= 1).all():
            job.warn(f"{quoted(source.name)} has values of {placeholder}, which were read as gaps.")
            return series.where(~negative)
    return series


def _rises_like_a_register(values: Integers, named: bool) -> bool:
    moves = np.diff(values)
    rises = moves[moves > 0]
    falls = np.flatnonzero(moves < 0)
    if named:
        return len(falls) <= max(len(moves) // 20, len(rises) > 1) and len(moves) > 0 and bool(values.any())
    if len(rises) < max(2, len(moves) // 10) or len(falls) > len(moves) // 20:
        return False
    typical = int(np.median(rises))
    if not len(falls):
        return len(moves) >= 11 or values[0] > 1000 * typical
    # A register falls back only when it rolls over or is reset, or for a rare bad reading.
    resets = (values[falls + 1] <= 3 * typical).all() and rises.min() != rises.max()
    return bool(resets or (len(falls) <= len(moves) // 50 and np.median(values) > 200 * typical))


def _as_intervals(channel: Channel, readings: Readings, first_row: int, job: Job) -> Channel:
    series = channel.series
    name = quoted(channel.source.name)
    answer = job.options.readings
    values = series.values[series.known]
    named = channel.source.meaning.register
    if answer == "interval" or readings.surely_intervals:
        return channel
    if not _rises_like_a_register(values, named or bool(answer)):
        if answer:
            job.warn(f"{name} often falls, so it is no running total. It was read as the energy of each interval.")
        return channel
    if named or answer:
        return _differences(channel, readings.read_at_end, job)
    # No meter's register climbs evenly from near zero, but a trial series does.
    if np.ptp(np.diff(values)) == 0 and values[0] <= 200 * (values[1] - values[0]):
        job.assume("readings", "interval", f"{name} rises evenly. It was read as interval energy, not a running total.")
        return channel
    message = (
        f"{readings.describe_value(first_row)} starts values that keep rising, like the running total of a register. "
        f"Say whether the readings of {name} are cumulative or of each interval."
    )
    return replace(channel, doubt=Question(message, "readings", READINGS))


def _differences(channel: Channel, read_at_end: bool, job: Job) -> Channel:
    series = channel.series
    name = quoted(channel.source.name)
    used = np.diff(series.values)
    known = series.known[1:] & series.known[:-1]
    start = series.start + series.step * read_at_end
    energy = Series(start, series.interval_minutes, used, known, series.estimated[1:] | series.estimated[:-1])
    if (falls := known & (used < 0)).any() and channel.source.meaning.flow != "net":
        when = stamp(start + int(falls.argmax()) * series.step, channel.zone)
        job.warn(f"The register {name} falls back {falls.sum():,} times, first at {when}. Those intervals are gaps.")
        # After a false low reading, the climb back is no more real than the fall.
        known = known & ~falls & ~(np.append(False, falls[:-1]) & (used >= -np.append(0, used[:-1])))
    job.note(f"{name} is a running total, so each interval is the difference of two readings.")
    return replace(channel, series=energy.where(known), from_register=True)


def _correct_repeated_hour(channel: Channel, change: Change, job: Job) -> Series:
    """The file has the hour once: either one pass is left out, or the two are added together."""
    series = channel.series
    answer = job.options.repeated_hour
    count = change.length // (60 * series.interval_minutes)
    middle = (change.at_unix - int(series.start.timestamp())) // (60 * series.interval_minutes)
    first = slice(max(middle - count, 0), max(middle, 0))
    second = slice(max(middle, 0), middle + count)
    if not (0 < count <= middle <= len(series) - count) or not series.known[first].all() or series.known[second].any():
        return series
    before, hour, after = (
        int(series.values[max(n, 0) : max(n + count, 0)].sum())
        for n in (middle - 2 * count, middle - count, middle + count)
    )
    doubled = min(before, after) > 0 and 10 * hour >= 16 * max(before, after) and 10 * hour <= 25 * min(before, after)
    if channel.source.unit.measure == "price" or not (answer == "summed" or (doubled and not answer)):
        job.warn(f"The hour that the clocks repeat on {change.day} is given only once, so its second pass is a gap.")
        if not job.options.clock:
            job.assumed.setdefault("clock", "prevailing")
        return series
    if not answer:
        job.assumed["repeated_hour"] = "summed"
    job.warn(
        f"The two passes of the repeated hour on {change.day} are added together in the file. "
        "Each was given half, as an estimate."
    )
    values = series.values.copy()
    known = series.known.copy()
    estimated = series.estimated.copy()
    values[second] = values[first] // 2
    values[first] -= values[second]
    known[second] = estimated[first] = estimated[second] = True
    return replace(series, values=values, known=known, estimated=estimated)
