"""From times as written to intervals: how long they are, and which end of them the times mark."""

from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np

from common.amounts import counted
from metering.readers.contents import INTERVALS, Question
from metering.readers.job import Job, Unusable
from metering.readers.tables.vocabulary import Mark
from metering.readers.times import zones
from metering.readers.times.time_text import DAY_SECONDS
from metering.readers.times.timestamps import Stamps
from metering.series import INTERVALS_MINUTES, Flags, Integers

# So many evenly spaced readings in a row are a longer interval, and not chance gaps.
_COARSE_RUN = 8


@dataclass(frozen=True)
class Timeline:
    """The rows of one meter or node, in the order in which they were recorded."""

    # Which of the table's readings these are.
    places: Integers
    stamps: Stamps
    # The local start of each interval, in seconds like a Unix time.
    wall: Integers
    step: int
    lengths: Integers | None
    mark: Mark
    # Rows with any value, and rows with a value that is not zero: padding has none.
    known: Flags
    real: Flags


def timelines_of(groups: list[tuple[Stamps, Flags, Flags]], job: Job) -> list[Timeline]:
    """From each meter's stamps, `known` and `real`. One that covers whole days shows the mark of them all."""
    lines, hints = zip(*(_as_written(*group, job) for group in groups), strict=True)
    mark = _mark(lines[0], {hint for hint in hints if hint}, job)
    if mark == "start":
        return list(lines)
    return [
        replace(line, wall=line.wall - (line.step if line.lengths is None else line.lengths), mark=mark)
        for line in lines
    ]


def _as_written(stamps: Stamps, known: Flags, real: Flags, job: Job) -> tuple[Timeline, Mark | None]:
    """The timeline if its times are starts, and the mark that they suggest."""
    wall = stamps.wall
    places = np.arange(len(known))
    moves = np.diff(wall)
    if np.count_nonzero(moves < 0) > np.count_nonzero(moves > 0):
        job.note("The newest rows come first.")
        back = slice(None, None, -1)
        places = places[back]
        stamps = stamps[back]
        wall = wall[back]
        known = known[back]
        real = real[back]
    likely = stamps.likely_mark
    if (odd := wall % 60).any():
        likely = "end" if (odd == 59).all() else likely
        wall = wall + (odd == 59) - (odd == 1)
    if stamps.mark != "start" and len(late := _closing_midnights(stamps)):
        job.note("A time of 00:00 after a day's last reading is the end of that day.")
        wall[late] += DAY_SECONDS
        likely = "end"
    step, lengths = _step(wall if stamps.offsets is None else wall - stamps.offsets, stamps, job)
    if step > 60 and stamps.mark != "start":
        # Some files end each interval on its last minute, and some only the day: 00:14 or 23:59.
        last_minute = wall % step == step - 60
        if last_minute.all() or (last_minute.any() and (wall[last_minute] % DAY_SECONDS == DAY_SECONDS - 60).all()):
            wall = wall + 60 * last_minute
            likely = "end"
    line = Timeline(places, stamps, wall, step, lengths, "start", known, real)
    return line, likely or _mark_by_midnight(stamps, wall, step, job)


def _closing_midnights(stamps: Stamps) -> Integers:
    """Rows of 00:00 that come last under their date, if that is how the file always writes them."""
    midnights = np.flatnonzero(stamps.seconds == 0)
    before = np.maximum(midnights - 1, 0)
    after = np.minimum(midnights + 1, len(stamps.days) - 1)
    follows = (stamps.days[before] == stamps.days[midnights]) & (stamps.seconds[before] >= DAY_SECONDS - 3600)
    closes = (stamps.days[after] != stamps.days[midnights]) | (after == midnights)
    return midnights if 2 * np.count_nonzero(follows & closes) > len(midnights) else midnights[:0]


def commonest(values: Integers) -> int:
    return int(np.bincount(np.clip(values, 0, 40 * DAY_SECONDS)).argmax())


def spacings(instants: Integers) -> Integers:
    moves = np.diff(instants)
    if (moves < 0).any():
        moves = np.diff(np.sort(instants))
    return moves[moves > 0]


