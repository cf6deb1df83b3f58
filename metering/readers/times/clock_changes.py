"""From local times to instants, across clock changes as files really show them."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from metering.readers.contents import CLOCKS, Question
from metering.readers.job import Job
from metering.readers.times import zones
from metering.readers.times.intervals import Timeline
from metering.readers.times.time_text import DAY_SECONDS
from metering.readers.times.zones import Change
from metering.series import Flags, Integers


@dataclass(frozen=True)
class Placed:
    starts: Integers
    lengths: Integers | None
    keep: Flags
    zone: tzinfo
    # The changes at which the file has the repeated hour only once.
    unrepeated: list[Change]


class _Near:
    """The rows of one timeline that lie within a day or so of one clock change."""

    def __init__(self, line: Timeline, change: Change, rows: Integers) -> None:
        self.line = line
        self.change = change
        self.rows = rows
        self.wall = line.wall[rows]
        self.known = line.known[rows]
        self.real = line.real[rows]
        self.keep = np.ones(len(rows), bool)
        self.second = np.zeros(len(rows), bool)
        self.passes = None if line.stamps.passes is None else line.stamps.passes[rows]
        self.midnight = change.first // DAY_SECONDS * DAY_SECONDS
        self.that_day = line.stamps.days[rows] * DAY_SECONDS == self.midnight
        # Whether `second` is settled, by hours that count on through the day.
        self.counted = False

    def between(self, first: int, stop: int) -> Flags:
        return (self.wall >= first) & (self.wall < stop)

    @property
    def inside(self) -> Flags:
        return self.between(self.change.first, self.change.stop) & self.keep

    def follow_the_clock(self, job: Job) -> None:
        """Rewrite the other ways of labelling that day as the local time at which each interval starts."""
        if self.line.stamps.numbered and self.change.skips:
            self._count_short_day()
        elif self.line.stamps.numbered:
            self._count_long_day(job)
        if self.line.mark == "end" and not self.counted:
            self._move_end_at_change()

    def _count_short_day(self) -> None:
        change = self.change
        end = self.midnight + DAY_SECONDS
        last_hour = self.between(end - change.length, end)
        stops_early = (
            not self.real[last_hour].any() and self.real[self.wall == end - change.length - self.line.step].any()
        )
        if stops_early and self.real[self.inside].any():
            self.keep &= ~last_hour
            self.wall = self.wall + change.length * self.between(change.first, end - change.length)
            self.counted = True

    def _count_long_day(self, job: Job) -> None:
        change = self.change
        end = self.midnight + DAY_SECONDS
        extra = self.that_day & self.between(end, end + change.length) & self.known
        if not extra.any():
            return
        self.counted = True
        in_its_place = np.flatnonzero(extra)[0] < np.flatnonzero(self.that_day & (self.wall < end)).max(initial=0)
        if in_its_place or job.options.repeated_hour == "last":
            self.second, self.wall = extra, self.wall - extra * (end - change.first)
            job.note(f"Hour 25 of {change.day} is the repeated hour.")
        else:
            later = self.that_day & self.between(change.stop, end + change.length)
            self.second = later & (self.wall < change.stop + change.length)
            self.wall = self.wall - later * change.length
            if not job.options.repeated_hour:
                job.assume(
                    "repeated_hour",
                    "counted",
                    f"The 25 hours of {change.day} were read in order, so hour 25 is the day's last.",
                )

    def _move_end_at_change(self) -> None:
        """The interval that ends as the clocks change may be stamped by the old clock or by the new."""
        change = self.change
        step = self.line.step
        early = np.flatnonzero(self.wall == change.first - step)
        late = np.flatnonzero(self.wall == change.stop - step)
        if change.skips and len(late) and not self.real[early].any() and (self.real[late].any() or not len(early)):
            if not self.real[self.between(change.first, change.stop - step)].any():
                self.wall[early] = change.stop - step
                self.wall[late] = change.first - step
        elif not change.skips and len(early) == 2 and len(late) <= 1:
            self.wall[early[1]] = change.stop - step
            self.passes = None

    def shows_standard_time(self) -> bool:
        return self.change.skips and bool(self.real[self.inside].any())

    def shows_prevailing_time(self) -> bool:
        change = self.change
        inside = self.inside
        if not change.skips:
            return self.counted or self._repeats() > 1
        around = [self.wall == change.first - self.line.step, self.wall == change.stop]
        return all(self.real[side].any() for side in around) and not self.real[inside].any()

    def _repeats(self) -> float:
        """How often the hour is given, against the hours around it, which a file may also have twice."""

        def times(rows: Flags) -> int:
            return int(np.unique(self.wall[rows & self.known], return_counts=True)[1].max(initial=0))

        around = self.between(self.change.first - 3600, self.change.stop + 3600) & ~self.inside
        return times(self.inside) / max(times(around), 1)

    def drop_skipped_hour(self, job: Job) -> None:
        inside = self.inside
        if self.known[inside].any():
            what = "Readings" if self.real[inside].any() else "Zeros"
            job.warn(f"{what} for the hour that the clocks skip on {self.change.day} were left out.")
        self.keep &= ~inside

    def split_repeated_hour(self, job: Job) -> bool:
        """Mark the rows of the second pass. False if the file has the hour only once."""
        inside = np.flatnonzero(self.inside)
        change = self.change
        earlier = np.flatnonzero(self.between(change.first - DAY_SECONDS, change.first))
        if self.counted or not len(inside):
            return True
        if self.passes is not None and len(earlier):
            # Files disagree on whether Y means daylight time or the repeat. The hours before show the first pass.
            self.second[inside] = self.passes[inside] != self.passes[earlier[self.wall[earlier].argmax()]]
            if self.second.any():
                return bool(self.known[self.second].any())
        wall = self.wall[inside]
        turns = np.flatnonzero(np.diff(wall) <= 0) + 1
        if not len(turns) and not len(earlier) and (self.wall >= change.stop).any():
            self.second[inside] = True  # The file starts within the hour, and runs on from it.
        elif len(turns) == 1 and inside[turns[0]] - inside[turns[0] - 1] == 1:
            self.second[inside[turns[0] :]] = True
        elif self._repeats() > 1:
            order = np.argsort(wall, kind="stable")
            self.second[inside[order]] = (np.arange(len(wall)) - np.searchsorted(wall[order], wall[order])) % 2
            job.warn(
                f"The rows of the repeated hour on {change.day} are mixed. Of each pair, the earlier row was put first."
            )
        if self.second.any():
            job.note(f"The hour that the clocks repeat on {change.day} is given twice.")
        return bool(self.known[self.second].any()) or not (self.wall >= change.stop).any()


def place(lines: list[Timeline], job: Job) -> list[Placed]:
    """All of a table's meters are judged together, since one that reads zero at night shows nothing."""
    stamps = lines[0].stamps
    if stamps.offsets is not None:
        job.note("Each time has its own offset from UTC.")
        return [_by_offsets(line, job) for line in lines]
    zone = stamps.declared.zone if stamps.declared else job.zone
    if zone is None:
        message = f"{stamps.cells.describe(0)} has no time zone. Give the timezone, such as America/Chicago."
        raise Question(message, "timezone")
    first = min(int(line.wall.min()) for line in lines)
    last = max(int(line.wall.max()) for line in lines)
    changes = zones.changes_between(zone, first - 2 * DAY_SECONDS, last + 2 * DAY_SECONDS)
    nears = [_near_changes(line, changes) for line in lines]
    every = [near for some in nears for near in some]
    for near in every:
        near.follow_the_clock(job)
    source = ", as the file says" if stamps.declared else ""
    if _keeps_standard_time(stamps.declared, every, job):
        offset = zones.standard_offset(zone, first)
        by_name_alone = stamps.declared and not stamps.declared.firm and not job.options.clock
        in_summer = any(
            zones.offset_at(job.zone or zone, at) != zones.standard_offset(job.zone or zone, at) for at in (first, last)
        )
        if by_name_alone and in_summer and not any(near.shows_standard_time() for near in every):
            job.assume(
                "clock", "standard", "The file names standard time, so its times were not read as daylight time."
            )
        job.note(f"Times are standard time all year ({zones.fixed(offset)}){source}.")
        return [_at_offset(line, offset, zones.fixed(offset), []) for line in lines]
    job.note(f"Times are in {zone}{source}.")
    return [_by_zone(line, zone, changes, some, job) for line, some in zip(lines, nears, strict=True)]


