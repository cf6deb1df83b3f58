"""The windows that a dispatcher most often wants, offered as buttons above a form's times."""

from datetime import datetime

from accounts.models import Utility
from common.times import DAY, HOUR, Period, at_clock, floor_to

PEAK_HOURS = (14, 18)


def presets(utility: Utility, now: datetime) -> list[dict[str, str]]:
    """Each has a `label`, and a `start` and an `end` as the form's boxes hold them."""
    zone = utility.zone
    today = now.astimezone(zone).date()
    soon = floor_to(now + HOUR / 2, HOUR) + HOUR
    peaks = [Period(*(at_clock(day, zone, hour) for hour in PEAK_HOURS)) for day in (today, today + DAY)]
    periods = {Period(soon, soon + 2 * HOUR), Period(soon + 2 * HOUR, soon + 6 * HOUR), *peaks}
    return [
        {
            "label": period.relative(zone, now),
            "start": f"{period.start.astimezone(zone):%Y-%m-%dT%H:%M}",
            "end": f"{period.end.astimezone(zone):%Y-%m-%dT%H:%M}",
        }
        for period in sorted(periods)
        if period.start > now
    ]
