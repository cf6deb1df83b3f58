"""Alliant: finding the runs of day-ahead prices that qualify, and telling the dispatchers of them."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.urls import reverse

from accounts import clock
from accounts.models import Utility
from accounts.roles import DISPATCHERS
from common.amounts import rate_usd
from common.background import each_alone
from common.times import DAY, Period, at_clock, stamp
from exchange import in_force
from exchange.commitments import Commitment
from exchange.programs.base import Program
from exchange.programs.models import ProposedRun
from metering import prices
from metering.models import PriceNode
from metering.series import Series
from notifications import live, outbox
from tariffs import enrolments, parameters
from tariffs.models import Enrolment
from tariffs.rules import rule_named
from tariffs.rules.alliant import interruptions
from tariffs.rules.alliant.contract import CODE
from tariffs.rules.calls import Standing

DAYS_AHEAD = 4


def node_of(enrolment: Enrolment, day: date | None = None) -> PriceNode | None:
    """By default, that of the contract's first day."""
    nodes = enrolment.site.utility.price_nodes.filter(market=PriceNode.Market.DAY_AHEAD)
    return nodes.filter(name__iexact=enrolment.contract_on(day or enrolment.first_date).price_node).first()


class Interruptions(Program):
    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        zone = enrolment.site.zone
        day = period.days(zone)[0]
        node = node_of(in_force.contract_on(enrolment, day) or enrolment, day)
        day_ahead_prices = prices.node_prices(node, Period.spanning(period.blocks(60, zone))) if node else None
        return replace(super().standing(enrolment, period), day_ahead_prices=day_ahead_prices)

    def lacks_levels(self, commitment: Commitment) -> str:
        if len(commitment.levels_kw) == len(commitment.starts):
            return ""
        return "The site has no agreed Baseline Levels for this period."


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
    for enrolment in enrolments.covering(CODE, tomorrow, tomorrow).filter(site__customer__utility=utility):
        terms = enrolment.contract_on(tomorrow)
        groups.setdefault((terms.price_node.upper(), terms.threshold), []).append(enrolment)
    found = []
    for (name, threshold), contracts in sorted(groups.items()):
        node, figures = (
            node_of(contracts[0], tomorrow),
            parameters.in_force(utility, rule_named(interruptions.CODE), tomorrow),
        )
        series = prices.node_prices(node, period) if node else None
        runs = interruptions.qualifying_runs(series, threshold, figures) if series is not None else []
        found.append(Outlook(name, node, threshold, contracts, series, runs))
    return found


def propose_runs() -> None:
    """The sweep."""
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
