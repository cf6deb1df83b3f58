"""Accepting offers, first come first served, and denying acceptances."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from django.db import IntegrityError, transaction

from accounts import audit, changes, clock
from accounts.models import Site, User
from common import writes
from common.amounts import number
from common.errors import Conflict, Refused
from common.times import stamp
from exchange.offers import alerts
from exchange.offers.models import Acceptance, Offer
from exchange.offers.operations import posting
from exchange.offers.queries import case_builder
from exchange.offers.queries.capacity import Room
from notifications.outbox import BothSides
from tariffs.models import Enrolment
from tariffs.rules.power_exchange import offers as rules
from tariffs.rules.power_exchange.declarations import DENIAL
from tariffs.rules.power_exchange.outlook import Outlook

_FILL = "UPDATE exchange_offer SET filled_kw = filled_kw + %s, acceptance_count = acceptance_count + 1 WHERE id = %s"


def _room(offer: Offer, site: Site) -> Room:
    if offer.site_id:
        raise Conflict("This is a customer's offer. Only the company can accept it.")
    try:
        return Room(site, offer.period, offer)
    except Refused:
        posting.check_open(offer, clock.now())  # If it has closed, that is what to say first.
        raise


def _grant(offer: Offer, room: Room, kw: Decimal, allow_partial: bool, now: datetime) -> Decimal:
    """The kW that the site would get. The preview asks this too, so the two cannot disagree."""
    posting.check_open(offer, now)
    granted_kw = rules.grant_kw(kw, offer.remaining_kw, allow_partial)
    room.check(granted_kw)
    return granted_kw


def preview(offer: Offer, *, site: Site, kw: Decimal, allow_partial: bool = False, request_key: str = "") -> Outlook:
    """What `accept_offer` would commit the site to, given the same values. Nothing is stored."""
    now = clock.now()
    room = _room(offer, site)
    granted_kw = _grant(offer, room, kw, allow_partial, now)
    return case_builder.outlook_of(Acceptance(offer=offer, site=site, enrolment=room.enrolment, kw=granted_kw), now)


def accept_offer(
    actor: User, offer: Offer, *, site: Site, kw: Decimal, allow_partial: bool = False, request_key: str = ""
) -> Acceptance:
    """An operator nominates kW on a company offer. A repeat of `request_key` returns the first acceptance."""
    try:
        return _accept(actor, offer, site, kw, allow_partial, request_key)
    except (IntegrityError, Refused) as error:
        # A repeat is rare, and cannot be booked, so it is looked for only now.
        first = offer.acceptances.filter(accepted_by=actor, request_key=request_key).first() if request_key else None
        if first is None:
            raise
        if (first.site_id, first.requested_kw) != (site.pk, kw):
            raise Conflict(
                f"This request was already used to accept {number(first.kw)} kW for {first.site}."
            ) from error
        return first


@transaction.atomic
def _accept(actor: User, offer: Offer, site: Site, kw: Decimal, allow_partial: bool, request_key: str) -> Acceptance:
    changes.hold_site(site.pk)
    # Everyone waits for the offer's lock, so all that concerns this site alone is read before it.
    room = _room(offer, site)
    to = alerts.told_of_acceptance(site)
    target = _target(offer, room.enrolment, kw, to)
    offer, now = posting.lock_and_read_clock(offer)
    granted_kw = _grant(offer, room, kw, allow_partial, now)
    if target:
        target = replace(target, kw=target.kw + Fraction(kw - granted_kw))
    return _book(actor, offer, room.enrolment, kw, granted_kw, now, request_key, to, target)


def _target(offer: Offer, enrolment: Enrolment, kw: Decimal, to: BothSides) -> alerts.Target | None:
    """Only a page carries it, and it is slow to calculate. So a site with no call list does without."""
    if not to.has_contacts:
        return None
    return alerts.target_of(Acceptance(offer=offer, site=enrolment.site, enrolment=enrolment, kw=kw), clock.now())


@transaction.atomic
def accept_customer_offer(actor: User, offer: Offer) -> Acceptance:
    """The company accepts a customer offer, whole. Accepting twice books once."""
    if offer.site_id is None:
        raise Conflict("This is the company's own offer. Customers accept it.")
    site = changes.lock_site(offer.site_id)
    offer = posting.lock_offer(offer)
    if first := offer.acceptances.filter(denied_at=None).first():
        return first
    now = clock.now()
    posting.check_open(offer, now)
    enrolment = Room(site, offer.period, offer).check(offer.kw)
    to = alerts.told_of_acceptance(site)
    return _book(actor, offer, enrolment, offer.kw, offer.kw, now, "", to, _target(offer, enrolment, offer.kw, to))


@writes.together()
def _book(
    actor: User,
    offer: Offer,
    enrolment: Enrolment,
    requested_kw: Decimal,
    kw: Decimal,
    now: datetime,
    request_key: str,
    to: BothSides,
    target: alerts.Target | None,
) -> Acceptance:
    # Added by the database, so that its constraint would catch overselling even without the lock.
    writes.write(_FILL, [kw, offer.pk])
    offer.filled_kw += kw
    offer.acceptance_count += 1
    acceptance = Acceptance(
        offer=offer,
        site=enrolment.site,
        enrolment=enrolment,
        sequence=offer.acceptance_count,
        requested_kw=requested_kw,
        kw=kw,
        accepted_by=actor,
        accepted_at=now,
        request_key=request_key,
    )
    writes.insert(acceptance)
    place = f"number {acceptance.sequence} in line for {alerts.describe(offer)}"
    summary = f"Committed {enrolment.site} to {number(kw)} kW, {place}."
    audit.record(actor, "offer.accepted", acceptance, enrolment.site, summary, at=now)
    alerts.accepted(acceptance, to, target)
    return acceptance


@transaction.atomic
def deny_acceptance(actor: User, acceptance: Acceptance, *, ground: str, reason: str) -> Acceptance:
    """The kW return to the offer. Unless the ground is a posting error, the site cannot accept it again."""
    site = changes.lock_site(acceptance.site_id)
    offer = posting.lock_offer(acceptance.offer)
    acceptance.refresh_from_db()
    if acceptance.denied_at:
        return acceptance
    now = clock.now()
    if now >= offer.start:
        began = stamp(offer.start, site.zone)
        raise Conflict(f"The period began at {began}. An acceptance can be denied only before that ({DENIAL}).")
    acceptance.denied_at = now
    acceptance.denial_ground = ground
    acceptance.denial_reason = reason
    acceptance.save(update_fields=["denied_at", "denial_ground", "denial_reason"])
    offer.filled_kw -= acceptance.kw
    offer.save(update_fields=["filled_kw"])
    acceptance.offer = offer
    summary = f"Denied the {number(acceptance.kw)} kW of {site} on offer {offer.pk}: {rules.DENIAL_GROUNDS[ground]}."
    audit.record(actor, "acceptance.denied", acceptance, site, summary, reason, now)
    # Other commitments of the site may have had their reference intervals in this period.
    changes.note_change(site.pk, summary, offer.period)
    alerts.denied(acceptance)
    return acceptance
