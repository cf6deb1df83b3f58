"""What a company offer could earn a customer, before it names a site and its kW."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from accounts.models import User
from common.amounts import cents
from common.times import Period
from exchange.calls.models import Call
from exchange.offers.models import Acceptance, Offer
from tariffs import enrolments
from tariffs.rules.wps_ope import offers as rules
from tariffs.rules.wps_ope.declarations import CODE


@dataclass(frozen=True)
class Worth:
    """The most that the user's sites could still nominate, and the credit for reducing by exactly that."""

    kw: Decimal
    credit_usd: Decimal


def of_offers(user: User, offers: Sequence[Offer]) -> dict[Offer, Worth]:
    """Only those that one of the user's sites could accept. The queries do not grow with sites or offers."""
    offers = [offer for offer in offers if not offer.site_id and offer.remaining_kw]
    if user.is_utility_staff or not offers:
        return {}
    zone, span = user.utility.zone, Period.spanning([offer.period for offer in offers])
    own, days = {"site__customer__in": user.customer_ids}, span.days(zone)
    contracts = list(enrolments.touching(CODE, days[0], days[-1]).filter(**own))
    commitments, interruptions = defaultdict(list), defaultdict(list)
    for acceptance in Acceptance.objects.during(span).filter(**own):
        commitments[acceptance.site_id].append((acceptance.offer.period, acceptance.kw))
    for call in Call.objects.binding(span).filter(**own):
        if call.event.rules.interruption and call.event.rules.program == CODE:
            interruptions[call.site_id].append(call.period)

    worths = {}
    for offer in offers:
        days = offer.period.days(zone)
        free_kw = [
            rules.free_kw(each.contract, offer.period, commitments[each.site_id])
            for each in contracts
            if each.first_date <= days[0] and days[-1] <= (each.last_date or days[-1])
            if not any(other.start < offer.end and offer.start < other.end for other in interruptions[each.site_id])
        ]
        if kw := min(sum(free_kw, Decimal(0)), offer.remaining_kw):
            worths[offer] = Worth(kw, cents(Fraction(kw) * Fraction(offer.period.minutes, 60) * Fraction(offer.price)))
    return worths
