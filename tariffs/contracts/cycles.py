"""Billing cycles. A bill is named after the month in which its cycle ends."""

from contextlib import suppress
from datetime import date, datetime

from common.times import DAY, YEARS, Period
from tariffs.models import Enrolment

# A spreadsheet turns 2025-07 into a date, and saves it in one of these ways.
_MONTH_FORMATS = ("%Y-%m", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%m/%d/%Y", "%m/%d/%y", "%m/%Y", "%b-%y", "%b %Y", "%B %Y")


def month_in(text: str) -> date | None:
    """The first day of the month that the text names."""
    for pattern in _MONTH_FORMATS:
        with suppress(ValueError):
            day = datetime.strptime(text.strip(), pattern).date()  # noqa: DTZ007
            return day.replace(day=1) if day.year in YEARS else None
    return None


def month_before(month: date) -> date:
    return (month.replace(day=1) - DAY).replace(day=1)


def month_after(month: date) -> date:
    return (month.replace(day=28) + 4 * DAY).replace(day=1)


def _billing_day(enrolment: Enrolment, day: date) -> int:
    return getattr(enrolment.contract_on(day), "billing_day", 1)


def _usual_end(month: date, billing_day: int) -> date:
    return month_after(month) - DAY if billing_day == 1 else month.replace(day=billing_day - 1)


def _cycle(enrolment: Enrolment, month: date) -> tuple[date, int]:
    """The cycle's last day, and its billing day. It ends on the eve of the month's first billing day in force."""
    first = month.replace(day=1)
    billing_days = {getattr(version.contract, "billing_day", 1) for version in enrolment.timeline}
    for end, billing_day in sorted((_usual_end(first, each), each) for each in billing_days):
        if _billing_day(enrolment, end + DAY) == billing_day:
            return end, billing_day
    billing_day = _billing_day(enrolment, first)
    return _usual_end(first, billing_day), billing_day


def period_of(enrolment: Enrolment, month: date) -> tuple[Period, int | None] | None:
    """The period of the month's bill, and the days of the whole cycle if the period is only part of one.

    Each period starts where the one before it ends, so a change of the billing day makes one short or long period.
    """
    end, billing_day = _cycle(enrolment, month)
    start = _cycle(enrolment, month_before(month))[0] + DAY
    first = max(start, enrolment.first_date)
    last = min(end, enrolment.last_date or end)
    if last < first or enrolment.is_cancelled:
        return None
    cycle_days = (end - _usual_end(month_before(month), billing_day)).days
    return Period.of_days(first, last, enrolment.site.zone), cycle_days if (
        last - first
    ).days + 1 < cycle_days else None
