"""Operations on meters and their readings."""

from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from itertools import groupby
from types import EllipsisType

from django.db import transaction

from accounts import audit, changes
from accounts.models import Site, User
from accounts.operations.directory import lock_utility
from common.errors import Refused
from common.times import DAY, MINUTE, Period, at_clock, floor_to, instant
from metering.models import OPENADR_PREFIX, Batch, Channel, Meter
from metering.operations import batches, merging
from metering.operations.batches import Origin
from metering.quality import findings
from metering.queries import meter_numbers, service
from metering.series import Series

# A site's id, the cause that its customer is given, and the time that is affected.
Change = tuple[int, str, Period]


@transaction.atomic
def save_meter(
    actor: User | None,
    meter: Meter | None = None,
    *,
    site: Site,
    number: str,
    first_date: date | None = None,
    last_date: date | None = None,
    is_other: bool = False,
    start_time: time | EllipsisType | None = ...,
    end_time: time | EllipsisType | None = ...,
    reason: str = "",
) -> Meter:
    """With a time of None, the whole day is in service. A time that is left out stays as long as its date does."""
    if first_date and last_date and last_date < first_date:
        raise Refused("The last day of service cannot be before the first.", "last_date")
    lock_utility(site.utility)
    meter = meter or Meter(site=site, utility=site.utility)
    meter_numbers.lock_holders([meter, Meter(utility=site.utility, number=number)])
    if meter.pk:
        meter.refresh_from_db()
    starts_at = _edge(meter, "start_time", first_date, start_time)
    ends_at = _edge(meter, "end_time", last_date, end_time)
    note(place(actor, meter, number=number, starts_at=starts_at, ends_at=ends_at, is_other=is_other, reason=reason))
    return meter


def _edge(meter: Meter, field: str, day: date | None, clock: time | EllipsisType | None) -> datetime | None:
    """The instant at which the service is to start or end."""
    is_start = field == "start_time"
    zone = meter.utility.zone
    old_day, old_edge = (meter.first_date, meter.starts_at) if is_start else (meter.last_date, meter.ends_at)
    is_same_time = clock is ... or clock == getattr(meter, field)
    if day == old_day and is_same_time:
        return old_edge
    if day is None:
        if clock and not is_same_time:
            raise Refused("Give the day as well as the time.", field)
        return None
    if not isinstance(clock, time):
        return at_clock(day if is_start else day + DAY, zone)
    try:
        return on_quarter_hour(instant(datetime.combine(day, clock), zone), field)
    except Refused as refusal:
        raise Refused(str(refusal), field) from None


def on_quarter_hour(moment: datetime, field: str) -> datetime:
    if moment != floor_to(moment):
        raise Refused("A meter's service starts and ends at a quarter hour, such as 12:00 or 12:15.", field)
    return moment


def place(
    actor: User | None,
    meter: Meter,
    *,
    number: str,
    starts_at: datetime | None,
    ends_at: datetime | None,
    is_other: bool,
    reason: str = "",
) -> list[Change]:
    """Give a new or stored meter this number and service. The caller locks the utility and meters, and calls `note`."""
    site = meter.site
    zone = meter.utility.zone
    values = {
        "number": number,
        "is_other": is_other,
        "starts_at": starts_at,
        "ends_at": ends_at,
        "first_date": starts_at.astimezone(zone).date() if starts_at else None,
        "last_date": (ends_at - MINUTE).astimezone(zone).date() if ends_at else None,
    }
    old = Meter.objects.filter(pk=meter.pk).first() if meter.pk else None
    new = Meter(site=site, utility=meter.utility, **values)
    _check(old, new)
    if old and _described(old) == _described(new):
        return []
    for name, value in values.items():
        setattr(meter, name, value)
    meter.save()
    if old:
        action = "meter.changed"
        summary = f"Changed meter {number}: {audit.describe_changes(_described(old), _described(new))}."
    else:
        action = "meter.created"
        summary = f"Added meter {number} to {site}{f', in service {new.service_text}' if new.service_text else ''}."
    audit.record(actor, action, meter, site, summary, reason)

    gained = service.without(new.service, old.service) if old else [new.service]
    lost = service.without(old.service, new.service) if old else []
    for period in gained + lost:
        findings.follow_service(meter, period)
    is_renumbered = old and old.number != number
    for period in [new.service] if is_renumbered else gained:
        _collect_strays(actor, meter, period)
    affected = gained + lost
    if old and (old.number, old.is_other) != (number, is_other):
        affected = service.joined([old.service, new.service])
    return [(site.pk, because(_cause(old, new), reason), period) for period in affected]


def _described(meter: Meter) -> dict[str, str]:
    return {
        "number": meter.number,
        "service": f"“{meter.service_text or 'always'}”",
        "part of the site's load": "no" if meter.is_other else "yes",
    }


def _cause(old: Meter | None, new: Meter) -> str:
    if old and old.number != new.number:
        return f"Meter {old.number} is now on record as meter {new.number}"
    if old and old.is_other != new.is_other:
        return f"{new} {'no longer counts' if new.is_other else 'now counts'} toward the site's load"
    return f"{new} is now on record as in service {new.service_text or 'throughout'}"


