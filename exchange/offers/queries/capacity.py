"""What a site can still commit to the Power Exchange in a period."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.models import Site
from common.errors import Conflict
from common.prepared import prepared
from common.times import Period, Span
from exchange import commitments, in_force
from exchange.commitments import Commitment
from exchange.offers.models import Acceptance, Offer
from exchange.suspensions.models import Suspension
from tariffs.contracts import queries as enrolments
from tariffs.models import ContractVersion, Enrolment
from tariffs.rules.power_exchange import RULE
from tariffs.rules.power_exchange import offers as rules
from tariffs.rules.power_exchange.declarations import DENIAL, Contract


def denials() -> QuerySet[Acceptance]:
    """Those that bar their site from accepting that offer again."""
    return Acceptance.objects.filter(denied_at__isnull=False).exclude(denial_ground=rules.POSTING_ERROR)


@prepared
def _contracts(
    site_id: int, customer_id: int, offer_id: int, first: date, last: date, start: datetime, end: datetime
) -> QuerySet[Enrolment]:
    """With what is rare marked, so that most acceptances need no other query."""
    is_barred = Q(Exists(denials().filter(offer=offer_id, site=site_id)))
    is_barred |= Q(Exists(Suspension.objects.touching(RULE.code, first, last).filter(site=site_id)))
    return (
        enrolments.touching(RULE.code, first, last)
        .filter(site=site_id)
        .annotate(is_barred=is_barred, is_bound=commitments.might_bind(site_id, customer_id, Span(start, end)))
        .annotate(is_amended=Exists(ContractVersion.objects.filter(enrolment=OuterRef("pk"))))
        .select_related(None)
        .order_by("first_date")
    )


def _check_not_barred(site: Site, days: Sequence[date], offer: Offer | None) -> None:
    if suspension := Suspension.objects.touching(RULE.code, days[0], days[-1]).filter(site=site).first():
        raise Conflict(f"{site} is suspended from the {RULE.title} {suspension.dates} ({DENIAL}): {suspension.reason}")
    if offer and (denial := denials().filter(offer=offer, site=site).first()):
        ground = denial.get_denial_ground_display()
        raise Conflict(f"{site} was denied on this offer, and cannot take it up again ({DENIAL}). {ground}.")


def free_kw(parts: Sequence[tuple[Period, Any]], found: Sequence[Commitment]) -> Decimal:
    """`parts` are each day's part of a period, with that day's terms, and `found` the site's commitments in it."""
    if commitments.interruptions(found, RULE.code):
        return Decimal(0)
    return min(rules.free_kw(terms, part, commitments.nominations(found)) for part, terms in parts)


class Room:
    """It stays true while the site is locked. `enrolment` is the contract in force at the start."""

    def __init__(self, site: Site, period: Period, offer: Offer | None = None) -> None:
        """Refuses a site that is not enrolled on each day of the period, is suspended, or was denied on `offer`."""
        days = period.days(site.zone)
        contracts = _contracts(
            site.pk, site.customer_id, offer.pk if offer else 0, days[0], days[-1], period.start, period.end
        )
        self._parts = []
        for day in days:
            if not (contract := next((each for each in contracts if each.covers(day)), None)):
                raise enrolments.not_enrolled(site, RULE)
            contract.site = site
            is_amended = vars(contract)["is_amended"]
            terms = contract.contract_on(day) if is_amended else Contract.read(contract.terms, site.zone)
            self._parts.append((in_force.part_of(period, day, contract), terms))
        self.enrolment = contracts[0]
        marks = vars(self.enrolment)
        if marks["is_barred"]:
            _check_not_barred(site, days, offer)
        found = commitments.of_site(site, period) if marks["is_bound"] else []
        self._interruptions = [each.period for each in commitments.interruptions(found, RULE.code)]
        self._nominations = commitments.nominations(found)

    def check(self, kw: Decimal) -> Enrolment:
        rules.check_not_interrupted(self._interruptions, self.enrolment.site.zone)
        for part, terms in self._parts:
            rules.check_room(terms, kw, part, self._nominations)
        return self.enrolment
