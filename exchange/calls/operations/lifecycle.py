"""An event's life: draft, called, under way, ended, settled; with amend, extend, end early and cancel.

Each operation holds the event and then its sites, is audited, and alerts those affected in the same transaction.
"""

from collections.abc import Collection, Sequence
from copy import copy
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from accounts import audit, changes, clock
from accounts.models import Site, User
from common.amounts import counted, rate_usd
from common.errors import Conflict, Refused
from common.times import QUARTER_HOUR, Period, floor_to, stamp
from exchange import in_force
from exchange.calls import alerts
from exchange.calls.models import Call, Event, PeriodChange
from exchange.calls.operations import repricing
from exchange.calls.queries import eligibility
from exchange.calls.queries.timeline import Timeline
from notifications import live
from tariffs.models import ContractVersion, Enrolment

State = Event.State


def lock(event: Event, *states: Event.State, verb: str = "changed") -> tuple[Event, datetime]:
    """The event as it now is, and the time, read once the lock is held."""
    event = Event.objects.select_for_update(no_key=True, of=["self"]).select_related("utility").get(pk=event.pk)
    now = clock.now()
    if states and (state := event.state_at(now)) not in states:
        raise Conflict(
            f"This event is {'a draft' if state == State.DRAFT else state.label.lower()}, so it cannot be {verb}."
        )
    return event, now


def _lock_sites(event: Event) -> None:
    """All that could be called, so that none accepts an offer or takes another call meanwhile."""
    contracts = Enrolment.objects.filter(program=event.rules.program, site__customer__utility=event.utility)
    versions = ContractVersion.objects.filter(enrolment__in=contracts)
    is_premise = Q(pk__in=contracts.values("premises")) | Q(pk__in=versions.values("premises"))
    changes.lock_sites(Site.objects.filter(Q(pk__in=contracts.values("site")) | is_premise).values("pk"))


def record(
    actor: User | None, action: str, event: Event, verb: str, reason: str = "", now: datetime | None = None
) -> None:
    price = "" if event.price is None else f", at {rate_usd(event.price)}/kWh"
    audit.record(
        actor,
        f"event.{action}",
        event,
        event.utility,
        f"{verb} {event}: {event.period.describe(event.utility.zone)}{price}.",
        reason,
        now,
    )
    live.announce_to_staff(event.utility, {"topic": "event"})


@transaction.atomic
def draft(
    actor: User,
    *,
    kind: str,
    start: datetime,
    end: datetime,
    price: Decimal | None = None,
    note: str = "",
    is_drill: bool = False,
    sites: Collection[Site] = (),
    request_key: str = "",
) -> Event:
    """Nobody is told of a draft. Its notice is checked when it is called."""
    if request_key:
        User.objects.select_for_update(no_key=True, of=["self"]).get(pk=actor.pk)
        if first := Event.objects.filter(created_by=actor, request_key=request_key).first():
            if (first.kind, first.start, first.end, first.is_drill) != (kind, start, end, is_drill):
                raise Conflict(f"This request was already used for {first}.")
            return first
    event = Event(utility=actor.utility, kind=kind, start=start, end=end, price=price, note=note, is_drill=is_drill)
    event.rules.check_period(event.period, actor.utility.zone)
    event.created_by = actor
    event.request_key = request_key
    event.save()
    event.chosen_sites.set(sites)
    record(actor, "drafted", event, "Drafted")
    return event


@transaction.atomic
def call(actor: User, event: Event) -> Event:
    """Calling twice calls once."""
    event, _ = lock(event)
    if event.state not in (State.DRAFT, State.CANCELLED):
        return event
    event, _ = lock(event, State.DRAFT, verb="called")
    _lock_sites(event)
    now = clock.now()
    chosen = eligibility.choose(event, now, list(event.chosen_sites.all()))
    event.state = State.CALLED
    event.save()
    record(actor, "called", event, f"Called {counted(len(chosen), 'site')} for", event.note, now)
    for candidate in chosen:
        _add_call(actor, event, candidate.enrolment, now)
    return event


def _add_call(actor: User, event: Event, enrolment: Enrolment, now: datetime) -> None:
    copied = {
        "start": event.start,
        "end": event.end,
        "is_drill": event.is_drill,
        "group": event.rules.group or event.kind,
    }
    new = Call(event=event, site=enrolment.site, enrolment=enrolment, notified_at=now, **copied)
    new.known_prices = repricing.prices_of(new)
    new.save()
    _tell(actor, new, "called", event.period, "", now)


def _tell(actor: User, affected: Call, action: str, period: Period, reason: str, now: datetime) -> None:
    summary = f"{alerts.HEADLINES[action]}: {affected}, {affected.period.describe(affected.site.zone)}."
    audit.record(actor, f"call.{action}", affected, affected.site, summary, reason, now)
    alerts.changed(affected, action, reason)
    if not affected.is_drill:
        # An acceptance or a call that this overlaps may be settled differently.
        contracts = in_force.contracts_by_day(affected.enrolment, period)
        premises = {site.pk for day, contract in contracts.items() for site in contract.sites_on(day)}
        for site_id in sorted({affected.site_id, *premises}):
            changes.note_change(site_id, f"{summary} {reason}".strip(), period)


