"""What a company offer could earn a customer, before it names a site and its kW."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from django.db.models import prefetch_related_objects

from accounts.models import User
from common.amounts import cents
from common.times import Period
from exchange import commitments, in_force
from exchange.commitments import Commitment
from exchange.offers.models import Offer
from exchange.offers.queries import capacity
from exchange.suspensions.models import Suspension
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment
from tariffs.rules.power_exchange.declarations import CODE


@dataclass(frozen=True)
class Worth:
    """The most that the user's sites could still nominate, and the credit for reducing by exactly that."""

    kw: Decimal
    credit_usd: Decimal


def _free(offer: Offer, contracts: Sequence[Enrolment], found: Sequence[Commitment]) -> tuple[Decimal, Fraction]:
    """The kW that one site could nominate, and the hours for which no mandatory event already claims its reduction."""
    parts = []
    for day in offer.period.days(contracts[0].site.zone):
        if not (contract := next((each for each in contracts if each.covers(day)), None)):
            return Decimal(0), Fraction(0)
        parts.append((in_force.part_of(offer.period, day, contract), contract.contract_on(day)))
    found = [each for each in found if each.binds_in(offer.period)]
    claimed = {start for each in commitments.of_other_programs(found, CODE) for start in each.required_kw}
    return capacity.free_kw(parts, found), Fraction(len(set(offer.period.starts()) - claimed), 4)


def of_offers(user: User, offers: Sequence[Offer]) -> dict[Offer, Worth]:
    """Only those that one of the user's sites could accept. The queries do not grow with sites or offers."""
    offers = [offer for offer in offers if not offer.site_id and offer.remaining_kw]
    if user.is_utility_staff or not offers:
        return {}
    zone = user.utility.zone
    span = Period.spanning([offer.period for offer in offers])
    own = {"site__customer__in": user.customer_ids}
    days = span.days(zone)
    contracts = defaultdict(list)
    for contract in enrolments.touching(CODE, days[0], days[-1]).filter(**own).prefetch_related("versions"):
        contracts[contract.site].append(contract)
    found = commitments.of_sites(contracts, span)
    mandatory = [each.call for own in found.values() for each in own if each.call and each.is_mandatory]
    prefetch_related_objects(mandatory, "enrolment__versions", "answers")
    suspensions = list(Suspension.objects.touching(CODE, days[0], days[-1]).filter(**own))
    denied = set(capacity.denials().filter(offer__in=offers, **own).values_list("offer", "site"))

    worths = {}
    for offer in offers:
        days = offer.period.days(zone)
        suspended = {each.site_id for each in suspensions if any(each.status_on(day) == "In force" for day in days)}
        able = [site for site in contracts if site.pk not in suspended and (offer.pk, site.pk) not in denied]
        kw = Decimal(0)
        kwh = Fraction(0)
        for free_kw, hours in sorted(
            (_free(offer, contracts[site], found[site.pk]) for site in able), key=lambda each: -each[1]
        ):
            taken_kw = min(free_kw, offer.remaining_kw - kw)
            kw += taken_kw
            kwh += Fraction(taken_kw) * hours
        if kw:
            worths[offer] = Worth(kw, cents(kwh * Fraction(offer.price)))
    return worths
