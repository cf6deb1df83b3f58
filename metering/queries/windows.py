"""The stretch of a meter or a node that a page, an export or an API call looks at."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from math import lcm

import numpy as np

from accounts import clock
from accounts.changes import ALL_TIME
from common.amounts import trimmed
from common.errors import Refused
from common.times import DAY, Period, floor_to
from metering.models import Channel, Meter, PriceNode
from metering.operations import prices
from metering.queries import loads, service
from metering.series import MICRO, Series

DEFAULT_DAYS = 14
MOST_DAYS = 400


@dataclass(frozen=True)
class Window:
    owner: Meter | PriceNode
    first_date: date
    last_date: date
    stored_dates: tuple[date, date] | None
    version: int | None = None
    # For a customer. Outside a meter's service, its readings may be those of the site's next customer.
    only_in_service: bool = False

    @classmethod
    def of(
        cls,
        owner: Meter | PriceNode,
        first_date: date | None = None,
        last_date: date | None = None,
        version: int | None = None,
        only_in_service: bool = False,
    ) -> "Window":
        """By default, the last two weeks that are stored."""
        if isinstance(owner, Meter):
            stored = loads.stored_dates(owner, in_service=only_in_service)
        else:
            stored = prices.stored_dates(owner)
        span = (DEFAULT_DAYS - 1) * DAY
        last = last_date or (
            first_date + span if first_date else stored[1] if stored else clock.today(owner.utility.zone)
        )
        first = first_date or (max(last - span, min(stored[0], last)) if stored else last - span)
        if not 0 <= (last - first).days < MOST_DAYS:
            raise Refused(
                f"Choose a last day that is not before the first, and at most {MOST_DAYS} days in all.", "last_date"
            )
        return cls(owner, first, last, stored, version, only_in_service)

    @property
    def period(self) -> Period:
        return Period.of_days(self.first_date, self.last_date, self.owner.utility.zone)

    @property
    def served(self) -> Period:
        return self.owner.service if isinstance(self.owner, Meter) else ALL_TIME

    @cached_property
    def series(self) -> dict[str, Series]:
        """By kind of channel, all on one grid."""
        channels = list(self.owner.channels.all()) if isinstance(self.owner, Meter) else [self.owner.channel]
        minutes = lcm(*(loads.stored_minutes(channel, self.first_date, self.last_date) for channel in channels))
        stored = {each.kind: loads.channel_series(each, self.period, minutes, self.version) for each in channels}
        if self.only_in_service:
            return {kind: service.only(each, self.served) for kind, each in stored.items()}
        return stored

    def counted(self, kind: str) -> Series:
        """What a meter's channel adds to its site, with nothing outside its service."""
        return service.only(service.counted(self.series[kind], self.served), self.served)

    def uncounted(self, kind: str) -> Series:
        return self.series[kind].where(~service.touches(self.series[kind], self.served))

    @property
    def main(self) -> Series | None:
        return self.series.get(Channel.Kind.LOAD, self.series.get(Channel.Kind.PRICE))

    def gaps(self) -> list[Period]:
        """A meter's lie in its service, and end at the present. Prices are known ahead, so theirs run on."""
        if self.main is None:
            return []
        until = floor_to(clock.now(), self.main.step) if isinstance(self.owner, Meter) else self.period.end
        gaps = self.main.periods(~self.main.known & service.touches(self.main, self.served))
        return [Period(gap.start, min(gap.end, until)) for gap in gaps if gap.start < until]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Headings and rows in the plain format, which the readers take back in. A gap is an empty cell."""
        zone = self.owner.utility.zone
        columns = list(self.series.values())
        headings = ["start", *(_HEADINGS[kind] for kind in self.series), "estimated"]
        if not columns:
            return headings, []
        estimated = np.logical_or.reduce([column.estimated for column in columns])
        cells = [
            [
                f"{trimmed(Fraction(value, MICRO)):f}" if known else ""
                for value, known in zip(column.values.tolist(), column.known.tolist(), strict=True)
            ]
            for column in columns
        ]
        starts = (start.astimezone(zone).isoformat() for start in self.period.starts(columns[0].step))
        rows = zip(starts, *cells, ("yes" if flag else "" for flag in estimated), strict=True)
        return headings, [list(row) for row in rows if any(row[1:-1])]


_HEADINGS = {"load": "kwh", "export": "export_kwh", "reactive": "kvarh", "price": "usd_per_mwh"}
