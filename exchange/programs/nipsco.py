"""NIPSCO Rate 831: registrations by planning year, and the case of a MISO curtailment."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from math import gcd
from typing import Any

from django.db import transaction

from accounts import audit, changes
from accounts.models import User
from common.amounts import number
from common.errors import Refused
from common.times import Period
from exchange import commitments, in_force, levels
from exchange.calls.models import Call
from exchange.gathering import Gathered
from exchange.levels import registration_on
from exchange.programs.base import Program
from exchange.programs.models import Registration
from metering import loads
from metering.series import Series
from tariffs import parameters
from tariffs.models import Enrolment
from tariffs.rules import rule_named, spans
from tariffs.rules.base import Case
from tariffs.rules.calls import Standing
from tariffs.rules.nipsco import contract, curtailment


def curtailable_kw(registration: Registration, day: date | None = None) -> Decimal:
    """Under the contract's terms of `day`, which is by default the registration's first."""
    terms = registration.enrolment.contract_on(day or registration.first_date)
    return contract.curtailable_kw(terms, registration.firm_tier2_kw, registration.firm_tier3_kw)


def firm_kw(registration: Registration, day: date | None = None) -> Decimal:
    terms = registration.enrolment.contract_on(day or registration.first_date)
    return Decimal(terms.tier1_kw) + sum(
        contract.firm_parts_kw(terms, registration.firm_tier2_kw, registration.firm_tier3_kw)
    )


@transaction.atomic
def register(
    actor: User,
    *,
    enrolment: Enrolment,
    planning_year: int,
    firm_tier2_kw: Decimal,
    firm_tier3_kw: Decimal,
    reason: str,
    first_date: date | None = None,
) -> Registration:
    if enrolment.program != contract.CODE:
        raise Refused("This is not a Rate 831 contract.", "enrolment")
    first_date, last_date = first_date or date(planning_year, 6, 1), date(planning_year + 1, 5, 31)
    if contract.planning_year(first_date) != planning_year:
        raise Refused(f"This planning year runs from {planning_year}-06-01 to {last_date}.", "first_date")
    contract.check_registration(enrolment.contract_on(first_date), firm_tier2_kw, firm_tier3_kw)
    site, firm = enrolment.site, {"firm_tier2_kw": firm_tier2_kw, "firm_tier3_kw": firm_tier3_kw}
    entry = Registration.objects.create(
        site=site, enrolment=enrolment, planning_year=planning_year, first_date=first_date, reason=reason, **firm
    )
    summary = (
        f"Registered {number(curtailable_kw(entry))} kW of {site} as a Load Modifying Resource from {first_date} "
        f"to {last_date}, with a firm level of {number(firm_kw(entry))} kW."
    )
    audit.record(actor, "lmr.registered", enrolment, site, summary, reason)
    # Premises too, since the firm level limits what a voluntary program pays them.
    changes.lock_sites([each.pk for each in enrolment.sites])
    for each in enrolment.sites:
        changes.note_change(each.pk, f"{summary} {reason}", Period.of_days(first_date, last_date, site.zone))
    return entry


def _firm_terms(enrolment: Enrolment, day: date) -> dict[str, Any]:
    terms = enrolment.contract_on(day)
    tier2_kw, tier3_kw = levels.firm_parts_kw(enrolment, day)
    return {
        "tier1_kw": terms.tier1_kw,
        "firm_tier2_kw": tier2_kw,
        "firm_tier3_kw": tier3_kw,
        "settlement_minutes": terms.settlement_minutes,
    }


class Curtailments(Program):
    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        day, standing = period.days(enrolment.site.zone)[0], super().standing(enrolment, period)
        if not (entry := registration_on(in_force.contract_on(enrolment, day) or enrolment, day)):
            return replace(standing, levels_kw=None)
        return replace(standing, offered_kw=curtailable_kw(entry, day))

    def gather(self, call: Call) -> Gathered:
        site, zone, own = call.site, call.site.zone, commitments.of(call)
        first_day = call.period.days(zone)[0]
        by_day = {day: _firm_terms(each, day) for day, each in own.contracts.items()}
        first = by_day.get(first_day) or _firm_terms(call.enrolment, first_day)
        values = {
            "notified": call.notified_at,
            "other_days": [{"day": day, **firm} for day, firm in by_day.items() if firm != first],
            "left_out": spans.written(own.left_out, "reason"),
        }
        terms = curtailment.Terms.read(first | values, zone)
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
