"""The days on which a site's load was not its ordinary one, because of an event."""

from datetime import date

from accounts.models import Site
from common.times import Period
from exchange import commitments


def _days(site: Site, period: Period, voluntary_only: bool) -> set[date]:
    days = period.days(site.zone)
    found = commitments.of_site(site, Period.of_days(days[0], days[-1], site.zone))
    events = [each for each in found if not (voluntary_only and each.is_mandatory)]
    return {each.day_of(start) for each in events for start in each.starts}.intersection(days)


def event_days(site: Site, period: Period) -> set[date]:
    """The local dates of `period` on which the site was committed or called to reduce."""
    return _days(site, period, voluntary_only=False)


def voluntary_days(site: Site, period: Period) -> set[date]:
    """Those of them on which the site took part in a voluntary reduction."""
    return _days(site, period, voluntary_only=True)
