"""The Baseline Levels that a customer has agreed to."""

from datetime import date
from decimal import Decimal

from accounts.models import Site
from baselines.contracted import versions
from baselines.contracted.versions import Kind
from baselines.methods.alliant import AlliantMonth
from baselines.models import BaselineVersion
from common.times import Period
from tariffs.models import Enrolment


def alliant_levels(site: Site, day: date) -> AlliantMonth | None:
    version = versions.in_force(site, Kind.ALLIANT, day)
    return alliant_year(version)[day.month - 1] if version else None


def alliant_year(version: BaselineVersion) -> list[AlliantMonth]:
    return [
        AlliantMonth(tuple(m.weekday_kwh), tuple(m.weekend_kwh), m.on_peak_kw, m.customer_kw, m.coincident_kw, m.kvarh)
        for m in version.alliant_months.all()
    ]


def firm_levels_kw(enrolment: Enrolment, day: date, hours: list[Period]) -> list[Decimal] | None:
    month = alliant_levels(enrolment.site, day)
    return [month.hourly_kwh(hour.start, enrolment.site.zone) for hour in hours] if month else None
