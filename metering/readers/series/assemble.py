"""From the channels of every part of a file to its series: joined, freed of duplicates, and paired."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from common.errors import Refused
from common.times import Period, stamp
from metering.readers import limits
from metering.readers.contents import Found, Question
from metering.readers.job import Job, listed, quoted, same_name
from metering.readers.series.channels import Channel
from metering.readers.tables import vocabulary
from metering.readers.tables.labels import which_node
from metering.series import Series, add


def assemble(channels: list[Channel], job: Job) -> list[Found]:
    channels = _named_apart(_joined([channel for channel in channels if channel.series.count], job))
    limits.check(len(channels), limits.MAX_SERIES, "meters and channels")
    channels = _of_meter(_of_node(channels, job), job)
    reactive = [channel for channel in channels if channel.source.unit.reactive]
    real = [channel for channel in channels if not channel.source.unit.reactive]
    if reactive and not real:
        name = quoted(reactive[0].source.name)
        raise Refused(f"The file has only reactive readings ({name}). It needs kWh or kW too.", "file")
    real = _without_duplicates(_called(real, job.options.column, "column"), job)
    reactive = _without_duplicates(_called(reactive, job.options.reactive_column, "reactive_column"), job)
    loads = [channel for channel in real if _kind(channel) == "load"]
    found = []
    for channel in real:
        if channel.doubt:
            raise channel.doubt
        source = channel.source
        series = channel.series
        _tell_of_gaps(channel, job)
        if source.unit.measure == "power" and vocabulary.PEAK.within(source.name):
            job.warn(f"{quoted(source.name)} may be the highest demand of each interval. It was read as the average.")
        if _kind(channel) == "price":
            found.append(Found("price", source.name, series, None, source.identifier))
        elif _kind(channel) == "export":
            found.append(Found("export", source.name, _exported(channel, job), None, source.identifier))
        else:
            found.append(
                Found("load", source.name, series, _reactive_of(channel, loads, reactive, job), source.identifier)
            )
    if reactive and not any(one.reactive for one in found):
        job.warn(f"{listed([c.source.name for c in reactive])} could not be paired with a load, and was left out.")
    return found


def _kind(channel: Channel) -> str:
    if channel.source.unit.measure == "price":
        return "price"
    return "export" if channel.source.meaning.flow == "export" else "load"


def _agree(first: Series, second: Series) -> bool:
    """Whether they can be one series: the same grid, and the same values where both have one."""
    if first.interval_minutes != second.interval_minutes or (first.start - second.start) % first.step:
        return False
    if not first.period.overlaps(second.period):
        return True
    both = Period(max(first.start, second.start), min(first.period.end, second.period.end))
    one = first.window(both)
    other = second.window(both)
    return not (one.known & other.known & (one.values != other.values)).any()


def _joined(channels: list[Channel], job: Job) -> list[Channel]:
    """The same channel in several sheets or files, a month in each, is one series."""
    alike: dict[object, list[Channel]] = defaultdict(list)
    for channel in channels:
        alike[channel.source.name, channel.source.identifier, channel.source.meaning].append(channel)
    joined = []
    for parts in alike.values():
        first = parts[0]
        places = {part.part for part in parts}
        if len(places) < max(len(parts), 2) or not all(
            _agree(a.series, b.series) for n, a in enumerate(parts) for b in parts[:n]
        ):
            joined += parts
            continue
        span = Period.spanning([part.series.period for part in parts])
        job.reserve(max(0, span.minutes // first.series.interval_minutes - sum(len(part.series) for part in parts)))
        series = Series.unknown(span, first.series.interval_minutes).overlaid(part.series for part in parts)
        job.note(f"{quoted(first.source.name)} was joined from {listed([part.part for part in parts])}.")
        joined.append(replace(first, series=series, doubt=next((part.doubt for part in parts if part.doubt), None)))
    return joined


def _named_apart(channels: list[Channel]) -> list[Channel]:
    counts = Counter(channel.source.name for channel in channels)
    meters = Counter((channel.source.name, channel.source.identifier) for channel in channels)
    seen: Counter[str] = Counter()
    named = []
    for channel in channels:
        source = channel.source
        name = channel.source.name
        if counts[name] > 1:
            by_meter = source.identifier and meters[name, source.identifier] == 1
            name = f"{source.identifier if by_meter else channel.part} {name}".strip()
        seen[name] += 1
        name = f"{name} ({seen[name]})" if seen[name] > 1 else name
        named.append(replace(channel, source=replace(source, name=name, aliases=(source.name, *source.aliases))))
    return named


def _of_node(channels: list[Channel], job: Job) -> list[Channel]:
    nodes = list({c.source.identifier: 0 for c in channels if _kind(c) == "price" and c.source.identifier})
    wanted = job.options.node
    if len(nodes) == 1 and not wanted:
        return channels
    matching = [node for node in nodes if same_name(node, wanted or "")]
    if nodes and not matching and not (job.options.column and not wanted):
        raise which_node(nodes, wanted)
    return [c for c in channels if _kind(c) != "price" or not matching or c.source.identifier in matching]


def _of_meter(channels: list[Channel], job: Job) -> list[Channel]:
    meters = {c.source.identifier: c.source.identifier for c in channels if c.source.identifier and _kind(c) != "price"}
    if not (wanted := job.options.meter) or not meters:
        return channels
    if not (found := [channel for channel in channels if same_name(channel.source.identifier or "", wanted)]):
        raise Question(f"The file has no meter {quoted(wanted)}. It has {listed(list(meters))}.", "meter", meters)
    return found


def _called(channels: list[Channel], wanted: str | None, option: str) -> list[Channel]:
    if not wanted:
        return channels
    found = [c for c in channels if same_name(c.source.name, wanted)]
    found = found or [c for c in channels if any(same_name(alias, wanted) for alias in c.source.aliases)]
    if not found:
        names = {channel.source.name: channel.source.name for channel in channels}
        known = f" It has {listed(list(names))}." if names else ""
        raise Question(f"The file has no column {quoted(wanted)} with values in it.{known}", option, names)
    return found


def _without_duplicates(channels: list[Channel], job: Job) -> list[Channel]:
    """Leave out what only says again what another channel says: demand, a register, or a net of two others."""
    things: dict[object, list[Channel]] = defaultdict(list)
    for channel in channels:
        things[channel.source.identifier, channel.source.meaning.subject, _kind(channel) == "price"].append(channel)
    repeated = [c for same in things.values() for c in same if _kind(c) != "price" and _is_repeat(c, same)]
    if repeated:
        job.note(f"Left out, as the other columns say the same: {listed([c.source.name for c in repeated])}.")
    left_out = set(map(id, repeated))
    return [channel for channel in channels if id(channel) not in left_out]


def _is_repeat(channel: Channel, same: list[Channel]) -> bool:
    def rank(one: Channel) -> tuple[bool, bool]:
        return bool(one.doubt or one.from_register), one.source.unit.measure == "power"

    def side(one: Channel) -> tuple[str, bool]:
        return one.source.meaning.flow or "load", one.source.meaning.leading

    def minutes(one: Channel) -> int:
        return one.series.count * one.series.interval_minutes

    others = [other for other in same if other is not channel]
    covering = [other for other in others if 2 * minutes(other) > minutes(channel)]
    better = [other for other in covering if side(other) == side(channel) and rank(other) < rank(channel)]
    # 'kWh 1' does not stand for 'kW 2', unless those are only the numbers of one meter's channels.
    if any(_digits(other) == _digits(channel) or "ch" in other.source.name.lower() for other in better):
        return True
    flow = side(channel)[0]
    flows = {side(other)[0] for other in others}
    if flow == "net":
        loads = [other.series for other in covering if side(other)[0] == "load"]
        return bool(loads) and ("export" in flows or _agree(loads[0], channel.series))
    return flow == "export" and "net" in flows and "load" not in flows


def _exported(channel: Channel, job: Job) -> Series:
    series = channel.series
    name = quoted(channel.source.name)
    if vocabulary.ON_SITE.within(channel.source.name) and not any(
        word in channel.source.name.lower() for word in ("export", "grid")
    ):
        job.warn(
            f"{name} was read as energy sent to the grid. If it is all that was generated, read the load column alone."
        )
    if series.values.min() < 0 and series.values.max() <= 0:
        job.note(f"{name} is written as negative numbers, which were read as energy sent to the grid.")
        return -series
    if series.values.min() < 0:
        job.warn(f"{name} is an export, but has both positive and negative values. They were read as they are.")
    return series


def _reactive_of(load: Channel, loads: list[Channel], reactive: list[Channel], job: Job) -> Series | None:
    source = load.source
    fitting = [c for c in reactive if c.source.identifier in (source.identifier, None)]
    rivals = [other for other in loads if other.source.identifier == source.identifier]
    if len(rivals) > 1 or (len(fitting) > 1 and not job.options.reactive_column):
        by_subject = [c for c in fitting if (c.source.meaning.subject, c.part) == (source.meaning.subject, load.part)]
        twins = [
            other
            for other in rivals
            if (other.source.meaning.subject, other.part) == (source.meaning.subject, load.part)
        ]
        if len(twins) > 1:  # 'kWh 1', 'kVArh 1', 'kWh 2', 'kVArh 2'
            by_subject = [c for c in by_subject if _digits(c) and _digits(c) == _digits(load)]
        fitting = by_subject if by_subject or len(rivals) > 1 else fitting
    elif job.options.column and not job.options.reactive_column:
        # The one reactive column may belong to another of the file's loads.
        fitting = [c for c in fitting if c.source.meaning.subject in ("", source.meaning.subject)]
    if not fitting:
        return None
    if len(fitting) > 1 and sorted(c.source.meaning.leading for c in fitting) != [False, True]:
        names = {c.source.name: c.source.name for c in fitting}
        raise Question(
            f"Any of {listed(list(names))} could be the reactive column. Say which.", "reactive_column", names
        )
    for channel in fitting:
        if channel.doubt:
            raise channel.doubt
    signed = [-c.series if c.source.meaning.leading and c.series.values.min() >= 0 else c.series for c in fitting]
    series = add(signed)
    if load.series.interval_minutes % series.interval_minutes or (load.series.start - series.start) % series.step:
        job.warn(f"{quoted(fitting[0].source.name)} has other intervals than {quoted(source.name)}, and was left out.")
        return None
    how = ", with leading counted as negative" if any(c.source.meaning.leading for c in fitting) else ""
    job.note(f"The reactive energy of {quoted(source.name)} is {listed([c.source.name for c in fitting])}{how}.")
    return series.summed(load.series.interval_minutes, load.series.period)


def _digits(channel: Channel) -> str:
    return "".join(filter(str.isdigit, channel.source.name.replace(channel.source.identifier or "", "")))


def _tell_of_gaps(channel: Channel, job: Job) -> None:
    series = channel.series
    name = quoted(channel.source.name)
    if missing := len(series) - series.count:
        first = stamp(series.start + int(series.known.argmin()) * series.step, job.zone or channel.zone)
        job.warn(f"{name} has no value for {missing:,} of its {len(series):,} intervals, the first at {first}.")
    if estimates := int(np.count_nonzero(series.estimated)):
        job.note(f"{name} has {estimates:,} estimated intervals.")
