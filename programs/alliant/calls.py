"""What an interruption needs of a site: its Baseline Levels, and the day-ahead prices at its node."""

from dataclasses import replace
from datetime import date

from common.times import Period
from exchange import in_force
from exchange.calls.handlers import CallHandler
from exchange.commitments import Commitment
from metering.models import PriceNode
from metering.operations import prices
from tariffs.models import Enrolment
from tariffs.rules.calls import Standing


def node_of(enrolment: Enrolment, day: date | None = None) -> PriceNode | None:
    """By default, that of the contract's first day."""
    nodes = enrolment.site.utility.price_nodes.filter(market=PriceNode.Market.DAY_AHEAD)
    return nodes.filter(name__iexact=enrolment.contract_on(day or enrolment.first_date).price_node).first()


class Interruptions(CallHandler):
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
