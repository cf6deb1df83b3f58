"""What an interruption needs of a site: its Baseline Levels, and the day-ahead prices at its node."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from django.db.models import prefetch_related_objects

from common.times import Period
from exchange import in_force
from exchange.calls.handlers import CallHandler
from exchange.commitments import Commitment
from metering.models import PriceNode
from metering.operations import prices
from metering.series import Series
from tariffs.models import Enrolment
from tariffs.rules.calls import Standing


def node_of(enrolment: Enrolment, day: date | None = None) -> PriceNode | None:
    """By default, that of the contract's first day."""
    nodes = enrolment.site.utility.price_nodes.filter(market=PriceNode.Market.DAY_AHEAD)
    return nodes.filter(name__iexact=enrolment.contract_on(day or enrolment.first_date).price_node).first()


class Interruptions(CallHandler):
    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        return self._standing(enrolment, period, {})

    def standings(self, contracts: Sequence[Enrolment], period: Period) -> list[Standing]:
        prefetch_related_objects(contracts, "site__baseline_versions__alliant_months")
        prices_by_node: dict[str, Series | None] = {}
        return [self._standing(each, period, prices_by_node) for each in contracts]

    def _standing(self, enrolment: Enrolment, period: Period, prices_by_node: dict[str, Series | None]) -> Standing:
        zone = enrolment.site.zone
        day = period.days(zone)[0]
        standing = super().standing(enrolment, period)
        name = standing.contract.price_node
        if name not in prices_by_node:
            node = node_of(in_force.contract_on(enrolment, day) or enrolment, day)
            prices_by_node[name] = prices.node_prices(node, Period.spanning(period.blocks(60, zone))) if node else None
        return replace(standing, day_ahead_prices=prices_by_node[name])

    def lacks_levels(self, commitment: Commitment) -> str:
        if len(commitment.levels_kw) == len(commitment.starts):
            return ""
        return "The site has no agreed Baseline Levels for this period."
