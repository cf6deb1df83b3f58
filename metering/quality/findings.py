"""Keeping a meter's findings in step with its readings, and accepting them."""

import hashlib
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from accounts import audit, changes, clock
from accounts.models import Site, User
from common.errors import Conflict
from common.times import DAY, HOUR, Period
from metering.models import Channel, Finding, Meter
from metering.operations.merging import Plan
from metering.quality import validation
from metering.quality.validation import Suspicion
from metering.queries import loads, service
from metering.series import Series

HABITS = 28 * DAY
MOST_PER_IMPORT = 2000


def blocking(site: Site, periods: Sequence[Period]) -> QuerySet[Finding]:
    return Finding.objects.blocking(*periods).filter(meter__site=site, meter__is_other=False).select_related("meter")


def _fingerprint(series: Series, period: Period) -> str:
    return hashlib.sha256(series.window(period).values.tobytes()).hexdigest()


def _trusted(meter: Meter, stored: Series) -> Series:
    """Without the readings whose unit is in doubt."""
    for doubted in meter.findings.overlapping([stored.period]).filter(kind=Finding.Kind.UNIT, accepted_at=None):
        stored = stored.where(~service.touches(stored, doubted.period))
    return stored


def judge(meter: Meter, channel: Channel, plan: Plan, incoming: Series) -> tuple[Series, list[Suspicion]]:
    """The readings in service as the plan would leave them, and what looks wrong in the days that it changes."""
    zone = meter.utility.zone
    minutes = incoming.interval_minutes
    around = Period.of_days(plan.days[0].day - HABITS, plan.days[-1].day + HABITS, zone)
    stored = service.only(loads.channel_series(channel, around, minutes), meter.service)
    new = _days_at(plan, minutes) if plan.replaced_days else [incoming]
    after = service.only(stored.overlaid(new), meter.service)
    found = [each for each in validation.suspicions(after) if each.period.overlaps(plan.period)]
    served = service.cut(incoming, meter.service)
    unit = validation.wrong_unit(served, _trusted(meter, stored)) if served else None
    return after, [unit, *found] if unit else found


def _days_at(plan: Plan, minutes: int) -> list[Series]:
    days = [stored.series for stored in plan.days if minutes % stored.series.interval_minutes == 0]
    return [day.summed(minutes, day.period) for day in days]


def renew(meter: Meter, channel: Channel, plan: Plan, incoming: Series) -> None:
    """Call this with the meter locked, before the plan is written."""
    after, suspicions = judge(meter, channel, plan, incoming)
    kept = set()
    lapsed = []
    for old in meter.findings.overlapping([plan.period]):
        fits = not (old.start - after.start) % after.step and not (old.end - after.start) % after.step
        if old.kind == Finding.Kind.UNIT and not (incoming.start <= old.start and old.end <= incoming.period.end):
            continue  # Mending part of a file in the wrong unit does not mend the rest.
        if old.accepted_at and fits and old.fingerprint == _fingerprint(after, old.period):
            kept.add((old.kind, old.period))
        else:
            lapsed.append(old.pk)
    meter.findings.filter(pk__in=lapsed).delete()
    _add(meter, after, [each for each in suspicions if (each.kind, each.period) not in kept])


def _add(meter: Meter, readings: Series, suspicions: list[Suspicion], accepted: Sequence[Finding] = ()) -> None:
    """One that lies within an `accepted` finding of its kind is accepted too."""

    def accepted_at(new: Suspicion) -> datetime | None:
        covering = (old for old in accepted if old.kind == new.kind and not service.without(new.period, old.period))
        return next((old.accepted_at for old in covering), None)

    # A meter that idles at zero each night would otherwise bury the few findings that matter.
    suspicions = sorted(suspicions, key=lambda each: not each.blocks)
    Finding.objects.bulk_create(
        Finding(
            meter=meter,
            kind=each.kind,
            start=each.period.start,
            end=each.period.end,
            detail=each.detail,
            blocks=each.blocks,
            fingerprint=_fingerprint(readings, each.period),
            accepted_at=accepted_at(each),
        )
        for place, each in enumerate(suspicions)
        if each.blocks or place < MOST_PER_IMPORT
    )


def follow_service(meter: Meter, changed: Period) -> None:
    """Judge the readings around a time that has entered or left the meter's service. Call this with it locked."""
    zone = meter.utility.zone
    stored_dates = loads.stored_dates(meter)
    if not stored_dates or not (stored := service.shared(changed, Period.of_days(*stored_dates, zone))):
        return
    # A run that ended with the service may now go on.
    near = Period(stored.start - HOUR, stored.end + HOUR)
    old = list(meter.findings.overlapping([near]))
    days = Period.spanning([near, *(each.period for each in old)]).days(zone)
    channel = meter.channels.get(kind=Channel.Kind.LOAD)
    around = Period.of_days(days[0] - HABITS, days[-1] + HABITS, zone)
    served_days = (max(days[0], meter.first_date or days[0]), min(days[-1], meter.last_date or days[-1]))
    minutes = loads.stored_minutes(channel, *served_days)
    readings = service.only(loads.channel_series(channel, around, minutes), meter.service)
    found = [each for each in validation.suspicions(readings) if each.period.overlaps(near)]
    trusted = _trusted(meter, readings)
    doubted_units = [each.period for each in old if each.kind == Finding.Kind.UNIT]
    for period in service.joined([stored, *doubted_units]):
        served = service.shared(period, meter.service)
        part = service.cut(readings, served) if served else None
        if part and (unit := validation.wrong_unit(part, trusted.where(~service.touches(trusted, period)))):
            found.append(unit)
    meter.findings.filter(pk__in=[each.pk for each in old]).delete()
    _add(meter, readings, found, [each for each in old if each.accepted_at])


@transaction.atomic
def accept(actor: User, finding: Finding, *, reason: str) -> Finding:
    """The readings are right as they are."""
    meter = Meter.objects.select_for_update(no_key=True).get(pk=finding.meter_id)
    finding.accepted_at = clock.now()
    if not Finding.objects.filter(pk=finding.pk, accepted_at=None).update(accepted_at=finding.accepted_at):
        raise Conflict("These readings have already been accepted or replaced.")
    summary = (
        f"Accepted the readings of meter {meter.number}, {finding.period.describe(meter.utility.zone)}: {finding}."
    )
    audit.record(actor, "readings.accepted", meter, meter.site, summary, reason)
    cause = f"The readings of meter {meter.number} were checked and found right: {reason}"
    changes.note_change(meter.site_id, cause, finding.period)
    return finding
