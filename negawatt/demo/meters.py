"""The demo's made-up meters, which report believable loads and reduce them as their sites have committed."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, tzinfo

import numpy as np
from numpy.typing import NDArray

from accounts import changes, clock
from baselines.methods.shapes import slot_of
from common.db import advisory_lock
from common.times import DAY, Period, at_clock, floor_to
from exchange.calls.handlers import handler_of
from exchange.models import Acceptance, Call
from metering.calendars import is_business_day
from metering.models import Batch, Channel, Meter
from metering.operations import meters
from metering.queries import loads
from metering.series import MICRO, Series
from negawatt.demo.cast import ALL_PLANTS, BILLED_PLANTS, OPENING_NOTE, SITE_IN_TROUBLE, UTILITY, Plant
from tariffs.rules.calls import DECLINE

Floats = NDArray[np.float64]
_SOURCE = "a made-up meter"
_REACTIVE = [*BILLED_PLANTS, "nipsco-831", "alliant-damp"]


def number_of(index: int) -> str:
    return f"DEMO-{1001 + index}"


def _meters() -> Iterator[tuple[int, Plant, Meter]]:
    by_number = {
        meter.number: meter for meter in Meter.objects.filter(utility__name=UTILITY).select_related("utility", "site")
    }
    return (
        (index, plant, by_number[number_of(index)])
        for index, plant in enumerate(ALL_PLANTS)
        if number_of(index) in by_number
    )


def hold_all() -> None:
    """For a transaction that reports for every meter. Locking as it went could deadlock with a worker."""
    rows = Meter.objects.filter(utility__name=UTILITY).order_by("pk").select_for_update(no_key=True, of=["self"])
    changes.lock_sites({meter.site_id for meter in rows} - {None})


def report(falling_short: Collection[Acceptance | Call] = (), plants: Collection[Plant] = ALL_PLANTS) -> int:
    """Fill each meter's readings up to now, and return how many were added.

    The acceptances and calls in `falling_short` give up halfway through their period.
    """
    now = floor_to(clock.now())
    added = 0
    for index, plant, meter in _meters():
        if plant not in plants:
            continue
        zone = meter.utility.zone
        dates = loads.stored_dates(meter)
        first = (now - plant.history_days * DAY).date()
        period = Period(at_clock(dates[1] if dates else first, zone), now)
        if period.start < period.end:
            kw = np.concatenate([_day_kw(index, plant, day, zone) for day in period.days(zone)])[: period.minutes // 15]
            _reduce(kw, meter, period, falling_short)
            added += _store(meter, _readings(period, np.maximum(kw, 0.02 * plant.peak_kw)))
    return added


def keep_reporting() -> None:
    """The sweep. It leaves alone a meter that a visitor has given readings, or that the clock has left far behind."""
    now = floor_to(clock.now())
    taken_over = set(Batch.objects.exclude(source=_SOURCE).values_list("meter", flat=True))
    plants = {meter.site: plant for _, plant, meter in _meters() if meter.site and meter.pk not in taken_over}
    recent = loads.loads_to_show(list(plants), Period(now - 2 * DAY, now))
    due = [plant for site, plant in plants.items() if recent[site.pk].count and not recent[site.pk].known[-1]]
    with advisory_lock("demo meters") as is_mine:
        if is_mine and due:
            report(plants=due)


def report_days(usernames: Collection[str], days: Sequence[date]) -> None:
    """Single days of the further past."""
    for index, plant, meter in _meters():
        if plant.username in usernames:
            zone = meter.utility.zone
            parts = [_readings(Period.of_day(day, zone), _day_kw(index, plant, day, zone)) for day in days]
            _store(meter, Series.unknown(Period.of_days(min(days), max(days), zone), 15).overlaid(parts))


def report_extras(month: date) -> None:
    """What only bills need: a month's reactive energy, and the output of the customers' own generators."""
    for meter in Meter.objects.filter(utility__name=UTILITY).select_related("utility", "site"):
        period = Period.of_days(month - DAY, month + 31 * DAY, meter.utility.zone)
        period = Period(period.start, min(period.end, floor_to(clock.now())))
        if meter.is_other:
            kind = Channel.Kind.LOAD
            kw = np.full(period.minutes // 15, 400.0)
        elif meter.site and meter.site.customer.sites.filter(enrolments__program__in=_REACTIVE).exists():
            kind = Channel.Kind.REACTIVE
            kw = np.asarray(loads.meter_load(meter, period).values * 4 * 0.3 / MICRO)
        else:
            continue
        meters.store_readings(None, meter, {kind: _readings(period, kw)}, _SOURCE)


def _readings(period: Period, kw: Floats) -> Series:
    return Series.of(period.start, 15, np.rint(kw * 250).astype(np.int64) * 1000)


def _store(meter: Meter, readings: Series) -> int:
    # Readings that a visitor has uploaded are left as they are.
    fresh = readings.where(~loads.meter_load(meter, readings.period).known)
    return meters.store_readings(None, meter, {Channel.Kind.LOAD: fresh}, _SOURCE)[Channel.Kind.LOAD].added


def _is_in_trouble(call: Call) -> bool:
    return call.event.note == OPENING_NOTE and call.site.name == SITE_IN_TROUBLE


def _reduce(kw: Floats, meter: Meter, period: Period, falling_short: Collection[Acceptance | Call]) -> None:
    grid = Series.unknown(period, 15)

    def shed(commitment: Acceptance | Call, during: Period, amount_kw: Floats | float) -> None:
        places = np.arange(grid.index(during.start), grid.index(during.end))
        share = np.full(len(places), 1.04)
        if commitment in falling_short:
            share[len(share) // 2 :] = 0.3
        elif isinstance(commitment, Call) and _is_in_trouble(commitment):
            share[2:] = 0.72
        inside = (places >= 0) & (places < len(kw))
        kw[places[inside]] -= (share * amount_kw)[inside]

    for acceptance in Acceptance.objects.during(period).filter(site=meter.site):
        shed(acceptance, acceptance.offer.period, float(acceptance.kw))
    for call in Call.objects.binding(period).filter(site=meter.site).exclude(response=DECLINE):
        standing = handler_of(call.event.rules).standing(call.enrolment, call.period)
        if call.event.rules.is_voluntary:
            shed(call, call.period, float(call.response_kw or standing.offered_kw or 0))
        elif standing.levels_kw and not call.buys_through:
            others_kw = sum(plant.peak_kw for plant in ALL_PLANTS if plant.site in map(str, call.enrolment.sites[1:]))
            usual_kw = kw[np.clip(np.arange(grid.index(call.start), grid.index(call.end)), 0, len(kw) - 1)]
            shed(call, call.period, np.maximum(usual_kw + others_kw - float(min(standing.levels_kw)), 0))


def _day_kw(index: int, plant: Plant, day: date, zone: tzinfo) -> Floats:
    """The same for a plant and a day however often it is asked for."""
    random = np.random.default_rng([index, day.toordinal()])
    period = Period.of_day(day, zone)
    slots = (
        np.arange(96) if period.minutes == 24 * 60 else np.array([slot_of(start, zone) for start in period.starts()])
    )
    hours = slots / 4
    (opens, closes) = plant.shifts
    working = (
        np.clip(np.minimum(hours - opens + 1, closes - hours), 0, 1) if closes - opens < 24 else np.ones_like(hours)
    )
    level = plant.idle + (1 - plant.idle) * working
    if not is_business_day(day):
        level = np.minimum(level, plant.weekend)
    afternoon = 1 + 0.04 * np.sin((hours - 9) / 24 * 2 * np.pi)
    noise = random.normal(1, 0.01) * random.normal(1, plant.roughness / 2, len(hours))
    return np.asarray(plant.peak_kw * 0.93 * level * afternoon * noise)
