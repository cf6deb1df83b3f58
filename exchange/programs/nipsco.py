"""NIPSCO Rate 831: registrations by planning year, and the case of a MISO curtailment."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts import audit, changes
from accounts.models import User
from common.amounts import number
from common.errors import Refused
from common.times import Period
from exchange.calls.models import Call
from exchange.gathering import Gathered
from exchange.programs.base import Program
from exchange.programs.models import Registration
from metering import loads
from tariffs import parameters
from tariffs.models import Enrolment
from tariffs.rules import compliance, rule_named
from tariffs.rules.base import Case
from tariffs.rules.calls import Standing
from tariffs.rules.nipsco import contract, curtailment


def registration_on(enrolment: Enrolment, day: date) -> Registration | None:
    return enrolment.registrations.filter(planning_year=contract.planning_year(day), first_date__lte=day).last()


def curtailable_kw(registration: Registration) -> Decimal:
    return contract.curtailable_kw(
        registration.enrolment.contract, registration.firm_tier2_kw, registration.firm_tier3_kw
    )


def firm_kw(registration: Registration) -> Decimal:
    return Decimal(registration.enrolment.contract.tier1_kw) + registration.firm_tier2_kw + registration.firm_tier3_kw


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
    contract.check_registration(enrolment.contract, firm_tier2_kw, firm_tier3_kw)
    site, firm = enrolment.site, {"firm_tier2_kw": firm_tier2_kw, "firm_tier3_kw": firm_tier3_kw}
    entry = Registration.objects.create(
        site=site, enrolment=enrolment, planning_year=planning_year, first_date=first_date, reason=reason, **firm
    )
    summary = (
        f"Registered {number(curtailable_kw(entry))} kW of {site} as a Load Modifying Resource from {first_date} "
        f"to {last_date}, with a firm level of {number(firm_kw(entry))} kW."
    )
    audit.record(actor, "lmr.registered", enrolment, site, summary, reason)
    changes.note_change(site.pk, summary, Period.of_days(first_date, last_date, site.zone))
    return entry


class Curtailments(Program):
    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        zone = enrolment.site.zone
        if not (entry := registration_on(enrolment, period.days(zone)[0])):
            return Standing(enrolment.contract, enrolment.first_date)
        levels_kw = (firm_kw(entry),) * len(period.blocks(60, zone))
        return Standing(enrolment.contract, enrolment.first_date, curtailable_kw(entry), levels_kw=levels_kw)

    def gather(self, call: Call) -> Gathered:
        site, terms = call.site, call.enrolment.contract
        day = call.period.days(site.zone)[0]
        entry = registration_on(call.enrolment, day)
        values = {
            "notified": call.notified_at,
            "tier1_kw": terms.tier1_kw,
            "settlement_minutes": terms.settlement_minutes,
        }
        values |= {"firm_tier2_kw": entry.firm_tier2_kw, "firm_tier3_kw": entry.firm_tier3_kw} if entry else {}
        # With no whole settlement period inside it, nothing is judged, and no reading is needed.
        judged = compliance.whole_blocks(call.period, terms.settlement_minutes, site.zone)
        span = Period.spanning(judged or call.period.blocks(terms.settlement_minutes, site.zone))
        load = loads.total_load(call.enrolment.sites, [span], terms.settlement_minutes)
        figures = parameters.in_force(site.utility, rule_named(curtailment.CODE), day)
        case = Case(
            curtailment.CODE, site.zone, call.period, curtailment.Terms.read(values, site.zone), figures, {"load": load}
        )
        return Gathered(case, call.enrolment.sites, [span], [span])