def _near_changes(line: Timeline, changes: list[Change]) -> list[_Near]:
    edges = [change.first + days * DAY_SECONDS for change in changes for days in (-1, 2)]
    stretch = np.searchsorted(edges, line.wall, "right")
    rows = np.flatnonzero(stretch & 1)
    which = stretch[rows] // 2
    return [_Near(line, changes[n], rows[which == n]) for n in np.unique(which).tolist()]


def _keeps_standard_time(declared: zones.Declared | None, nears: list[_Near], job: Job) -> bool:
    if job.options.clock:
        return job.options.clock == "standard"
    standard = [near.change for near in nears if near.shows_standard_time()]
    prevailing = [near.change for near in nears if near.shows_prevailing_time() and near.change not in standard]
    if standard and prevailing:
        raise Question(
            f"The file has readings in the hour that the clocks skip on {standard[0].day}, but it follows the change "
            f"on {prevailing[0].day}. Say which clock it keeps.",
            "clock",
            CLOCKS,
        )
    if declared and declared.standard:
        if prevailing:
            job.assume(
                "clock",
                "prevailing",
                f"The file names standard time, but it follows the clock change on {prevailing[0].day}.",
            )
        return not prevailing
    if standard:
        message = (
            f"The file has readings in the hour that the clocks skip on {standard[0].day}, "
            "so it was read as standard time all year."
        )
        job.assume("clock", "standard", message)
    return bool(standard)


