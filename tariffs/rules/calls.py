"""Kinds of called event. The life cycle is the same for all; a kind says who can be called, on what notice, and how
they can answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal
from zoneinfo import ZoneInfo

from common.errors import Refused
from common.times import DAY, Period, stamp
from metering.series import Series
from tariffs.rules.base import check_event_period

SHED, BUY_THROUGH, DECLINE, FORCE_MAJEURE = "shed", "buy_through", "decline", "force_majeure"
SHED_OR_BUY = {SHED: "We will shed load", BUY_THROUGH: "We will buy through"}
# Not on any sheet: an event this long is a mistyped date.
LONGEST_EVENT = 7 * DAY


@dataclass(frozen=True)
class Notice:
    """What the dispatcher asks for, and when. `announced` is the period that the site has already been told."""

    period: Period
    now: datetime
    zone: ZoneInfo
    price: Decimal | None
    parameters: Any
    announced: Period | None = None

    @property
    def first_new_moment(self) -> datetime | None:
        """Notice is owed only for time that the site has not been told of. None if there is no such time."""
        if self.announced is None or self.period.start not in self.announced:
            return self.period.start
        return self.announced.end if self.period.end > self.announced.end else None


@dataclass(frozen=True)
class Standing:
    """A site's place in a program for one period. Each program fills in what it has."""

    contract: Any
    first_date: date
    # The kW that it offers, or that can be curtailed.
    offered_kw: Decimal | None = None
    # The $/kWh that it has chosen to be paid.
    price: Decimal | None = None
    # The kW that it may keep, for each clock hour that the period touches.
    levels_kw: tuple[Decimal, ...] | None = None
    day_ahead_prices: Series | None = None
    # Each part of the period with the price that the site is paid in it. `price` is the first.
    prices: Sequence[tuple[Period, Decimal]] = ()


def any_notice(notice: Notice) -> None:
    """For a kind that needs none."""


def by_the_start(notice: Notice) -> datetime:
    return notice.period.start


def no_warning(standing: Standing, notice: Notice) -> str | None:
    """For a kind that judges every period."""
    return None


@dataclass(frozen=True)
class CallKind:
    code: str
    title: str
    # The program whose contracts can be called.
    program: str
    clause: str
    # Why a site cannot be called, or None if it can.
    why_not: Callable[[Standing, Notice], str | None]
    responses: Mapping[str, str]
    # The rule that works out each site's result.
    settled_by: str
    check_notice: Callable[[Notice], None] = any_notice
    # The rule whose figures govern the notice, if it is not that one.
    figures_of: str = ""
    is_voluntary: bool = False
    # What the event's price is called. Empty if it has none.
    price_label: str = ""
    # What it counts as in another calculation's `[[interruptions]]`.
    interruption: Literal["economic", "capacity"] | None = None
    # Calls of one group to one site cannot overlap. By default a kind is a group of its own.
    group: str = ""
    may_change_answer_under_way: bool = False
    # The demand period over which compliance is judged.
    block_minutes: int = 15
    # What the dispatcher should know before calling a site that can be called.
    warning: Callable[[Standing, Notice], str | None] = no_warning
    # The last moment at which `check_notice` allows the call.
    notice_deadline: Callable[[Notice], datetime] = by_the_start

    @property
    def is_emergency(self) -> bool:
        """The site must comply, and cannot buy its way out."""
        return not self.is_voluntary and self.interruption != "economic"

    def check_period(self, period: Period, zone: ZoneInfo) -> None:
        check_event_period(period, zone)
        if period.end - period.start > LONGEST_EVENT:
            raise Refused(f"An event can last {LONGEST_EVENT.days} days at most.", "end")

    def check(self, notice: Notice) -> None:
        self.check_period(notice.period, notice.zone)
        if self.price_label and notice.price is None and not self.is_voluntary:
            raise Refused(f"Enter the {self.price_label.lower()}.", "price")
        if not self.price_label and notice.price is not None:
            raise Refused("This kind of event has no price.", "price")
        if (moment := notice.first_new_moment) is not None:
            if moment < notice.now:
                now = stamp(notice.now, notice.zone)
                raise Refused(f"A site cannot be called for time that has passed. It is now {now}.", "start")
            self.check_notice(notice)
