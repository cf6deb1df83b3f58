"""What the meters show of a commitment so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

import numpy as np

from accounts.models import Site
from common.times import DAY, QUARTER_HOUR, Period, floor_to
from exchange.openadr import billing
from metering.series import Series

# A reading older than this is not looked for.
LOOK_BACK = DAY


@dataclass(frozen=True)
class Latest:
    kw: Fraction
    # The end of its quarter hour.
    at: datetime


@dataclass(frozen=True)
class Seen:
    # For each quarter hour of the period.
    actual_kw: list[Fraction | None]
    # It may be from before the period.
    latest: Latest | None
    uses_reports: bool


def measured(load: Series, now: datetime) -> Series:
    """An estimate is no evidence of what a site did, and nor is a reading of time that has not begun."""
    return load.where(~load.estimated & (np.arange(len(load)) <= load.index(floor_to(now))))


def latest_of(load: Series) -> Latest | None:
    if not load.count:
        return None
    place = int(np.flatnonzero(load.known)[-1])
    interval = load.span(place, place + 1)
    return Latest(load.window(interval).peak_kw(), interval.end)


def of_sites(sites: Sequence[Site], period: Period, now: datetime) -> Seen:
    """Of their load together."""
    until = min(floor_to(now) + QUARTER_HOUR, period.end)
    load, uses_reports = billing.load_with_reports(sites, Period(min(until - LOOK_BACK, period.start), until))
    load = measured(load, now)
    return Seen(Series.unknown(period, 15).overlaid([load]).kw_or_none(), latest_of(load), uses_reports)
