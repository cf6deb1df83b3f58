"""Which contract governs each day of a commitment. The one stored with it only names the site and the program."""

from datetime import date

from django.db.models import DateField, Exists, ExpressionWrapper, F, Func, OuterRef, Q
from django.db.models.functions import Cast

from common.times import Period
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment

NO_CONTRACT = "No contract was in force"


def contract_on(enrolment: Enrolment, day: date) -> Enrolment | None:
    """The contract that the same site has in the same program on that day."""
    return enrolment if enrolment.covers(day) else enrolments.in_force(enrolment.site, enrolment.program, day)


def contracts_by_day(enrolment: Enrolment, period: Period) -> dict[date, Enrolment]:
    """A day with no contract is left out."""
    return {day: found for day in period.days(enrolment.site.zone) if (found := contract_on(enrolment, day))}


def part_of(period: Period, day: date, enrolment: Enrolment) -> Period:
    whole_day = Period.of_day(day, enrolment.site.zone)
    return Period(max(period.start, whole_day.start), min(period.end, whole_day.end))


def at_start(start: str) -> Exists:
    """For a query of acceptances or calls: whether a contract is in force at the time in the field `start`."""
    local = Func(OuterRef("site__customer__utility__timezone"), OuterRef(start), function="timezone")
    contracts = Enrolment.objects.filter(site=OuterRef("site"), program=OuterRef("enrolment__program"))
    contracts = contracts.alias(day=Cast(ExpressionWrapper(local, DateField()), DateField()))
    return Exists(contracts.filter(Q(last_date=None) | Q(last_date__gte=F("day")), first_date__lte=F("day")))
