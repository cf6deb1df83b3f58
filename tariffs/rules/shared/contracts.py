"""The arithmetic that tariffs' contracts share: terms of years, leaving and coming back, deadlines and caps."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from dateutil.relativedelta import relativedelta

from common.amounts import Exact
from common.times import DAY
from tariffs.rules.contract_rules import Application, Deadline, Party


def years_after(day: date, years: int) -> date:
    return day + relativedelta(years=years)


def last_day_of_years(first_date: date, years: int) -> date:
    """The eve of the anniversary. In a common year, February 29 has its anniversary on March 1."""
    return years_after(first_date.replace(day=1), years) + (first_date.day - 2) * DAY


def follows_on(application: Application) -> bool:
    """Whether the contract starts on the day after the site's last one ends."""
    return bool(application.earlier) and application.earlier[-1].last_date == application.applicant.first_date - DAY


def barred_until(application: Application, years_out: int) -> date | None:
    """The first day on which a site that left may come back, if it asks for an earlier one."""
    left = application.earlier[-1].last_date if application.earlier else None
    if left is None or follows_on(application):
        return None
    allowed = years_after(left + DAY, years_out)
    return allowed if application.applicant.first_date < allowed else None


def coming(party: Party, today: date, deadlines: Iterable[Deadline]) -> list[Deadline]:
    """Those from today to the end of the contract, soonest first."""
    return sorted(
        (each for each in deadlines if today <= each.day <= (party.last_date or date.max)), key=lambda each: each.day
    )


def most_at_once(application: Application, measure: Callable[[list[Party]], Exact]) -> Fraction:
    """The most that the contracts in force come to on any day of the applicant's, which is one of them."""
    applicant = application.applicant
    others = application.others
    days = {applicant.first_date, *(max(each.first_date, applicant.first_date) for each in others)}
    return max(
        Fraction(measure([applicant, *(o for o in others if o.first_date <= day <= (o.last_date or date.max))]))
        for day in days
    )


def most_kw_at_once(application: Application, kw_of: Callable[[Any], Decimal]) -> Fraction:
    """`kw_of` is given each contract's terms."""
    return most_at_once(application, lambda parties: sum(Fraction(kw_of(each.contract)) for each in parties))
