"""The dispatcher's Home: what is being delivered, who needs attention, and what falls due next."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q

from accounts.models import User
from common import charts
from common.times import DAY, HOUR, Period, floor_to
from exchange.calls.queries import eligibility
from exchange.live import readouts
from exchange.live.models import Readout
from exchange.live.totals import Totals
from exchange.models import Call, Event, Offer
from metering.models import PriceNode
from metering.operations import prices
from metering.series import MICRO
from programs import registry
from programs.registry import Deadline
from settlements.events.models import Settlement

MOST = 8
HOURS_BEFORE, HOURS_AFTER = 4, 12


def _price_chart(user: User, now: datetime) -> dict[str, Any] | None:
    zone = user.utility.zone
    lines = []
    today = Period.of_day(now.astimezone(zone).date(), zone)
    looks: tuple[charts.Look, ...] = ("actual", "other", "kept")
    for node, look in zip(PriceNode.visible_to(user).filter(market="day_ahead")[: len(looks)], looks, strict=False):
        hourly = prices.node_prices(node, today)
        values = [value / MICRO if known else None for value, known in zip(hourly.values, hourly.known, strict=True)]
        lines.append(charts.line(node.name, values, look))
    labels = charts.time_labels([*today.starts(HOUR), today.end], zone)
    chart = charts.step_chart("Today's day-ahead prices", "$/MWh", labels, lines)
    return chart if chart["lines"] else None


def _delivery_chart(user: User, totals: Totals) -> dict[str, Any] | None:
    """From some hours ago to an hour after the last commitment that starts soon."""
    hour = floor_to(totals.now, HOUR)
    reach = Period(hour - HOURS_BEFORE * HOUR, hour + HOURS_AFTER * HOUR)
    ends = [each.period.end for each in totals.readouts if each.period.overlaps(reach)]
    if not ends:
        return None
    shown = Period(reach.start, min(max(*ends, hour + 2 * HOUR) + HOUR, reach.end))
    return totals.chart("Load reduction, across offers and events", shown, user.utility.zone)


def _deadlines(user: User, now: datetime) -> list[Deadline]:
    found = [each for program in registry.switched_on(user.utility) for each in program.deadlines(user.utility, now)]
    drafts = Event.visible_to(user).filter(state=Event.State.DRAFT, start__gt=now).select_related("utility")
    for event in drafts.order_by("start")[:MOST]:
        at = event.rules.notice_deadline(eligibility.notice_of(event, now))
        found.append(Deadline(at, f"Call the draft of {event}", event.get_absolute_url()))
    for offer in Offer.running(user, now)[:MOST]:
        text = f"Accept or reject {str(offer).lower()}" if offer.site_id else f"{offer} closes"
        found.append(Deadline(offer.closes_at, text, offer.get_absolute_url()))
    return sorted((each for each in found if each.at >= now), key=lambda each: each.at)[:MOST]


def _underway(user: User, found: Sequence[Readout], now: datetime) -> list[dict[str, Any]]:
    """Each event and each accepted offer that has not ended, with the totals of its sites."""
    parts: dict[Event | Offer, list[Readout]] = defaultdict(list)
    for each in found:
        source = each.source
        parts[source.event if isinstance(source, Call) else source.offer].append(each)
    events = Event.visible_to(user).filter(end__gt=now, state__in=[Event.State.CALLED, Event.State.UNDER_WAY])
    subjects = {*events.order_by("start")[:20], *(each for each in parts if each.end > now)}
    ordered = sorted(subjects, key=lambda each: (each.start, str(each)))
    return [{"subject": each, "totals": Totals(parts[each], now)} for each in ordered]


def _money(found: Sequence[Readout]) -> dict[str, Decimal]:
    """What a settlement has paid takes the place of both estimates."""
    settled = Settlement.objects.exclude(current=None).filter(
        Q(call__in=[each.call_id for each in found if each.call_id])
        | Q(acceptance__in=[each.acceptance_id for each in found if each.acceptance_id])
    )
    totals = {
        (call, acceptance): total
        for call, acceptance, total in settled.values_list("call", "acceptance", "current__total")
    }
    paid_usd = -sum((min(total, Decimal(0)) for total in totals.values()), Decimal(0))
    unsettled = [each for each in found if (each.call_id, each.acceptance_id) not in totals]
    return {
        "credit_usd": sum((each.credit_usd for each in unsettled), paid_usd),
        "earned_usd": sum((each.earned_usd for each in unsettled), paid_usd),
    }


def context(user: User, now: datetime) -> dict[str, Any]:
    zone = user.utility.zone
    today = Period.of_day(now.astimezone(zone).date(), zone)
    period = Period(min(today.start, floor_to(now, HOUR) - HOURS_BEFORE * HOUR), now + DAY)
    sources = readouts.during(period, site__customer__utility=user.utility)
    is_behind = readouts.catch_up(sources, now)
    found = readouts.stored(sources)
    real = [each for each in found if not (each.call and each.call.is_drill)]
    totals = Totals(real, now)
    silent = (
        sources[0].filter(acknowledged_at=None, end__gt=now).select_related("site", "event").order_by("start", "pk")
    )
    return {
        "is_behind": is_behind,
        "totals": totals,
        "today": _money([each for each in real if each.period.start in today]),
        "chart": _delivery_chart(user, totals),
        "over": totals.over,
        "stale": totals.stale,
        "silent": silent[:MOST],
        "silent_count": silent.count(),
        "deadlines": _deadlines(user, now),
        "underway": _underway(user, found, now),
        "price_chart": _price_chart(user, now),
    }
