"""Turning a report's usage into readings of the site's OpenADR meter."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np

from accounts import clock
from common.errors import Conflict, Refused
from common.times import MINUTE, Period, check_year, floor_to
from exchange.openadr import billing, wire
from exchange.openadr.models import OpenAdrClient
from exchange.openadr.wire import Json
from metering.models import Channel, Meter
from metering.operations import meters, storage
from metering.series import INTERVALS_MINUTES, MICRO, Series, add

WHOLE_SITE = "AGGREGATED_REPORT"
LONGEST_SPAN = timedelta(days=35)
# A controller's clock may run a little ahead of ours.
CLOCK_SLACK = timedelta(minutes=2)
MOST_KW = 10_000_000
# In order of preference, each with its default unit first.
_UNITS = {
    "USAGE": {"KWH": Decimal(1), "WH": Decimal("0.001"), "MWH": Decimal(1000)},
    "DEMAND": {"KW": Decimal(1), "W": Decimal("0.001"), "MW": Decimal(1000)},
}
_NOT_ENERGY_USED = ("FORECAST", "PEAK", "ERROR")
_QUARTER_MINUTES = 15


@dataclass(frozen=True)
class Reading:
    period: Period
    micros: int
    is_estimate: bool


def store_usage(client: OpenAdrClient, report_id: str, report: Json, event: Json) -> int:
    """Returns how many intervals became readings. Resources are added up, unless one of them is the whole site."""
    resources = [each for each in report["resources"] if each["resourceName"] == WHOLE_SITE] or report["resources"]
    descriptors = {each["payloadType"]: each for each in report.get("payloadDescriptors", [])}
    now = clock.now()
    by_name: dict[str, list[Reading]] = {}
    for resource in resources:
        if _usage_intervals(resource, descriptors):
            by_name.setdefault(resource["resourceName"], []).extend(_readings(resource, descriptors, event, now))
    periods = [reading.period for readings in by_name.values() for reading in readings]
    if not periods:
        return 0
    span = Period.spanning(periods)
    if span.end - span.start > LONGEST_SPAN:
        raise Refused(f"One report can span {LONGEST_SPAN.days} days at most.")
    meter = billing.ensure_meter(client.site)
    stored = _stored(meter, span.days(client.site.zone))
    minutes = math.gcd(*map(_grid_minutes, periods), *(day.interval_minutes for day in stored))
    for day in stored:
        # Merging two lengths would drop whatever does not fill the longer interval.
        if day.interval_minutes != minutes:
            when = day.start.astimezone(client.site.zone).date()
            raise Conflict(
                f"Usage on {when} was reported in {day.interval_minutes}-minute intervals. Keep to that length."
            )
    total = add([_series(readings, span, minutes) for readings in by_name.values()])
    if any(period.minutes > minutes for period in periods):
        # A share of a longer interval never takes the place of a measured reading.
        before = Series.unknown(span, minutes).overlaid(stored)
        total = total.where(~(total.estimated & before.known & ~before.estimated))
    if total.count:
        source = f"OpenADR {report_id} of “{client}” ({client.client_id})"
        meters.store_readings(None, meter, {Channel.Kind.LOAD: total}, source)
    return total.count


def _stored(meter: Meter, days: Sequence[date]) -> list[Series]:
    channel = meters.channel_of(meter, Channel.Kind.LOAD)
    return [day.series for day in storage.read_days(channel, days[0], days[-1])] if channel.pk else []


def _grid_minutes(period: Period) -> int:
    """Its own length if that is a meter's, and else the quarter hours that it covers."""
    length = period.end - period.start
    if length / MINUTE in INTERVALS_MINUTES and floor_to(period.start, length) == period.start:
        return period.minutes
    if floor_to(period.start) == period.start and floor_to(period.end) == period.end:
        return _QUARTER_MINUTES
    raise Refused(
        f"The interval from {wire.timestamp(period.start)} is not on the clock's grid. Report usage in whole quarter "
        "hours, or in whole minutes that divide an hour."
    )


def _usage_intervals(resource: Json, descriptors: Json) -> dict[int, tuple[str, list[object]]]:
    """By place, the type and the values of the payload that tells what was used."""
    kinds = [
        kind for kind in _UNITS if descriptors.get(kind, {}).get("readingType", "").upper() not in _NOT_ENERGY_USED
    ]
    found = {}
    for place, interval in enumerate(resource["intervals"]):
        payloads = {each["type"]: each["values"] for each in interval["payloads"]}
        if kind := next((kind for kind in kinds if kind in payloads), None):
            found[place] = kind, payloads[kind]
    return found


