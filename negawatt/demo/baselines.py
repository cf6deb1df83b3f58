"""The demo's contracted baselines, made by the real operations."""

from datetime import date
from decimal import Decimal

from accounts import clock
from accounts.models import Site, User
from baselines.contracted import history, versions
from baselines.methods.alliant import AlliantMonth
from baselines.methods.cbl import monthly_peaks
from baselines.methods.months import Year, first_from
from baselines.models import BaselineVersion
from common.times import DAY
from programs.alliant import operations as alliant
from programs.nlmp import operations as nlmp
from programs.otter_tail import operations as cbl


def add_alliant_levels(
    analyst: User, operator: User, site: Site, kw: Decimal | int, first_date: date
) -> BaselineVersion:
    """Agreed levels of `kw` in every hour and month."""
    level = Decimal(kw)
    months = [AlliantMonth((level,), (level,), level, level, level)] * 12
    reason = "The firm amount nominated in the contract."
    version = alliant.contract(analyst, site=site, first_date=first_date, months=months, reason=reason)
    return versions.decide(operator, version, versions.State.AGREED)


def add_examples(analyst: User, operator: User, site: Site) -> None:
    """An agreed CBL, and NLMP levels that await the customer. The site needs the last 12 whole months of readings."""
    today = clock.today(site.zone)
    year = Year.before(today)
    minutes = history.finest_minutes(site, Year.before(today))
    version = cbl.from_history(
        analyst,
        site=site,
        first_date=today.replace(day=1),
        history_from=year.first,
        factor=Decimal("0.5"),
        demands_kw=monthly_peaks(history.load(site, year, None), minutes, year, site.zone) if 15 % minutes else (),
        shutdown_days=[today.replace(day=16)],
        reason="The last twelve months were typical of the plant.",
    )
    versions.decide(operator, version, versions.State.AGREED, "It matches our own records.")
    reason = "The application for the new line was approved."
    nlmp.from_history(analyst, site=site, application_date=today, first_date=first_from(today + DAY), reason=reason)
