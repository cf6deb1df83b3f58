from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction

from accounts.models import Site
from baselines.methods.shapes import Shape, day_readings
from common.errors import Refused
from common.times import DAY, Period
from exchange.calls.models import Call
from exchange.gathering import Gathered
from metering import loads
from metering.calendars import is_business_day
from metering.series import Series
from tariffs.models import Enrolment
from tariffs.rules import interruption_record
from tariffs.rules.base import Case, Interruption
from tariffs.rules.calls import Standing
from tariffs.rules.terms import Declared

LOOK_BACK_DAYS = 14


def interruptions_of(site: Site, period: Period, program: str) -> list[tuple[Call, Interruption]]:
    """The site's interruptions under one program that overlap `period`. Drills are none."""
    return [
        (call, Interruption(start=call.start, end=call.end, kind=kind.interruption, price=call.event.price))
        for call in Call.objects.binding(period).filter(site=site)
        if (kind := call.event.rules).interruption and kind.program == program
    ]


def load_to_show(sites: Sequence[Site], period: Period) -> Series:
    """Quarter hours for a page, never for money. An hourly meter's reading is spread evenly over its hour."""
    load = loads.total_load(sites, [period])
    if load.known.all():
        return load
    hourly = loads.total_load(sites, [Period.spanning(period.blocks(60, sites[0].zone))], 60)
    return hourly.spread(15).window(period).overlaid([load])


class Program:
    """By default, a called site must keep to its contract's `firm_kw`, and its result is a record of that."""

    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        firm_kw = enrolment.contract.firm_kw
        hours = len(period.blocks(60, enrolment.site.zone))
        return Standing(
            enrolment.contract, enrolment.first_date, levels_kw=None if firm_kw is None else (firm_kw,) * hours
        )

    def gather(self, call: Call) -> Gathered:
        site, kind = call.site, call.event.rules
        levels_kw = self.standing(call.enrolment, call.period).levels_kw
        values = {"levels_kw": levels_kw or (0,), "block_minutes": kind.block_minutes, "price": call.event.price}
        terms = interruption_record.Terms.read(values | {"buys_through": call.buys_through}, site.zone)
        whole_blocks = Period.spanning(call.period.blocks(kind.block_minutes, site.zone)) == call.period
        load = loads.site_load(site, [call.period], kind.block_minutes if whole_blocks else 15)
        case = Case(interruption_record.CODE, site.zone, call.period, terms, Declared(), {"load": load})
        hold = "" if levels_kw else "The site has no firm level or Baseline Levels for this period."
        return Gathered(case, [site], [call.period], [call.period], hold)

    def usual_kw(self, call: Call, now: datetime) -> tuple[list[Fraction], str]:
        """What the site would use in each quarter hour if it were not called, and where that figure comes from.

        No money rests on this. It is the last like day that has all its readings and no event.
        """
        site, zone, holidays = call.site, call.site.zone, call.site.utility.extra_holidays
        day = call.period.days(zone)[0]
        last = min(day, now.astimezone(zone).date()) - DAY
        span = Period.of_days(last - LOOK_BACK_DAYS * DAY, last, zone)
        load = load_to_show(call.enrolment.sites, span)
        busy = {each for other in Call.objects.binding(span).filter(site=site) for each in other.period.days(zone)}
        for other in reversed(span.days(zone)):
            is_like = is_business_day(other, holidays) == is_business_day(day, holidays) and other not in busy
            if is_like and day_readings(load, other, zone).known.all():
                shape = Shape.of_day(load, other, zone)
                return [shape.kw_at(start, zone) for start in call.period.starts()], f"its load on {other}"
        raise Refused(f"No like day of the last {LOOK_BACK_DAYS} has all its readings.")
