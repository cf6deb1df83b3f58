"""Posting, withdrawing and rejecting offers."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from accounts import audit, changes, clock
from accounts.models import Site, User
from common import rows
from common.errors import Conflict, Refused
from common.times import Period, stamp
from exchange.offers import alerts
from exchange.offers.models import Offer
from exchange.offers.queries import exposure
from exchange.offers.queries.capacity import Room
from tariffs.rules.power_exchange import offers as rules


def lock_and_read_clock(offer: Offer) -> tuple[Offer, datetime]:
    """The offer as it now is, held until the transaction ends, and the time once it is held.

    Lock the site first, if there is one.
    """
    held = "(SELECT * FROM exchange_offer WHERE id = %s FOR NO KEY UPDATE) exchange_offer"
    locked, now = rows.load((Offer,), f", {clock.now_in_sql()} FROM {held}", [offer.pk])[0]
    locked.utility = offer.utility
    return locked, now


def lock_offer(offer: Offer) -> Offer:
    return lock_and_read_clock(offer)[0]


def check_open(offer: Offer, now: datetime) -> None:
    """`now` must be read after the lock is held, or a request could wait its way past the close."""
    status = offer.status_at(now)
    if status == Offer.Status.CLOSED:
        raise Conflict(f"This offer closed at {stamp(offer.closes_at, offer.utility.zone)}.")
    if status not in (Offer.Status.OPEN, Offer.Status.FULL):
        raise Conflict(f"This offer has been {status}.")


def _check_terms(
    actor: User,
    period: Period,
    closes_at: datetime,
    references: Sequence[datetime],
    site: Site | None,
    kw: Decimal,
    now: datetime,
) -> None:
    rules.check_offer(period, closes_at, references, now, actor.utility.zone)
    if site:
        Room(site, period).check(kw)


def preview(actor: User, **terms: Any) -> exposure.Exposure:
    """What `post_offer` could cost, given the same values. Nothing is stored."""
    now = clock.now()
    period = Period(terms["start"], terms["end"])
    references = sorted(terms.get("reference_intervals", ())) or rules.default_reference_intervals(now)
    _check_terms(actor, period, terms["closes_at"], references, terms.get("site"), terms["kw"], now)
    return exposure.of_offer(actor.utility, period, terms["kw"], terms["price"], now, terms.get("site"))


@transaction.atomic
def post_offer(
    actor: User,
    *,
    price: Decimal,
    kw: Decimal,
    start: datetime,
    end: datetime,
    closes_at: datetime,
    penalty: bool = False,
    reference_intervals: Sequence[datetime] = (),
    site: Site | None = None,
    request_key: str = "",
) -> Offer:
    """The utility's staff post company offers. A plant operator posts a customer offer, for a site."""
    if actor.is_utility_staff and site:
        raise Refused("A company offer goes to all enrolled sites, so it names none.", "site")
    if not actor.is_utility_staff and not site:
        raise Refused("Choose the site that will reduce its load.", "site")
    terms = {"price": price, "kw": kw, "start": start, "end": end, "closes_at": closes_at, "penalty": penalty}
    if request_key:
        # Makes a repeat wait until the first request has committed.
        User.objects.select_for_update(no_key=True, of=["self"]).get(pk=actor.pk)
        if first := Offer.objects.filter(posted_by=actor, request_key=request_key).first():
            if first.site != site or any(getattr(first, name) != value for name, value in terms.items()):
                raise Conflict(f"This request was already used to post offer {first.pk}, on other terms.")
            return first
    if site:
        changes.lock_site(site.pk)
    now = clock.now()
    period = Period(start, end)
    references = sorted(reference_intervals) or rules.default_reference_intervals(now)
    _check_terms(actor, period, closes_at, references, site, kw, now)
    offer = Offer.objects.create(
        utility=actor.utility,
        site=site,
        reference_intervals=references,
        posted_by=actor,
        posted_at=now,
        request_key=request_key,
        **terms,
    )
    audit.record(actor, "offer.posted", offer, site or actor.utility, f"Posted {alerts.describe(offer)}.", at=now)
    alerts.posted(offer)
    return offer


@transaction.atomic
def withdraw_offer(actor: User, offer: Offer, *, reason: str = "") -> Offer:
    """Earlier acceptances of a company offer stand. Withdrawing twice changes nothing."""
    if not offer.is_of_side(actor):
        raise PermissionDenied("Only the side that posted an offer can withdraw it.")
    offer = lock_offer(offer)
    if not offer.withdrawn_at:
        now = clock.now()
        check_open(offer, now)
        offer.withdrawn_at = now
        offer.save(update_fields=["withdrawn_at"])
        owner = offer.site or offer.utility
        audit.record(actor, "offer.withdrawn", offer, owner, f"Withdrew {alerts.describe(offer)}.", reason, now)
        alerts.withdrawn(offer, reason)
    return offer


@transaction.atomic
def reject_offer(actor: User, offer: Offer, *, reason: str = "") -> Offer:
    offer = lock_offer(offer)
    if offer.site is None:
        raise Conflict("Only a customer offer can be rejected. A company offer is withdrawn.")
    if not offer.rejected_at:
        now = clock.now()
        check_open(offer, now)
        offer.rejected_at = now
        offer.save(update_fields=["rejected_at"])
        audit.record(actor, "offer.rejected", offer, offer.site, f"Rejected {alerts.describe(offer)}.", reason, now)
        alerts.rejected(offer, offer.site, reason)
    return offer