def _step(instants: Integers, stamps: Stamps, job: Job) -> tuple[int, Integers | None]:
    """The usual length of an interval in seconds, and each row's own where the file states it."""
    moves = spacings(instants)
    spacing = commonest(moves) if len(moves) else 0
    if (lengths := stamps.lengths) is not None and (stated := commonest(lengths)):
        if (lengths % 60 == 59).any():
            lengths = lengths + (lengths % 60 == 59)
        elif stated + 60 == spacing or stated // 60 not in INTERVALS_MINUTES:
            lengths = lengths + 60 * (lengths % 300 == 240)  # 00:00 to 00:14
        else:
            lengths = lengths + 60 * ((lengths == stated - 60) & (stamps.seconds + stated == DAY_SECONDS))
        return commonest(lengths), lengths
    if job.options.interval:
        return 60 * int(job.options.interval), None
    if not spacing:
        message = f"{stamps.cells.describe(0)} is the only time, so the length of the interval is unknown. Give it."
        raise Question(message, "interval", INTERVALS)
    if spacing % 60 or spacing // 60 not in INTERVALS_MINUTES:
        raise wrong_length(spacing)
    coarse = np.flatnonzero((moves > spacing + 60) & (moves <= 3600))
    firsts, lasts = coarse[: 1 - _COARSE_RUN], coarse[_COARSE_RUN - 1 :]
    if (run := (lasts - firsts == _COARSE_RUN - 1) & (moves[firsts] == moves[lasts])).any():
        first = firsts[run.argmax()]
        place = int((instants == np.unique(instants)[first]).argmax())
        raise Question(
            f"{stamps.cells.describe(place)} starts a stretch of readings {moves[first] // 60} minutes apart, and most "
            f"are {spacing // 60} apart. Split the file where the interval changes. "
            "If those are only gaps, give the interval.",
            "interval",
            {str(spacing // 60): INTERVALS[str(spacing // 60)]},
        )
    return spacing, None


def wrong_length(seconds: int) -> Unusable:
    size, name = next(
        pair for pair in ((DAY_SECONDS, "day"), (3600, "hour"), (60, "minute"), (1, "second")) if seconds % pair[0] == 0
    )
    allowed = ", ".join(map(str, INTERVALS_MINUTES))
    return Unusable(
        f"The readings are {counted(seconds // size, name)} apart. "
        f"Interval data is needed, with intervals of {allowed} minutes.",
        "file",
    )


def _mark(line: Timeline, hints: set[Mark], job: Job) -> Mark:
    stated = line.stamps.mark
    given = job.options.stamp
    if stated and given and given != stated:
        job.warn(f"The file says that each time is the {stated} of its interval, so the answer {given!r} was not used.")
    mark: Mark = "start"
    if stated or given:
        mark = "end" if (stated or given) == "end" else "start"
    elif len(hints) == 1:
        mark = hints.pop()
    else:
        job.assumed["stamp"] = mark
        # A file that opens at midnight and stops part of the way through a day gives no cause for doubt.
        if hints or line.wall.min() % DAY_SECONDS:
            job.warn("The file does not say whether a time starts or ends its interval. It was read as the start.")
    job.note(f"Each time is the {mark} of its interval.")
    return mark


def _mark_by_midnight(stamps: Stamps, wall: Integers, step: int, job: Job) -> Mark | None:
    """Whole days run from 00:00 to 23:45 by their starts, and from 00:15 to 24:00 by their ends."""
    if stamps.seconds.max() >= DAY_SECONDS and stamps.seconds.min() > 0:
        return "end"
    edges = [[int(wall.min()), int(wall.max())]]
    in_utc = not stamps.offsets.any() if stamps.offsets is not None else stamps.declared and stamps.declared.zone == UTC
    if in_utc and (zone := job.zone):
        edges.insert(0, [edge + zones.offset_at(zone, edge) for edge in edges[0]])
    for first, last in edges:
        if first % DAY_SECONDS == 0 and (last + step) % DAY_SECONDS == 0:
            return "start"
        if first % DAY_SECONDS == step and last % DAY_SECONDS == 0:
            return "end"
    return None
