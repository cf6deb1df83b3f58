"""Proposing and agreeing on other days, or on a Negotiated Load Shape."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts import audit, changes, clock
from accounts.models import Site, User
from baselines.methods.shapes import Shape, day_readings
from baselines.models import ShapeProposal
from common.errors import Conflict, Refused
from common.times import DAY, Period, at_clock, stamp
from metering.queries import loads

Kind, State = ShapeProposal.Kind, ShapeProposal.State
MOST_DAYS = 60


def in_force(site: Site, day: date) -> ShapeProposal | None:
    """For offers that start on `day`: the last agreement made that covers it."""
    agreed = site.shape_proposals.filter(state=State.AGREED).order_by("-decided_at", "-pk")
    return next((proposal for proposal in agreed if proposal.covers(day)), None)


def shape_of(proposal: ShapeProposal) -> Shape | None:
    if proposal.kind == Kind.NEGOTIATED:
        return Shape.entered(proposal.shape_kw)
    if proposal.kind == Kind.DAYS:
        site = proposal.site
        load = loads.site_load(site, [Period.of_day(day, site.zone) for day in proposal.days])
        return Shape.average(load, proposal.days, site.zone)
    return None


def _check_days(site: Site, days: Sequence[date]) -> None:
    if not 1 <= len(days) <= MOST_DAYS:
        raise Refused(f"Name from 1 to {MOST_DAYS} days to average.", "days")
    if len(set(days)) < len(days):
        raise Refused("A day is named twice.", "days")
    for day in days:
        if gaps := day_readings(loads.site_load(site, [Period.of_day(day, site.zone)]), day, site.zone).gaps():
            raise Refused(
                f"{day} cannot be averaged: its readings are missing from {stamp(gaps[0].start, site.zone)}.", "days"
            )


@transaction.atomic
def propose(
    actor: User,
    *,
    site: Site,
    kind: str,
    first_date: date,
    reason: str,
    last_date: date | None = None,
    days: Sequence[date] = (),
    shape_kw: Sequence[Decimal] = (),
) -> ShapeProposal:
    if last_date and last_date < first_date:
        raise Refused("The last date cannot be before the first.", "last_date")
    if kind == Kind.DAYS:
        _check_days(site, days)
    elif days:
        raise Refused("Days belong only in a proposal of other days.", "days")
    if kind == Kind.NEGOTIATED:
        try:
            Shape.entered(shape_kw)
        except Refused as refusal:
            raise Refused(str(refusal), "shape_kw") from None
    elif shape_kw:
        raise Refused("Values belong only in a Negotiated Load Shape.", "shape_kw")
    proposal = ShapeProposal.objects.create(
        site=site,
        kind=kind,
        days=sorted(days),
        shape_kw=list(shape_kw),
        first_date=first_date,
        last_date=last_date,
        reason=reason,
        by_utility=actor.is_utility_staff,
        proposed_by=actor,
        proposed_at=clock.now(),
    )
    audit.record(
        actor, "shape.proposed", proposal, site, f"Proposed for {site}, {proposal.applies}: {proposal}.", reason
    )
    return proposal


@transaction.atomic
def decide(actor: User, proposal: ShapeProposal, state: str, reason: str = "") -> ShapeProposal:
    """The other side agrees or declines. The side that proposed can only withdraw."""
    site = changes.lock_site(proposal.site_id)
    proposal.refresh_from_db()
    if proposal.state != State.PROPOSED:
        raise Conflict(f"This proposal has already been {proposal.state}.")
    if proposal.awaits(actor) == (state == State.WITHDRAWN):
        raise Conflict(
            "Only the side that made a proposal can withdraw it."
            if state == State.WITHDRAWN
            else "It is for the other side to agree to this proposal or decline it."
        )
    proposal.state = state
    proposal.decided_at = clock.now()
    proposal.save(update_fields=["state", "decided_at"])
    summary = f"{proposal.get_state_display()} for {site}, {proposal.applies}: {proposal}."
    audit.record(actor, f"shape.{state}", proposal, site, summary, reason)
    if state == State.AGREED:
        end = at_clock(proposal.last_date + DAY, site.zone) if proposal.last_date else changes.ALL_TIME.end
        changes.note_change(site.pk, summary, Period(at_clock(proposal.first_date, site.zone), end))
    return proposal
