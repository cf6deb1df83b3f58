"""What goes into a reader and what comes out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from common.errors import Refused
from metering.readers.values.markets import Market
from metering.series import INTERVALS_MINUTES, Series, add

DATE_ORDERS = {"mdy": "month, day, year", "dmy": "day, month, year", "ymd": "year, month, day"}
DECIMALS = {"point": "a point, as in 1,234.5", "comma": "a comma, as in 1.234,5"}
INTERVALS = {str(minutes): f"{minutes} min" for minutes in INTERVALS_MINUTES}
CLOCKS = {"prevailing": "local time, with daylight saving", "standard": "standard time all year"}
READINGS = {"interval": "the energy of each interval", "cumulative": "the running total of a register"}


def _option(help_text: str, choices: Iterable[str] = ()) -> Any:
    return field(default=None, metadata={"help": help_text, "choices": tuple(choices)})


@dataclass(frozen=True)
class Options:
    """Answers to what a file cannot tell. The command line, case files, the page and the API all offer these."""

    timezone: str | None = _option("the zone of times that carry no offset, such as America/Chicago")
    unit: str | None = _option("the unit of the values, if the file does not say")
    column: str | None = _option("the column to read, if several could be meant")
    reactive_column: str | None = _option("the column of reactive energy or power")
    stamp: str | None = _option("whether a time marks the start or the end of its interval", ("start", "end"))
    dates: str | None = _option("whether dates have the month or the day first", DATE_ORDERS)
    node: str | None = _option("the price node, if the file has several")
    meter: str | None = _option("the meter number, if the file has several and only one is wanted")
    sheet: str | None = _option("the sheet of a workbook or the file in an archive, if only one is wanted")
    decimal: str | None = _option("the decimal mark, if the numbers do not show it", DECIMALS)
    interval: str | None = _option("the length of an interval in minutes, if the times do not show it", INTERVALS)
    readings: str | None = _option("whether values are each interval's energy or a register's running total", READINGS)
    clock: str | None = _option("whether local times follow daylight saving or keep standard time", CLOCKS)
    repeated_hour: str | None = _option(
        "how the autumn's repeated hour is given: counted in order through hour 25, last as hour 25, "
        "summed into one hour, or once with the other pass left out",
        ("counted", "last", "summed", "once"),
    )


class Question(Refused):
    """The file cannot be read until the option `field` is given. `choices` maps its possible values to labels."""

    def __init__(self, message: str, option: str, choices: dict[str, str] | None = None) -> None:
        super().__init__(message, option)
        self.choices = choices or {}


@dataclass(frozen=True)
class Found:
    """One series of a file. An export is positive kWh, and a price is in $/MWh."""

    kind: Literal["load", "export", "price"]
    # Unique in its file, and the same in the next file from the same source.
    name: str
    series: Series
    # On the grid of `series`, with gaps of its own.
    reactive: Series | None = None
    # The meter number, usage point or price node that the file gives, if any.
    identifier: str | None = None
    market: Market | None = None


@dataclass(frozen=True)
class Contents:
    series: list[Found] = field(default_factory=list)
    cthi: dict[date, Decimal] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # How the file was read, in short sentences for someone who knows tariffs and not software.
    understood: list[str] = field(default_factory=list)
    # The options that fell back on a default although the file could be read another way, with that default.
    assumed: dict[str, str] = field(default_factory=dict)

    def net_load(self) -> Series:
        """The file's one load, less its export. A gap in either is a gap in the result."""
        load = self._only("load")
        exports = [found for found in self.series if found.kind == "export"]
        if any(found.identifier not in (None, load.identifier) for found in exports):
            raise _ask_which([load, *exports], "meters")
        if len(exports) > 1:
            raise _ask_which([load, *exports], "series")
        return add([load.series, *(-found.series for found in exports)])

    def reactive(self) -> Series | None:
        return self._only("load").reactive

    def prices(self) -> Series:
        return self._only("price").series

    def _only(self, kind: str) -> Found:
        fitting = [found for found in self.series if found.kind == kind]
        if not fitting:
            held = " and ".join(sorted({f"{found.kind}s" for found in self.series})) or "daily CTHI"
            raise Refused(f"The file has no {kind} series, only {held}.", "file")
        if len(fitting) > 1:
            raise _ask_which(fitting, f"{kind}s")
        return fitting[0]


def _ask_which(several: list[Found], what: str) -> Question:
    meters = {found.identifier: found.identifier for found in several if found.identifier}
    by_meter = len(meters) > 1 and several[0].kind != "price"
    option, choices = ("meter", meters) if by_meter else ("column", {found.name: found.name for found in several})
    shown = ", ".join(repr(choice) for choice in list(choices)[:8]) + (" and more" if len(choices) > 8 else "")
    return Question(f"The file has several {what}: {shown}. Give the {option} to use.", option, choices)
