"""Choosing a price, refusing service, and setting the Primary and Substitute Days."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts import audit, changes, clock
from accounts.models import Site, User, Utility
from accounts.roles import DISPATCHERS
from baselines.methods import reference
from common.amounts import rate_usd
from common.errors import Conflict, Refused
from common.times import Period, at_clock
from metering.calendars import is_business_day
from metering.operations import weather
from notifications import outbox
from programs.dollars_for_power.models import DayList, PriceChoice
from programs.dollars_for_power.queries import figures, is_amended, price_on
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment
from tariffs.rules.dollars_for_power import service
from tariffs.rules.dollars_for_power.declarations import CODE, condition


@transaction.atomic
def choose_price(actor: User, *, enrolment: Enrolment, price: Decimal) -> PriceChoice:
    if enrolment.program != CODE:
        raise Refused("This is not a Dollars for Power contract.", "enrolment")
    site = changes.lock_site(enrolment.site_id)
    today = clock.today(site.zone)
    earlier = list(enrolment.price_choices.values_list("notice_date", flat=True))
    first_date = service.price_change_date(enrolment.contract_on(today), figures(site.utility, today), today, earlier)
    service.check_price(price, figures(site.utility, first_date))
    if price == price_on(enrolment, first_date):
        raise Refused(f"That would be the site's price on {first_date} anyway.", "price")
    if is_amended(enrolment, first_date, first_date):
        raise Conflict(f"An amendment sets the price from {first_date}. Ask the utility to change that.")
    choice = PriceChoice.objects.create(
        site=site, enrolment=enrolment, price=price, notice_date=today, first_date=first_date
    )
    summary = f"The Dollars for Power price of {site} is {rate_usd(price)}/kWh from {first_date}."
    audit.record(actor, "price.chosen", enrolment, site, summary)
    changes.note_change(site.pk, summary, Period(at_clock(first_date, site.zone), changes.ALL_TIME.end))
    to = outbox.both_sides(site, DISPATCHERS)
    outbox.alert(
        site.utility, to, "price.chosen", summary, f"{actor.name} gave notice on {today}.", site.get_absolute_url()
    )
    return choice


@transaction.atomic
def refuse_service(actor: User, *, site: Site, reason: str) -> Site:
    today = clock.today(site.zone)
    if enrolments.touching(CODE, today, None).filter(site=site).exists():
        raise Conflict(f"{site} has a Dollars for Power contract. End that instead.")
    summary = f"{site.utility} refuses Dollars for Power service to {site} ({condition(2)})."
    right = "You have the right to ask the Commission to review this refusal."
    audit.record(actor, "enrolment.refused", site, site, f"{summary} {right}", reason)
    body = f"{summary}\nReason: {reason}\n\n{right}"
    outbox.alert(
        site.utility, outbox.people_at([site.customer_id]), "enrolment.refused", summary, body, site.get_absolute_url()
    )
    return site


@transaction.atomic
def set_days(
    actor: User, *, year: int, primary_days: Sequence[date] = (), substitute_days: Sequence[date] = (), source: str = ""
) -> DayList:
    """With no days given, they are ranked from the stored CTHI."""
    utility = actor.utility
    if not (primary_days or substitute_days):
        cthi = weather.by_day(utility, date(year - 2, 1, 1), date(year - 1, 12, 31))
        season = figures(utility, date(year, 1, 1)).season
        primary_days, substitute_days = reference.rank_days(cthi, year, season, utility.extra_holidays)
        source = f"Ranked from the daily CTHI of {year - 2} and {year - 1}"
    _check_days(year, primary_days, substitute_days, utility)
    entry = DayList.objects.create(
        utility=utility,
        year=year,
        primary_days=list(primary_days),
        substitute_days=list(substitute_days),
        source=source or "Entered",
    )
    summary = f"{entry}: {', '.join(map(str, primary_days))}; then {', '.join(map(str, substitute_days))}."
    audit.record(actor, "days.set", entry, utility, summary, entry.source)
    changes.note_change_everywhere(
        utility, f"The {entry} were set.", Period.of_days(date(year, 1, 1), date(year, 12, 31), utility.zone)
    )
    return entry


def _check_days(year: int, primary: Sequence[date], substitutes: Sequence[date], utility: Utility) -> None:
    if len(primary) != reference.PRIMARY_DAYS:
        raise Refused(f"There are {reference.PRIMARY_DAYS} Primary Days, not {len(primary)}.", "primary_days")
    if len(substitutes) > reference.SUBSTITUTE_DAYS:
        raise Refused(f"There are at most {reference.SUBSTITUTE_DAYS} Substitute Days.", "substitute_days")
    for field, days in (("primary_days", primary), ("substitute_days", substitutes)):
        for day in days:
            if day.year not in (year - 2, year - 1):
                raise Refused(f"{day} is not in {year - 2} or {year - 1}, the two summers before {year}.", field)
            if not is_business_day(day, utility.extra_holidays):
                raise Refused(f"{day} is a weekend day or a holiday.", field)
            if [*primary, *substitutes].count(day) > 1:
                raise Refused(f"{day} is listed twice.", field)
