"""Contracts that cannot hold at once. A site is on one billed contract at a time, as a premise too."""

from collections.abc import Iterable, Iterator
from datetime import date

from accounts.models import Site
from common.errors import Refused
from tariffs.models import Enrolment


def _are_rivals(one: Enrolment, other: Enrolment) -> bool:
    if one.program == other.program or (one.rule.billing and other.rule.billing):
        return True
    return other.program in one.rule.excludes or one.program in other.rule.excludes


def _days(enrolment: Enrolment) -> list[tuple[Site, date, date]]:
    return enrolment.days_by_site(enrolment.first_date, enrolment.last_date or date.max)


def _overlaps(enrolment: Enrolment, other: Enrolment) -> Iterator[tuple[Site, date, date]]:
    for site, first, last in _days(enrolment):
        for its_site, its_first, its_last in _days(other):
            if site == its_site and first <= its_last and its_first <= last:
                yield site, max(first, its_first), min(last, its_last)


def check(enrolment: Enrolment, others: Iterable[Enrolment], old: Enrolment | None = None) -> None:
    """An overlap that release 0.1.0 let in does not block the amendment that shortens it."""
    for other in others:
        if not _are_rivals(enrolment, other):
            continue
        known = list(_overlaps(old, other)) if old else []
        for site, first, last in _overlaps(enrolment, other):
            if any(site == each and since <= first and last <= until for each, since, until in known):
                continue
            held = str(other) if other.site == site else f"{other}, as a premise of {other.site}"
            raise Refused(
                f"{site} already has a contract for some of these dates: {held}. End it first.",
                "first_date" if site == enrolment.site else "premises",
            )
