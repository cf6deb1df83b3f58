"""Alliant: finding the runs of day-ahead prices that qualify, and telling the dispatchers of them."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from accounts import clock
from accounts.models import Utility
from accounts.roles import DISPATCHERS
from common.amounts import rate_usd
from common.background import each_alone
from common.times import DAY, Period, at_clock, stamp
from exchange.models import Event
from metering.models import PriceNode
from metering.operations import prices
from metering.series import Series
from notifications import live, outbox
from programs.alliant.calls import node_of
from programs.alliant.models import ProposedRun
from programs.registry import Deadline
from tariffs.contracts import queries as enrolments
from tariffs.figures import parameters
from tariffs.models import Enrolment
from tariffs.rules import rule_named
from tariffs.rules.alliant import interruptions
from tariffs.rules.alliant.contract import CODE

DAYS_AHEAD = 4


@dataclass(frozen=True)
class Outlook:
    """The coming days' prices at one node, for the contracts that share one threshold."""

    node_name: str
    node: PriceNode | None
    threshold: Decimal
    contracts: list[Enrolment]
    prices: Series | None
    runs: list[Period]


def notice_deadline(run: Period, utility: Utility) -> datetime:
    return at_clock(interruptions.notice_day(run, utility.zone) + DAY, utility.zone)


def outlooks(utility: Utility, now: datetime) -> list[Outlook]:
    """From tomorrow: notice for today's hours is already too late."""
    tomorrow = now.astimezone(utility.zone).date() + DAY
    period = Period.of_days(tomorrow, tomorrow + (DAYS_AHEAD - 1) * DAY, utility.zone)
    groups: dict[tuple[str, Decimal], list[Enrolment]] = {}
    rows = enrolments.covering(CODE, tomorrow, tomorrow).filter(site__customer__utility=utility)
    for enrolment in rows.prefetch_related("versions"):
        terms = enrolment.contract_on(tomorrow)
        groups.setdefault((terms.price_node.upper(), terms.threshold), []).append(enrolment)
    found = []
    for (name, threshold), contracts in sorted(groups.items()):
        node = node_of(contracts[0], tomorrow)
        figures = parameters.in_force(utility, rule_named(interruptions.CODE), tomorrow)
        series = prices.node_prices(node, period) if node else None
        runs = interruptions.qualifying_runs(series, threshold, figures) if series is not None else []
        found.append(Outlook(name, node, threshold, contracts, series, runs))
    return found


def deadlines(utility: Utility, now: datetime) -> list[Deadline]:
    """Of each qualifying run for which no interruption has been drafted or called."""
    events = utility.events.filter(kind=interruptions.ECONOMIC.code, end__gt=now).exclude(state=Event.State.CANCELLED)
    taken = [event.period for event in events]
    runs = {run for outlook in outlooks(utility, now) for run in outlook.runs if not any(map(run.overlaps, taken))}
    return [
        Deadline(
            interruptions.last_notice_at(run, utility.zone),
            f"Give notice of an economic interruption: {run.relative(utility.zone, now)}",
            reverse("alliant"),
        )
        for run in sorted(runs)
    ]


def propose_runs() -> None:
    """Tell the dispatchers of each new run of prices that qualifies."""
    each_alone(_propose, Utility.objects.filter(customers__sites__enrolments__program=CODE).distinct())


@transaction.atomic
def _propose(utility: Utility) -> None:
    for outlook in outlooks(utility, clock.now()):
        for run in outlook.runs:
            if ProposedRun.objects.get_or_create(node=outlook.node, start=run.start, end=run.end)[1]:
                day = interruptions.notice_day(run, utility.zone)
                body = (
                    f"Day-ahead prices at {outlook.node_name} are above {rate_usd(outlook.threshold)}/kWh throughout. "
                    f"To interrupt, give notice on {day}, before {stamp(notice_deadline(run, utility), utility.zone)}."
                )
                subject = f"An economic interruption can be called: {run.describe(utility.zone)}"
                outbox.alert(
                    utility, outbox.staff(utility, DISPATCHERS), "run.proposed", subject, body, reverse("alliant")
                )
                live.announce(utility, {"topic": "event"})