def _start_of(given: Json) -> datetime | None:
    start = given.get("start")
    return datetime.fromisoformat(start) if start and not wire.follows_on(start) else None


def _periods(resource: Json, event: Json) -> Iterator[Period]:
    """What an interval leaves out comes from the resource's default, or else from the event's interval of its id.

    One with no start follows the one before it. Those that repeat an id and give no times share that interval equally.
    """
    default = resource.get("intervalPeriod", {})
    of_event = {each["id"]: each["intervalPeriod"] for each in event["intervals"]}
    repeats = Counter(interval["id"] for interval in resource["intervals"])
    following = _start_of(default)
    last_id = None
    for interval in resource["intervals"]:
        own = interval.get("intervalPeriod", {})
        asked = of_event.get(interval["id"], {})
        follows = "start" in default or "start" in own or interval["id"] == last_id
        start = _start_of(own) or (following if follows else None) or _start_of(asked) or following
        duration = own.get("duration") or default.get("duration")
        if start is None or not (duration or asked):
            raise Refused(f"Interval {interval['id']} needs a start and a duration in an intervalPeriod.")
        check_year(start)
        length = wire.length_of(duration) if duration else wire.length_of(asked["duration"]) / repeats[interval["id"]]
        if length > LONGEST_SPAN:
            raise Refused(f"An interval of a report cannot last {duration}.")
        following = start + length
        last_id = interval["id"]
        yield Period(start, following)


def _marks(interval: Json, count: int) -> list[list[object]]:
    """For each of its values, what is said of its quality and of the resource's state. Those can be packed too."""
    lists = [each["values"] for each in interval["payloads"] if each["type"] in ("DATA_QUALITY", "OPERATING_STATE")]
    return [
        [mark for each in lists for mark in ([each[place]] if len(each) == count else each)] for place in range(count)
    ]


def _readings(resource: Json, descriptors: Json, event: Json, now: datetime) -> Iterator[Reading]:
    """Several values in one payload divide its interval equally."""
    periods = list(_periods(resource, event))
    for place, (kind, values) in _usage_intervals(resource, descriptors).items():
        whole = periods[place]
        descriptor = descriptors.get(kind, {})
        values = values or [None]
        if (length := (whole.end - whole.start) / len(values)) < MINUTE:
            raise Refused(f"The interval from {wire.timestamp(whole.start)} is not on the clock's grid of minutes.")
        for part, marks in enumerate(_marks(resource["intervals"][place], len(values))):
            if any(mark in ("MISSING", "BAD", "ERROR") for mark in marks):
                continue
            period = Period(whole.start + part * length, whole.start + (part + 1) * length)
            kwh = _kwh(kind, values[part], descriptor, period)
            # A later one cannot have been measured yet.
            if period.end <= now + CLOCK_SLACK:
                yield Reading(period, round(kwh * MICRO), "ESTIMATED" in (*marks, descriptor.get("readingType")))


def _kwh(kind: str, value: object, descriptor: Json, period: Period) -> Decimal:
    units = _UNITS[kind]
    hours = Decimal((period.end - period.start).total_seconds()) / 3600
    factor = units.get(descriptor.get("units", next(iter(units))).upper())
    if factor is None:
        raise Refused(f"The units of {kind} must be one of {', '.join(units)}.")
    if type(value) not in (int, float):
        raise Refused(f"The values of a {kind} payload must be numbers.")
    kwh = Decimal(str(value)) * factor * (hours if kind == "DEMAND" else 1)
    if not 0 <= kwh <= MOST_KW * hours:
        raise Refused(f"{kind} cannot be negative, or more than an average of {MOST_KW:,} kW.")
    return kwh


def _series(readings: list[Reading], span: Period, minutes: int) -> Series:
    """A longer reading is spread evenly. How it really ran is not known, so its parts are estimates."""
    grid = Series.unknown(span, minutes)
    values = np.zeros(len(grid), np.int64)
    known = np.zeros(len(grid), bool)
    estimated = np.zeros(len(grid), bool)
    for reading in readings:
        first = grid.index(reading.period.start)
        count = reading.period.minutes // minutes
        places = slice(first, first + count)
        if known[places].any():
            raise Refused(f"A resource has two values for {wire.timestamp(reading.period.start)}.")
        share, rest = divmod(reading.micros, count)
        values[places] = share + (np.arange(count) < rest)
        known[places] = True
        estimated[places] = reading.is_estimate or count > 1
    return replace(grid, values=values, known=known, estimated=estimated)
