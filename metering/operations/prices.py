"""Price nodes and their hourly prices."""

from datetime import date

from django.db import transaction
from django.db.models import Max, Min

from accounts import audit, changes, clock
from accounts.models import User
from accounts.operations.directory import lock_utility
from common.errors import Refused
from common.times import Period
from metering.models import Channel, PriceNode
from metering.operations import batches, merging
from metering.operations.batches import Origin
from metering.queries import loads
from metering.series import Series


@transaction.atomic
def add_node(actor: User, *, name: str, market: str) -> PriceNode:
    utility = lock_utility(actor.utility)
    if utility.price_nodes.filter(name__iexact=name, market=market).exists():
        raise Refused("This node is already there, for this market.", "name")
    node = PriceNode.objects.create(utility=utility, name=name, market=market)
    Channel.objects.create(utility=utility, node=node, kind=Channel.Kind.PRICE)
    audit.record(actor, "node.created", node, utility, f"Added the price node {node}.")
    return node


def hourly(node: PriceNode, prices: Series) -> Series:
    """Every tariff prices whole hours, so shorter prices are averaged, to the nearest millionth of a dollar."""
    days = prices.period.days(node.utility.zone)
    return prices.hourly_means(Period.of_days(days[0], days[-1], node.utility.zone))


def plan(node: PriceNode, prices: Series) -> merging.Plan:
    return merging.plan(node.channel, hourly(node, prices))


@transaction.atomic
def store_prices(node: PriceNode, prices: Series, origin: Origin) -> merging.Plan:
    PriceNode.objects.select_for_update(no_key=True).get(pk=node.pk)
    planned = plan(node, prices)
    if batch := batches.write(origin, [(node.channel, planned)]):
        audit.record(origin.actor, "prices.stored", node, node.utility, f"Prices at {node}: {batch}.", origin.reason)
        if planned.replaced or planned.period.start < clock.now():
            changes.note_change_everywhere(node.utility, f"Prices at {node}: {batch}.", planned.period)
    return planned


def node_prices(node: PriceNode, period: Period) -> Series:
    """In millionths of a $/MWh."""
    return loads.channel_series(node.channel, period, 60)


def stored_dates(node: PriceNode) -> tuple[date, date] | None:
    found = node.batches.aggregate(first=Min("first_date"), last=Max("last_date"))
    return (found["first"], found["last"]) if found["first"] else None
