"""The Customer Baseline Load that a customer has agreed to, and its mapping to a month of service."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

import numpy as np

from accounts.models import Site
from baselines.contracted import versions
from baselines.contracted.versions import Kind
from baselines.methods import mapping
from baselines.methods.cbl import Cbl, CblMonth
from baselines.methods.months import month_period
from baselines.models import BaselineVersion
from common.times import Period
from metering.series import Series


def cbl(site: Site, day: date) -> CblMonth | None:
    version = versions.in_force(site, Kind.CBL, day)
    if version is None:
        return None
    year = cbl_year(version)
    return CblMonth(year.series, year.demands_kw[day.month - 1], year.reactive_kvar[day.month - 1], year.shutdown_days)


def cbl_year(version: BaselineVersion) -> Cbl:
    row = version.cbl_year
    series = Series.of(row.start, 60, np.array(row.micros, np.int64))
    series.estimated[row.estimated_hours] = True
    return Cbl(series, tuple(row.demands_kw), tuple(row.reactive_kvar), tuple(row.shutdown_days))


@dataclass(frozen=True)
class ServiceDay(mapping.MappedDay):
    kwh: Fraction
    hours: int
    is_estimated: bool


def mapped_month(version: BaselineVersion, month: date) -> tuple[list[ServiceDay], Series]:
    site = version.site
    values = cbl_year(version)
    days, series = mapping.map_period(
        values.series, month_period(month, site.zone), site.zone, values.shutdown_days, site.utility.extra_holidays
    )
    parts = [series.window(Period.of_day(each.day, site.zone)) for each in days]
    return [
        ServiceDay(**vars(each), kwh=part.total(), hours=len(part), is_estimated=bool(part.estimated.any()))
        for each, part in zip(days, parts, strict=True)
    ], series