def _by_offsets(line: Timeline, job: Job) -> Placed:
    offsets = line.stamps.offsets
    assert offsets is not None
    if offsets.min() != offsets.max() and len(np.unique(offsets[np.flatnonzero(np.diff(offsets))])) > 3:
        raise line.stamps.cells.refusal((offsets != offsets[0]).argmax(), "is one of many different offsets from UTC.")
    return _at_offset(line, offsets, job.zone or zones.fixed(int(offsets[0])), [])


def _at_offset(line: Timeline, offsets: Integers | int, zone: tzinfo, counted: list[_Near]) -> Placed:
    """Rows past the end of their day are padding, unless they were counted into a long day."""
    keep = np.ones(len(line.wall), bool)
    if line.stamps.seconds.max() >= DAY_SECONDS:
        keep = line.wall < (line.stamps.days + 1) * DAY_SECONDS
        for near in counted:
            keep[near.rows] |= near.that_day & (near.wall < near.midnight + DAY_SECONDS)
        if (beyond := ~keep & line.real).any():
            day = np.datetime64(int(line.stamps.days[beyond.argmax()]), "D")
            raise line.stamps.cells.refusal(
                beyond.argmax(), f"is past the end of {day}, which has no 25th hour in {zone}."
            )
    return Placed(line.wall - offsets, line.lengths, keep, zone, [])


def _by_zone(line: Timeline, zone: tzinfo, changes: list[Change], nears: list[_Near], job: Job) -> Placed:
    opening = changes[0].before if changes else zones.offset_at(zone, int(line.wall[0]))
    offsets = np.array([opening, *(change.after for change in changes)])
    stops = [change.stop for change in changes]
    placed = _at_offset(
        line, offsets[np.searchsorted(stops, line.wall, "right")], zone, [near for near in nears if near.counted]
    )
    for near in nears:
        change = near.change
        near.keep &= placed.keep[near.rows]
        if change.skips:
            near.drop_skipped_hour(job)
        elif not near.split_repeated_hour(job):
            placed.unrepeated.append(change)
        placed.starts[near.rows] = near.wall - np.where(
            (near.wall >= change.stop) | near.second, change.after, change.before
        )
        placed.keep[near.rows] = near.keep
        if placed.lengths is not None:
            # By the clock, the interval that spans the change looks an hour too long or too short.
            spanning = near.rows[near.between(change.first - line.step, change.stop)]
            placed.lengths[spanning[(placed.lengths[spanning] - line.step) % change.length == 0]] = line.step
    return placed