def because(what: str, reason: str) -> str:
    return f"{what}: {reason}" if reason else f"{what}."


def note(news: list[Change]) -> None:
    """Call this last, since it locks the sites."""
    for site_id, cause, period in sorted(news):
        changes.note_change(site_id, cause, period)


def _check(old: Meter | None, new: Meter) -> None:
    if new.service.end <= new.service.start:
        raise Refused("The service must end after it starts.", "end_time")
    own_id = old.pk if old else 0
    for holder in meter_numbers.holders(new.utility_id, new.number).exclude(pk=own_id):
        if holder.service.overlaps(new.service) or holder.is_openadr:
            when = f", in service {holder.service_text}" if holder.service_text else ""
            advice = "" if holder.is_openadr else " It can be used again from the end of that meter's service."
            raise Refused(f"{holder.site} already has a meter with this number{when}.{advice}", "number")
    # An OpenADR meter is known by its number, and measures the whole site over again.
    is_reserved = new.number.lower().startswith(OPENADR_PREFIX.lower())
    if is_reserved != new.is_openadr or (old and old.is_openadr != new.is_openadr):
        raise Refused(f"Numbers that begin with {OPENADR_PREFIX} are Negawatt's own, and cannot change.", "number")
    for other in [] if new.is_other else new.site.meters.filter(is_other=False).exclude(pk=own_id):
        if (new.is_openadr or other.is_openadr) and new.service.overlaps(other.service):
            raise Refused(f"With {other} in service on the same days, the site's load would be counted twice.")


def _collect_strays(actor: User | None, meter: Meter, period: Period) -> None:
    """Readings that came before the meter was known to have its number end up where they would go today."""
    origin = Origin(actor, "the readings already stored under this number")
    for kind, days in meter_numbers.strays(meter, period).items():
        # Days of one interval length are stored together, so that they are judged as one file would be.
        for _, alike in groupby(days, key=lambda day: day.interval_minutes):
            parts = list(alike)
            grid = Series.unknown(Period.spanning([part.period for part in parts]), parts[0].interval_minutes)
            _store(meter, {kind: grid.overlaid(parts)}, origin)


def channel_of(meter: Meter, kind: str) -> Channel:
    """Unsaved, if the meter has no such readings yet."""
    return meter.channels.filter(kind=kind).first() or Channel(utility=meter.utility, meter=meter, kind=kind)


def store_readings(
    actor: User | None, meter: Meter, readings: Mapping[str, Series], source: str, *, reason: str = ""
) -> dict[str, merging.Plan]:
    """Store a series for each kind of channel, as new versions of the days that differ."""
    return store_many({meter: readings}, Origin(actor, source, reason))[meter]


@transaction.atomic
def store_many(
    by_meter: Mapping[Meter, Mapping[str, Series]], origin: Origin, on_progress: Callable[[float], None] | None = None
) -> dict[Meter, dict[str, merging.Plan]]:
    rows = Meter.objects.filter(pk__in=[meter.pk for meter in by_meter]).select_related("utility", "site")
    # As they are now, since a service may have changed while this waited.
    locked = {row.pk: row for row in rows.order_by("pk").select_for_update(no_key=True, of=["self"])}
    results = {}
    news = []
    for done, (meter, readings) in enumerate(by_meter.items()):
        if on_progress:
            on_progress((done + 0.3) / len(by_meter))
        results[meter], batch = _store(locked[meter.pk], readings, origin)
        news += _news_of(locked[meter.pk], batch) if batch else []
    # Last, so that a long import does not keep a site from accepting an offer.
    note(news)
    return results


def _store(
    meter: Meter, readings: Mapping[str, Series], origin: Origin
) -> tuple[dict[str, merging.Plan], Batch | None]:
    channels = {kind: channel_of(meter, kind) for kind in readings}
    plans = {
        kind: merging.plan(channels[kind], series, keep_measured=origin.upload is not None)
        for kind, series in readings.items()
    }
    if Channel.Kind.LOAD in plans and plans[Channel.Kind.LOAD].days:
        # Judged before it is written, while the store still shows what the meter was like without it.
        findings.renew(meter, channels[Channel.Kind.LOAD], plans[Channel.Kind.LOAD], readings[Channel.Kind.LOAD])
    batch = batches.write(origin, [(channels[kind], plan) for kind, plan in plans.items()])
    if batch:
        is_in_service = Period.of_days(batch.first_date, batch.last_date, meter.utility.zone).overlaps(meter.service)
        owner = meter.site if is_in_service else meter.utility
        audit.record(origin.actor, "readings.stored", meter, owner, f"{meter}: {batch}.", origin.reason)
    return plans, batch


def _news_of(meter: Meter, batch: Batch) -> list[Change]:
    zone = meter.utility.zone
    period = service.shared(Period.of_days(batch.first_date, batch.last_date, zone), meter.service)
    if not period:
        return []
    days = period.days(zone)
    when = f"{days[0]}" if len(days) == 1 else f"{days[0]} to {days[-1]}"
    what = f"Readings of meter {meter.number} for {when} were {'corrected' if batch.replaced else 'added'}"
    return [(meter.site_id, because(what, batch.reason), period)]
