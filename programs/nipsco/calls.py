"""The case of a MISO curtailment."""

from dataclasses import replace
from datetime import date
from math import gcd
from typing import Any

from common.times import Period
from exchange import commitments, in_force
from exchange.calls.handlers import CallHandler
from exchange.calls.models import Call
from exchange.case_inputs import Gathered
from metering.queries import loads
from metering.series import Series
from programs.nipsco import queries as levels
from programs.nipsco.models import MisoPenalty, PenaltyShare
from programs.nipsco.queries import curtailable_kw, registration_on
from tariffs.figures import parameters
from tariffs.models import Enrolment
from tariffs.rules import rule_named
from tariffs.rules.base import Case
from tariffs.rules.calls import Standing
from tariffs.rules.nipsco import curtailment
from tariffs.rules.shared import spans


def _firm_terms(enrolment: Enrolment, day: date) -> dict[str, Any]:
    terms = enrolment.contract_on(day)
    tier2_kw, tier3_kw = levels.firm_parts_kw(enrolment, day)
    return {
        "tier1_kw": terms.tier1_kw,
        "firm_tier2_kw": tier2_kw,
        "firm_tier3_kw": tier3_kw,
        "settlement_minutes": terms.settlement_minutes,
    }


def _penalty_terms(call: Call) -> dict[str, Any]:
    if not (share := PenaltyShare.objects.filter(call=call).exclude(amount=0).first()):
        return {}
    return {"miso_penalty": share.amount, "penalty_reason": MisoPenalty.objects.get(event=call.event).reason}


class Curtailments(CallHandler):
    self_explained_terms = frozenset({"miso_penalty", "penalty_reason"})
    prefetched = ("registrations",)
    force_majeure_note = "MISO must be told if its registration needs to change."

    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        day = period.days(enrolment.site.zone)[0]
        standing = super().standing(enrolment, period)
        if not (entry := registration_on(in_force.contract_on(enrolment, day) or enrolment, day)):
            return replace(standing, levels_kw=None)
        return replace(standing, offered_kw=curtailable_kw(entry, day))

    def gather(self, call: Call) -> Gathered:
        site = call.site
        zone = call.site.zone
        own = commitments.of(call)
        first_day = call.period.days(zone)[0]
        by_day = {day: _firm_terms(each, day) for day, each in own.contracts.items()}
        first = by_day.get(first_day) or _firm_terms(call.enrolment, first_day)
        values = {
            "notified": call.notified_at,
            "other_days": [{"day": day, **firm} for day, firm in by_day.items() if firm != first],
            "left_out": spans.written(own.left_out, "reason"),
        }
        terms = curtailment.Terms.read(first | values | ({} if own.is_lapsed else _penalty_terms(call)), zone)
        figures = parameters.in_force(site.utility, rule_named(curtailment.CODE), first_day)
        case = Case(curtailment.CODE, zone, call.period, terms, figures)
        if own.is_lapsed:
            return Gathered.lapsed(case, site)
        # With no whole settlement period inside it, nothing is judged, and no reading is needed.
        judged = [span for span, _ in curtailment.judged_parts(terms, call.period, zone)]
        minutes = gcd(*(firm["settlement_minutes"] for firm in by_day.values()))
        load = Series.unknown(Period.spanning(call.period.blocks(minutes, zone)), minutes)
        load = load.overlaid(loads.total_load(own.sites_at(span.start), [span], minutes) for span in judged)
        sites = list(dict.fromkeys([site, *(each for span in judged for each in own.sites_at(span.start))]))
        return Gathered(replace(case, series={"load": load}), sites, judged, judged)
