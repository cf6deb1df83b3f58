"""Finding who is enrolled in what."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from accounts import clock
from accounts.models import Site, User
from common.errors import Refused
from tariffs.models import ContractVersion, Enrolment
from tariffs.rules import all_rules, call_kinds
from tariffs.rules.base import Rule


def programs() -> dict[str, Rule]:
    return {code: rule for code, rule in all_rules().items() if rule.contract}


def covering(program: str, first: date, last: date) -> QuerySet[Enrolment]:
    """Contracts in force on every day from `first` through `last`."""
    rows = Enrolment.objects.filter(Q(last_date=None) | Q(last_date__gte=last), program=program, first_date__lte=first)
    return rows.select_related("site__customer__utility")


def touching(program: str, first: date, last: date | None) -> QuerySet[Enrolment]:
    """Contracts in force on any day from `first` through `last`."""
    return covering(program, last or date.max, first)


def in_force(site: Site, program: str, day: date) -> Enrolment | None:
    return covering(program, day, day).filter(site=site).first()


def including(site_ids: Any) -> QuerySet[Enrolment]:
    """The contracts of these sites, and those of which one is a premise at any time. `sites_on` says when."""
    first = Enrolment.premises.through.objects.filter(site__in=site_ids).values("enrolment")
    later = ContractVersion.objects.filter(premises__in=site_ids).values("enrolment")
    rows = Enrolment.objects.filter(Q(site__in=site_ids) | Q(pk__in=first) | Q(pk__in=later))
    return rows.select_related("site__customer__utility").prefetch_related("versions")


def not_enrolled(site: Site, rule: Rule) -> Refused:
    other = site.enrolments.filter(program=rule.code).first()
    why = f"Its contract runs {other.dates}." if other else "It needs a signed contract."
    return Refused(f"{site} is not enrolled in the {rule.title} for this period. {why}", "site")


def current_contracts(user: User, program: str) -> list[Enrolment]:
    today = clock.today(user.utility.zone)
    contracts = covering(program, today, today).filter(pk__in=Enrolment.visible_to(user))
    return list(contracts.prefetch_related("versions").order_by("site__name"))


def runs_events(user: User) -> bool:
    """Whether the user's utility has a program of offers or calls switched on."""
    return any(user.utility.runs(kind.program) for kind in call_kinds().values())
