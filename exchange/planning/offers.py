"""What an offer on the exchange might bring. Nobody is bound to accept one, so it is never part of a plan's total."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from statistics import median_low

from django.db.models import Sum

from exchange.calls.queries.progress import cost_usd
from exchange.offers.models import Acceptance, Offer
from exchange.planning.past import LOOK_BACK
from exchange.planning.resources import Survey
from exchange.suspensions.models import Suspension
from tariffs.contracts import queries as enrolments
from tariffs.rules.power_exchange.declarations import CODE

# The latest so many offers are the evidence.
OFFERS = 20


@dataclass(frozen=True)
class Estimate:
    sites: int
    available_kw: Decimal
    offers: int
    # These are None while no offer has closed.
    expected_kw: Decimal | None = None
    price: Decimal | None = None
    cost_usd: Decimal | None = None


def available_kw(survey: Survey, without: Collection[int] = ()) -> dict[int, Decimal]:
    """By site id: its reducible load, but no more than it will be using, and less what it has already committed."""
    days = survey.period.days(survey.utility.zone)
    contracts = enrolments.covering(CODE, days[0], days[-1]).filter(site__customer__utility=survey.utility)
    contracts = contracts.exclude(site__in=Suspension.objects.touching(CODE, days[0], days[-1]).values("site"))
    if survey.scope is not None:
        contracts = contracts.filter(site__in=survey.scope)
    able = [each for each in contracts.prefetch_related("versions") if each.site_id not in without]
    survey.look_up([each.site for each in able])
    found = {}
    for contract in able:
        pk = contract.site_id
        most_kw = min(float(contract.contract_on(day).reducible_kw) for day in days)
        if (load_kw := survey.forecasts_kw[pk]) is not None:
            most_kw = min(most_kw, round(load_kw.mean()))
        kw = math.floor(most_kw - survey.accepted_kw([pk]).max())
        if kw > 0 and not survey.other_call([pk]):
            found[pk] = Decimal(kw)
    return found


def estimate(survey: Survey, without: Collection[int] = ()) -> Estimate | None:
    """Each site is expected to accept its average of the latest offers, at their middle price."""
    if not survey.utility.runs(CODE) or not (free_kw := available_kw(survey, without)):
        return None
    closed = Offer.objects.filter(utility=survey.utility, site=None, withdrawn_at=None)
    offers = list(closed.filter(closes_at__range=(survey.now - LOOK_BACK, survey.now)).order_by("-closes_at")[:OFFERS])
    total_kw = sum(free_kw.values(), Decimal(0))
    if not offers:
        return Estimate(len(free_kw), total_kw, 0)
    accepted = Acceptance.objects.standing().filter(offer__in=offers).order_by().values_list("site").annotate(Sum("kw"))
    expected_kw = Decimal(math.floor(sum(min(kw / len(offers), free_kw.get(pk, 0)) for pk, kw in accepted)))
    price = median_low(offer.price for offer in offers)
    cost = cost_usd(expected_kw, [(survey.period, price)])
    return Estimate(len(free_kw), total_kw, len(offers), expected_kw, price, cost)
