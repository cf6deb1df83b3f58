"""How a called site is judged. A program whose contracts need more than a firm level registers its own handler."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
from django.db.models import prefetch_related_objects

from accounts.models import Site, Utility
from common.errors import Refused
from common.times import Period
from exchange import commitments, in_force, levels
from exchange.calls.models import Call
from exchange.case_inputs import Gathered
from exchange.commitments import Commitment
from exchange.forecasts import queries as forecasts
from metering.queries import loads
from metering.series import Series, add
from tariffs.models import Enrolment
from tariffs.rules import interruption_record
from tariffs.rules.base import Case
from tariffs.rules.calls import CallKind, Standing
from tariffs.rules.shared import spans
from tariffs.rules.terms import Declared


def sites_of(call: Call) -> list[Site]:
    """The called site and its premises at the start, for a page."""
    return commitments.of(call).sites_at(call.start) or [call.site]


def load_to_show(sites: Sequence[Site], period: Period) -> Series:
    """Quarter hours for a page, never for money. An hourly meter's reading is spread evenly over its hour."""
    return add(list(loads.loads_to_show(sites, period).values()))


class CallHandler:
    """By default, a called site must keep to its contract's `firm_kw`, and its result is a record of that."""

    # Terms of its cases whose operations give their own cause for a correction.
    self_explained_terms: frozenset[str] = frozenset()
    # What the dispatchers are reminded of when a site reports a force majeure.
    force_majeure_note = ""
    # What `standing` reads of a contract, as paths for `prefetch_related`.
    prefetched: tuple[str, ...] = ()

    def prices_offered(self, utility: Utility, day: date) -> Sequence[Decimal]:
        """The $/kWh among which the dispatcher picks, for a voluntary call."""
        return ()

    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        """Under the contract in force at the start, with each hour's level under that of its own day."""
        day = period.days(enrolment.site.zone)[0]
        current = in_force.contract_on(enrolment, day) or enrolment
        levels_kw = tuple(levels.by_hour(current, period).values())
        is_whole = len(levels_kw) == len(period.blocks(60, enrolment.site.zone))
        return Standing(current.contract_on(day), current.first_date, levels_kw=levels_kw if is_whole else None)

    def standings(self, contracts: Sequence[Enrolment], period: Period) -> list[Standing]:
        """Of many contracts of one utility, in queries that do not grow with their number."""
        prefetch_related_objects(contracts, *self.prefetched)
        return [self.standing(each, period) for each in contracts]

    def lacks_levels(self, commitment: Commitment) -> str:
        """Why the record must wait, if the levels that it lacks may yet come. Otherwise such time is left out."""
        return ""

    def gather(self, call: Call) -> Gathered:
        site = call.site
        kind = call.event.rules
        own = commitments.of(call)
        no_level = dict.fromkeys(set(own.starts) - own.levels_kw.keys(), "The contract has no firm level")
        by_hour = levels.by_hour(call.enrolment, call.period)
        bought = [start for start in own.levels_kw if own.timeline.buys_through_at(start)]
        is_all_bought = bool(bought) and len(bought) == len(own.levels_kw)
        values = {
            "levels_kw": [by_hour.get(hour, 0) for hour in call.period.blocks(60, site.zone)],
            "block_minutes": kind.block_minutes,
            "price": call.event.price,
            "buys_through": is_all_bought,
            "bought_through": [] if is_all_bought else [vars(period) for period in spans.joined(bought)],
            "left_out": spans.written(own.left_out | no_level, "reason"),
        }
        terms = interruption_record.Terms.read(values, site.zone)
        case = Case(interruption_record.CODE, site.zone, call.period, terms, Declared())
        if own.is_lapsed:
            return Gathered.lapsed(case, site)
        whole_blocks = Period.spanning(call.period.blocks(kind.block_minutes, site.zone)) == call.period
        load = loads.site_load(site, [call.period], kind.block_minutes if whole_blocks else 15)
        judged = spans.joined(own.levels_kw)
        return Gathered(replace(case, series={"load": load}), [site], judged, judged, self.lacks_levels(own))

    def usual_kw(self, call: Call, now: datetime) -> tuple[list[Fraction], str]:
        """What the site would use in each quarter hour if it were not called, and where that figure comes from.

        No money rests on this. It is the forecast, from what was known at the start.
        """
        sites = sites_of(call)
        found = list(forecasts.of_sites(sites, call.period, min(now, call.start)).values())
        if len(found) < len(sites):
            raise Refused("The site has no recent readings, so its usual load is not known.")
        total_kw = np.sum([each.kw for each in found], axis=0)
        return [Fraction(round(kw * 1000), 1000) for kw in total_kw.tolist()], f"a forecast, made from {found[0].basis}"


HANDLERS: dict[str, CallHandler] = {}


def handler_of(kind: CallKind) -> CallHandler:
    return HANDLERS.get(kind.code) or HANDLERS.get(kind.program) or CallHandler()
