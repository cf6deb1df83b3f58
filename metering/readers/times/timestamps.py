"""The time of each reading, as the file writes it."""

from dataclasses import dataclass, field, replace

import numpy as np

from metering.readers.files.grid import Cells
from metering.readers.tables.columns import Column
from metering.readers.tables.vocabulary import Mark
from metering.readers.times import time_headings, zones
from metering.readers.times.time_text import DAY_SECONDS
from metering.series import Flags, Integers


@dataclass(frozen=True)
class Stamps:
    """A time for each reading, before anything is known of its zone or of which end of its interval it marks."""

    cells: Cells
    days: Integers
    # From midnight: a day's worth or more for 24:00 and for a 25th hour.
    seconds: Integers
    offsets: Integers | None = None
    lengths: Integers | None = None
    # Anything that differs between the two passes of the repeated hour.
    passes: Integers | None = None
    # What the file says, and what its numbering suggests.
    mark: Mark | None = None
    likely_mark: Mark | None = None
    declared: zones.Declared | None = None
    # Times that may count through the day rather than follow the clock.
    numbered: bool = False
    daily: bool = False
    used: list[Column] = field(default_factory=list)

    def __getitem__(self, part: Integers | slice) -> "Stamps":
        arrays = {name: getattr(self, name) for name in ("cells", "days", "seconds", "offsets", "lengths", "passes")}
        return replace(self, **{name: array[part] for name, array in arrays.items() if array is not None})

    @property
    def wall(self) -> Integers:
        return self.days * DAY_SECONDS + self.seconds


def fill_down(given: Flags) -> Integers:
    """For each row, the nearest row at or above it that has a value, as merged cells mean it."""
    return np.maximum.accumulate(np.arange(len(given)) * given)


def across(stamps: Stamps, headings: dict[int, time_headings.Slot], width: int, mark: Mark | None) -> Stamps:
    """A row for each day, as one stamp for each of its cells."""
    found, columns = list(headings.values()), list(headings)
    seconds = np.array([slot.value for slot in found], np.int64)
    likely: Mark | None = None
    if not found[0].clock:
        seconds, likely, _ = time_headings.from_numbers(seconds, len(found) <= 26, None)
    step = int(np.median(np.diff(seconds)))
    seconds[1:][(seconds[1:] == 0) | (seconds[1:] == DAY_SECONDS - 60) & (seconds[0] == step)] = DAY_SECONDS
    likely = likely or ("start" if seconds[0] == 0 else "end" if seconds[0] == step else None)
    passes = np.array([slot.repeated for slot in found], np.int64)
    # The long day may run on past the last heading.
    extra = np.arange(1, min(width - columns[-1] - 1, 3600 // step) * (columns[0] < columns[-1]) + 1)
    seconds = np.append(seconds, seconds[-1] + extra * step)
    passes = np.append(passes, extra * 0)
    places = np.append(columns, columns[-1] + extra)
    count = len(stamps.days)
    rows = np.repeat(np.arange(count), len(places))
    spread = stamps[rows]
    return replace(
        spread,
        cells=Cells(stamps.cells.grid, spread.cells.rows, np.tile(places, count)),
        seconds=np.tile(seconds, count),
        passes=np.tile(passes, count) if passes.any() else None,
        mark=found[0].mark or mark,
        likely_mark=likely,
        lengths=None,
        numbered=True,
        daily=False,
    )