@transaction.atomic
def amend(
    actor: User,
    event: Event,
    *,
    start: datetime,
    end: datetime,
    price: Decimal | None = None,
    note: str = "",
    sites: Sequence[Site] = (),
    reason: str = "",
) -> Event:
    """Before it starts. With no `sites`, a called event keeps those that it has."""
    event, _ = lock(event, State.DRAFT, State.CALLED, verb="amended")
    told = copy(event)
    event.start = start
    event.end = end
    event.price = price
    event.note = note
    if event.state == State.DRAFT:
        event.rules.check_period(event.period, event.utility.zone)
        event.save()
        event.chosen_sites.set(sites)
        record(actor, "amended", event, "Amended the draft of", reason)
        return event
    if not reason:
        raise Refused("Give the reason. The sites will see it.", "reason")
    return _change(actor, event, told, list(sites), "amended", reason)


@transaction.atomic
def extend(actor: User, event: Event, *, end: datetime, reason: str) -> Event:
    event, _ = lock(event, State.CALLED, State.UNDER_WAY, verb="extended")
    if end <= event.end:
        raise Refused(f"The new end must be after the present one, {stamp(event.end, event.utility.zone)}.", "end")
    told = copy(event)
    event.end = end
    return _change(actor, event, told, [], "extended", reason)


@transaction.atomic
def end_early(actor: User, event: Event, *, reason: str, end: datetime | None = None) -> Event:
    """By default at the next quarter hour."""
    event, now = lock(event, State.UNDER_WAY, verb="ended early")
    end = end or floor_to(now) + QUARTER_HOUR
    if not now <= end < event.end:
        span = f"{stamp(now, event.utility.zone)} and {stamp(event.end, event.utility.zone)}"
        raise Refused(f"An early end must be a quarter hour between {span}.", "end")
    told = copy(event)
    event.end = end
    return _change(actor, event, told, [], "shortened", reason)


def _change(actor: User, event: Event, told: Event, sites: list[Site], action: str, reason: str) -> Event:
    _lock_sites(event)
    now = clock.now()
    calls = {each.site_id: each for each in event.calls.filter(released_at=None).select_related("site")}
    sites = sites or [each.site for each in calls.values()]
    is_same = (event.period, event.price, event.note) == (told.period, told.price, told.note)
    if is_same and {site.pk for site in sites} == calls.keys():
        raise Refused("Nothing is different.")
    if action == "shortened":
        event.rules.check_period(event.period, event.utility.zone)
        chosen = {each.site_id: each.enrolment for each in calls.values()}
    else:
        chosen = {each.enrolment.site_id: each.enrolment for each in eligibility.choose(event, now, sites, told)}
    event.revision += 1
    event.save()
    record(actor, action, event, action.capitalize(), reason, now)
    # A voluntary call's price only picks the sites. Each is paid its own.
    is_repriced = event.price != told.price and not event.rules.is_voluntary
    asks_more = is_repriced or event.start < told.start or event.end > told.end
    for site_id, existing in calls.items():
        existing.event = event
        if site_id not in chosen:
            _release(actor, existing, "released", reason, now)
        elif not is_same:
            _update_call(existing, chosen[site_id], asks_more, now)
            _tell(actor, existing, action, Period.spanning([event.period, told.period]), reason, now)
    for site_id in sorted(chosen.keys() - calls.keys()):
        _add_call(actor, event, chosen[site_id], now)
    return event


def _update_call(changed: Call, enrolment: Enrolment, asks_more: bool, now: datetime) -> None:
    event = changed.event
    if changed.period != event.period:
        times = {"old_start": changed.start, "old_end": changed.end, "start": event.start, "end": event.end}
        PeriodChange.objects.create(call=changed, event_revision=event.revision, changed_at=now, **times)
    changed.start = event.start
    changed.end = event.end
    changed.enrolment = enrolment
    if asks_more:
        # Its answers stay on record, but the dispatcher needs to know that it has seen the change.
        changed.acknowledged_at = changed.answered_at = None
    changed.is_declined = Timeline(changed).is_declined
    changed.known_prices = repricing.prices_of(changed)
    changed.save()


def _release(actor: User, released: Call, action: str, reason: str, now: datetime) -> None:
    released.released_at = now
    released.save()
    _tell(actor, released, action, released.period, reason, now)


@transaction.atomic
def cancel(actor: User, event: Event, *, reason: str) -> Event:
    """Before it starts. Once sites may have shed load, it can only be ended early."""
    event, now = lock(event)
    if event.state == State.CANCELLED:
        return event
    if event.state_at(now) == State.UNDER_WAY:
        raise Conflict("This event is under way, so it cannot be cancelled. End it early instead.")
    event, now = lock(event, State.DRAFT, State.CALLED, verb="cancelled")
    _lock_sites(event)
    event.state, event.revision = State.CANCELLED, event.revision + 1
    event.save()
    record(actor, "cancelled", event, "Cancelled", reason, now)
    for each in event.calls.filter(released_at=None).select_related("site"):
        _release(actor, each, "cancelled", reason, now)
    return event


@transaction.atomic
def mark_settled(event: Event) -> None:
    event, now = lock(event)
    if event.state == State.ENDED:
        event.state = State.SETTLED
        event.save()
        record(None, "settled", event, "Settled", now=now)
