"""Registering a site's load for a planning year."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts import audit, changes
from accounts.models import User
from common.amounts import number
from common.errors import Refused
from common.times import Period
from programs.nipsco.models import Registration
from programs.nipsco.queries import curtailable_kw, firm_kw
from tariffs.models import Enrolment
from tariffs.rules.nipsco import contract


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
    first_date = first_date or date(planning_year, 6, 1)
    last_date = date(planning_year + 1, 5, 31)
    if contract.planning_year(first_date) != planning_year:
        raise Refused(f"This planning year runs from {planning_year}-06-01 to {last_date}.", "first_date")
    contract.check_registration(enrolment.contract_on(first_date), firm_tier2_kw, firm_tier3_kw)
    site = enrolment.site
    firm = {"firm_tier2_kw": firm_tier2_kw, "firm_tier3_kw": firm_tier3_kw}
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
