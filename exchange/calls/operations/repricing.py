"""Telling the dispatchers when a called site's price changes before the event."""

from decimal import Decimal

from django.db import transaction
from django.db.models import F

from accounts import changes, clock
from accounts.roles import DISPATCHERS
from common.amounts import rate_usd
from common.background import each_alone
from exchange import commitments
from exchange.calls.handlers import handler_of
from exchange.calls.models import Call
from notifications import live, outbox
from tariffs.rules import call_kinds


def prices_of(call: Call) -> list[Decimal]:
    """What the site is paid through the call, in order. A mandatory event pays nothing, and has none."""
    kind = call.event.rules
    if not kind.is_voluntary:
        return []
    return [price for _, price in handler_of(kind).standing(call.enrolment, call.period).prices]


def announce_due() -> None:
    """Tell the dispatchers of each called site whose price has changed."""
    voluntary = [code for code, kind in call_kinds().items() if kind.is_voluntary]
    coming = Call.objects.standing().filter(event__kind__in=voluntary, is_drill=False, end__gt=clock.now())
    each_alone(_announce, coming.filter(priced_revision__lt=F("site__revision")).values_list("pk", "site"))


def _written(prices: list[Decimal]) -> str:
    return ", then ".join(f"{rate_usd(price)}/kWh" for price in prices)


@transaction.atomic
def _announce(ids: tuple[int, int]) -> None:
    call_id, site_id = ids
    site = changes.lock_site(site_id)
    call = Call.objects.select_related("event", "enrolment").get(pk=call_id)
    known = call.known_prices
    prices = known if commitments.of(call).is_lapsed else prices_of(call)
    Call.objects.filter(pk=call.pk).update(known_prices=prices, priced_revision=site.revision)
    if known and prices != known:
        subject = f"New price: {site} in {call.event}, {call.period.describe(site.zone)}"
        body = f"{site} was called at {_written(known)}, and will be paid {_written(prices)}."
        if call.event.price is not None and max(prices) > call.event.price:
            body += f" That is above the call's price of {rate_usd(call.event.price)}/kWh."
        body += " Until the event starts, it can be amended to leave the site out."
        to = outbox.staff(site.utility, DISPATCHERS)
        outbox.alert(site.utility, to, "call.repriced", subject, body, call.event.get_absolute_url())
        live.announce(site.customer, {"topic": "event"})
