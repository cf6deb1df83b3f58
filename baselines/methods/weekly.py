"""The days of the Power Exchange's Average Load Shape (WPS Schedule OPE, sheet E12.41)."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime, tzinfo
from fractions import Fraction

from baselines.methods.shapes import day_readings
from common.times import DAY, at_clock, dates, stamp
from metering.calendars import FRIDAY, holiday_name, is_business_day
from metering.series import Series

DUE_HOUR = 15
_HIGHEST, _LOWEST = "Highest energy of the week", "Lowest energy of the week"


@dataclass(frozen=True)
class DayVerdict:
    day: date
    kept: bool
    reason: str
    kwh: Fraction | None = None
    estimated: bool = False

    @property
    def matters(self) -> bool:
        """Whether its readings bear on the shape. The highest and lowest days do: they decide which are kept."""
        return self.kept or self.reason in (_HIGHEST, _LOWEST)


def due_at(friday: date, zone: tzinfo) -> datetime:
    return at_clock(friday, zone, DUE_HOUR)


def governing_friday(moment: datetime, zone: tzinfo) -> date:
    """The last Friday whose 15:00 is at or before `moment`."""
    today = moment.astimezone(zone).date()
    friday = today - (today.weekday() - FRIDAY) % 7 * DAY
    return friday if due_at(friday, zone) <= moment else friday - 7 * DAY


def candidate_days(friday: date) -> list[date]:
    """The Thursday of the week before through the Wednesday of this week."""
    return dates(friday - 8 * DAY, friday - 2 * DAY)


def judge_week(load: Series, friday: date, zone: tzinfo, extra_holidays: Collection[date] = ()) -> list[DayVerdict]:
    """Whether each of the seven days is averaged, and why."""
    verdicts = {day: _judge_day(load, day, zone, extra_holidays) for day in candidate_days(friday)}
    for pick, reason in ((max, _HIGHEST), (min, _LOWEST)):
        energies = {day: verdict.kwh for day, verdict in verdicts.items() if verdict.kept and verdict.kwh is not None}
        if energies:
            # max and min both return the first of equals, and a tie drops the earlier day.
            day = pick(energies, key=energies.__getitem__)
            verdicts[day] = replace(verdicts[day], kept=False, reason=reason)
    return list(verdicts.values())


def judge_agreed(load: Series, days: Collection[date], zone: tzinfo) -> list[DayVerdict]:
    """Agreed days are averaged as they are, so a gap in one refuses the shape."""
    readings = {day: day_readings(load, day, zone).require("load", zone) for day in sorted(days)}
    return [
        DayVerdict(day, True, "Agreed by both sides", series.total(), bool(series.estimated.any()))
        for day, series in readings.items()
    ]


def _judge_day(load: Series, day: date, zone: tzinfo, extra_holidays: Collection[date]) -> DayVerdict:
    readings = day_readings(load, day, zone)
    gaps = readings.gaps()
    kwh = None if gaps else readings.total()
    estimated = bool(readings.estimated.any())
    if not is_business_day(day, extra_holidays):
        return DayVerdict(day, False, holiday_name(day, extra_holidays) or "Weekend", kwh, estimated)
    if gaps:
        return DayVerdict(day, False, f"Readings are missing from {stamp(gaps[0].start, zone)}")
    return DayVerdict(day, True, "Business day with all its readings", kwh, estimated)
