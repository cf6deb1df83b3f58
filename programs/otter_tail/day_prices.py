"""Otter Tail's Real Time Pricing: a day's prices, and the alerts when they arrive, are revised or are late."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from accounts import clock
from accounts.models import Utility
from accounts.roles import DISPATCHERS
from common.amounts import rate_usd
from common.background import each_alone
from common.times import DAY, HOUR, Period, at_clock, dates, stamp
from metering.models import PriceNode
from metering.queries import loads
from metering.series import Series
from notifications import outbox
from tariffs.contracts import named_terms, reminders
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment, Reminder

PROGRAM = "otter-tail-rtp"
DUE_HOUR = 16
# Friday's prices reach to Monday, and before a holiday they may reach further.
DAYS_AHEAD = 7


@dataclass(frozen=True)
class Hour:
    start: datetime
    usd_per_kwh: Decimal | None
    # What it was before the latest revision, if that changed it.
    earlier_usd_per_kwh: Decimal | None


@dataclass(frozen=True)
class DayPrices:
    day: date
    due_at: datetime
    hours: list[Hour]
    version: int = 0
    stored_at: datetime | None = None

    @property
    def is_complete(self) -> bool:
        return all(hour.usd_per_kwh is not None for hour in self.hours)

    @property
    def is_revised(self) -> bool:
        return any(hour.earlier_usd_per_kwh is not None for hour in self.hours)


def due_at(day: date, zone: tzinfo) -> datetime:
    """On the day before, and on Friday for Saturday to Monday."""
    return at_clock(day - {6: 2, 0: 3}.get(day.weekday(), 1) * DAY, zone, DUE_HOUR)


def _named_node(enrolment: Enrolment, day: date) -> tuple[str, str]:
    """The node's name and market."""
    assert enrolment.rule.billing
    term = enrolment.rule.billing.sources["prices"]
    return getattr(enrolment.contract_on(day), term), named_terms.kinds(type(enrolment.contract))[term]


def _node(utility: Utility, name: str, market: str) -> PriceNode | None:
    return utility.price_nodes.filter(name__iexact=name, market=market).select_related("channel__utility").first()


def _per_kwh(prices: Series) -> list[Decimal | None]:
    pairs = zip(prices.values.tolist(), prices.known.tolist(), strict=True)
    return [Decimal(micros_per_mwh).scaleb(-9) if known else None for micros_per_mwh, known in pairs]


def _at_node(node: PriceNode | None, day: date, zone: tzinfo) -> DayPrices:
    period = Period.of_day(day, zone)
    stored = node.channel.days.filter(day=day).order_by("-version") if node else None
    versions = list(stored.values_list("version", "batch", "batch__at")[:2]) if stored is not None else []
    if not (node and versions):
        return DayPrices(day, due_at(day, zone), [Hour(start, None, None) for start in period.starts(HOUR)])
    # Each is read as of its batch, so that prices stored meanwhile cannot pass for this version.
    read = [_per_kwh(loads.channel_series(node.channel, period, 60, batch)) for _, batch, _ in versions]
    hours = [
        Hour(start, now, before if before != now else None)
        for start, now, before in zip(period.starts(HOUR), read[0], read[-1], strict=True)
    ]
    return DayPrices(day, due_at(day, zone), hours, versions[0][0], versions[0][2])


def of_contract(enrolment: Enrolment, day: date | None = None) -> DayPrices:
    """By default, tomorrow's."""
    site = enrolment.site
    day = day or clock.today(site.zone) + DAY
    return _at_node(_node(site.utility, *_named_node(enrolment, day)), day, site.zone)


def alert_due() -> None:
    """Alert customers to new and revised prices, and dispatchers to late ones."""
    each_alone(_alert, Utility.objects.filter(customers__sites__enrolments__program=PROGRAM).distinct())


def _alert(utility: Utility) -> None:
    now = clock.now()
    today = now.astimezone(utility.zone).date()
    days = dates(today, today + DAYS_AHEAD * DAY)
    by_node: dict[tuple[str, str], dict[Enrolment, list[date]]] = defaultdict(lambda: defaultdict(list))
    enrolled = enrolments.touching(PROGRAM, today, days[-1]).filter(site__customer__utility=utility)
    for enrolment in enrolled.prefetch_related("versions"):
        for day in filter(enrolment.covers, days):
            by_node[_named_node(enrolment, day)][enrolment].append(day)
    for (name, market), contracts in by_node.items():
        node = _node(utility, name, market)
        prices = [_at_node(node, day, utility.zone) for day in days if any(day in each for each in contracts.values())]
        for enrolment, its_days in contracts.items():
            _tell_customer(enrolment, [each for each in prices if each.is_complete and each.day in its_days])
        _tell_dispatchers(utility, name, node, [each for each in prices if not each.is_complete and now > each.due_at])


def _named(days: list[DayPrices]) -> str:
    return ", ".join(f"{each.day:%a %Y-%m-%d}" for each in days)


def _outline(prices: DayPrices, zone: tzinfo) -> str:
    known = [(hour.usd_per_kwh, hour.start) for hour in prices.hours if hour.usd_per_kwh is not None]
    highest, start = max(known, key=lambda pair: pair[0])
    return (
        f"{prices.day:%a %Y-%m-%d}: from {rate_usd(min(known)[0])} to {rate_usd(highest)} per kWh, "
        f"highest in the hour from {start.astimezone(zone):%H:%M %Z}."
    )


@transaction.atomic
def _tell_customer(enrolment: Enrolment, days: list[DayPrices]) -> None:
    site = enrolment.site
    news = defaultdict(list)
    for prices in days:
        keys = [f"prices:{enrolment.pk}:{prices.day}:{version}" for version in range(prices.version + 1)]
        if reminders.is_first(site.utility, keys[-1]):
            news[Reminder.objects.filter(utility=site.utility, key__in=keys[:-1]).exists()].append(prices)
    for was_told, told in news.items():
        kind, words = ("prices.revised", "Revised prices") if was_told else ("prices.arrived", "Prices")
        outbox.alert(
            site.utility,
            outbox.people_at([site.customer_id]),
            kind,
            f"{words} at {site} for {_named(told)}",
            "\n".join(_outline(each, site.zone) for each in told),
            reverse("contract-prices", args=[enrolment.pk], query={"day": told[0].day.isoformat()}),
            sites=[site.pk],
        )


@transaction.atomic
def _tell_dispatchers(utility: Utility, name: str, node: PriceNode | None, late: list[DayPrices]) -> None:
    if new := [each for each in late if reminders.is_first(utility, f"prices-late:{name.lower()}:{each.day}")]:
        outbox.alert(
            utility,
            outbox.staff(utility, DISPATCHERS),
            "prices.late",
            f"Real Time Pricing prices are late for {_named(new)}",
            f"Prices at {name} were due by {stamp(new[0].due_at, utility.zone)}, and some or all hours have none. "
            "Customers are alerted as soon as a day is complete.",
            node.get_absolute_url() if node else reverse("nodes"),
        )
