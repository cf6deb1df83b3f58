"""What a site can still commit to the Power Exchange in a period."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from accounts.models import Site
from common import rows
from common.errors import Conflict
from common.times import Period
from exchange import commitments, in_force
from exchange.commitments import Commitment
from exchange.offers.models import Acceptance, Offer
from exchange.suspensions.models import Suspension
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment
from tariffs.rules.power_exchange import RULE
from tariffs.rules.power_exchange import offers as rules
from tariffs.rules.power_exchange.declarations import DENIAL, Contract

# Most sites have no suspension, denial or amendment, and knowing that saves an acceptance three queries.
_CONTRACTS = """,
    EXISTS (SELECT FROM tariffs_contractversion WHERE enrolment_id = tariffs_enrolment.id) AS is_amended,
    EXISTS (SELECT FROM exchange_suspension WHERE site_id = %(site)s)
        OR EXISTS (SELECT FROM exchange_acceptance WHERE site_id = %(site)s AND denied_at IS NOT NULL)
        AS might_be_barred
    FROM tariffs_enrolment WHERE site_id = %(site)s AND program = %(program)s AND NOT is_cancelled
    AND first_date <= %(last)s AND (last_date IS NULL OR last_date >= %(first)s) ORDER BY first_date
"""


def denials() -> QuerySet[Acceptance]:
    """Those that bar their site from accepting that offer again."""
    return Acceptance.objects.filter(denied_at__isnull=False).exclude(denial_ground=rules.POSTING_ERROR)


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
        within = {"site": site.pk, "program": RULE.code, "first": days[0], "last": days[-1]}
        loaded = rows.load((Enrolment,), _CONTRACTS, within)
        contracts: list[Enrolment] = [contract for contract, _, _ in loaded]
        is_amended = any(is_amended for _, is_amended, _ in loaded)
        might_be_barred = any(might_be_barred for _, _, might_be_barred in loaded)
        self._parts = []
        for day in days:
            if not (contract := next((each for each in contracts if each.covers(day)), None)):
                raise enrolments.not_enrolled(site, RULE)
            contract.site = site
            terms = contract.contract_on(day) if is_amended else Contract.read(contract.terms, site.zone)
            self._parts.append((in_force.part_of(period, day, contract), terms))
        self.enrolment = contracts[0]
        if might_be_barred:
            _check_not_barred(site, days, offer)
        found = commitments.of_site(site, period)
        self._interruptions = [each.period for each in commitments.interruptions(found, RULE.code)]
        self._nominations = commitments.nominations(found)

    def check(self, kw: Decimal) -> Enrolment:
        rules.check_not_interrupted(self._interruptions, self.enrolment.site.zone)
        for part, terms in self._parts:
            rules.check_room(terms, kw, part, self._nominations)
        return self.enrolment
