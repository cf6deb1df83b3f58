"""Turning a report's usage into readings of the site's OpenADR meter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from accounts import clock
from common.errors import Conflict, Refused
from common.times import MINUTE, Period, check_year, floor_to
from exchange.openadr import billing, wire
from exchange.openadr.models import OpenAdrClient
from exchange.openadr.wire import Json
from metering.models import Channel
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
_NOT_ENERGY_USED = ("FORECAST", "PEAK")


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
    lengths = {period.minutes for period in periods}
    if len(lengths) > 1:
        raise Refused("The usage in one report must have intervals of one length.")
    if span.end - span.start > LONGEST_SPAN:
        raise Refused(f"One report can span {LONGEST_SPAN.days} days at most.")
    total = add([_series(readings, span, min(lengths)) for readings in by_name.values()])
    if total.count:
        _store(client, report_id, total)
    return total.count


def _usage_intervals(resource: Json, descriptors: Json) -> dict[int, tuple[str, list[object]]]:
    """By place, the type and the values of the payload that tells what was used."""
    kinds = [kind for kind in _UNITS if descriptors.get(kind, {}).get("readingType") not in _NOT_ENERGY_USED]
    found = {}
    for place, interval in enumerate(resource["intervals"]):
        payloads = {each["type"]: each["values"] for each in interval["payloads"]}
        if kind := next((kind for kind in kinds if kind in payloads), None):
            found[place] = kind, payloads[kind]
    return found


def _periods(resource: Json, event: Json) -> Iterator[Period]:
    """An interval without times follows the one before it, or else has those of the event's interval of its id."""
    default = resource.get("intervalPeriod", {})
    of_event = {} if default else {each["id"]: each["intervalPeriod"] for each in event["intervals"]}
    following = datetime.fromisoformat(default["start"]) if "start" in default else None
    for interval in resource["intervals"]:
        own = interval.get("intervalPeriod") or of_event.get(interval["id"], {})
        start = datetime.fromisoformat(own["start"]) if "start" in own else following
        duration = own.get("duration") or default.get("duration")
        if start is None or duration is None:
            raise Refused(f"Interval {interval['id']} needs a start and a duration in an intervalPeriod.")
        check_year(start)
        length = wire.length_of(duration)
        if length > LONGEST_SPAN:
            raise Refused(f"An interval of a report cannot last {duration}.")
        following = start + length
        yield Period(start, following)


def _readings(resource: Json, descriptors: Json, event: Json, now: datetime) -> Iterator[Reading]:
    periods = list(_periods(resource, event))
    for place, (kind, values) in _usage_intervals(resource, descriptors).items():
        interval = resource["intervals"][place]
        period = periods[place]
        descriptor = descriptors.get(kind, {})
        quality = [value for each in interval["payloads"] if each["type"] == "DATA_QUALITY" for value in each["values"]]
        if "MISSING" in quality or "BAD" in quality:
            continue
        kwh = _kwh(kind, values, descriptor, period)
        if period.end > now + CLOCK_SLACK:
            continue  # It cannot have been measured yet.
        length = period.end - period.start
        if length / MINUTE not in INTERVALS_MINUTES or floor_to(period.start, length) != period.start:
            raise Refused(
                f"Interval {interval['id']} is not on the clock's grid. Report usage in whole minutes that divide "
                "an hour, such as PT15M from a quarter hour."
            )
        yield Reading(period, round(kwh * MICRO), "ESTIMATED" in (*quality, descriptor.get("readingType")))


def _kwh(kind: str, values: list[object], descriptor: Json, period: Period) -> Decimal:
    units = _UNITS[kind]
    hours = Decimal((period.end - period.start).total_seconds()) / 3600
    factor = units.get(descriptor.get("units", next(iter(units))).upper())
    if factor is None:
        raise Refused(f"The units of {kind} must be one of {', '.join(units)}.")
    if len(values) != 1 or type(values[0]) not in (int, float):
        raise Refused(f"A {kind} payload must have exactly one number.")
    kwh = Decimal(str(values[0])) * factor * (hours if kind == "DEMAND" else 1)
    if not 0 <= kwh <= MOST_KW * hours:
        raise Refused(f"{kind} cannot be negative, or more than an average of {MOST_KW:,} kW.")
    return kwh


def _series(readings: list[Reading], span: Period, minutes: int) -> Series:
    grid = Series.unknown(span, minutes)
    values = np.zeros(len(grid), np.int64)
    known = np.zeros(len(grid), bool)
    estimated = np.zeros(len(grid), bool)
    for reading in readings:
        place = grid.index(reading.period.start)
        if known[place]:
            raise Refused(f"A resource has two values for {wire.timestamp(reading.period.start)}.")
        values[place] = reading.micros
        known[place] = True
        estimated[place] = reading.is_estimate
    return replace(grid, values=values, known=known, estimated=estimated)


def _store(client: OpenAdrClient, report_id: str, series: Series) -> None:
    meter = billing.ensure_meter(client.site)
    days = series.period.days(client.site.zone)
    channel = meters.channel_of(meter, Channel.Kind.LOAD)
    for stored in storage.read_days(channel, days[0], days[-1]) if channel.pk else []:
        # Merging two lengths would drop whatever does not fill the longer interval.
        if (minutes := stored.series.interval_minutes) != series.interval_minutes:
            raise Conflict(f"Usage on {stored.day} was reported in {minutes}-minute intervals. Keep to that length.")
    source = f"OpenADR {report_id} of “{client}” ({client.client_id})"
    meters.store_readings(None, meter, {Channel.Kind.LOAD: series}, source)
