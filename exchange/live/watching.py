"""Telling both sides when a site goes over its target, and when it is back under."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction

from accounts import changes, clock
from accounts.models import Site
from common.background import each_alone
from common.db import advisory_lock
from common.times import HOUR, QUARTER_HOUR, Period, floor_to
from exchange.live import alerts, readings, readouts
from exchange.live.models import ON_TARGET, OVER, Breach, Readout
from metering.queries import loads
from metering.series import Series

# So many sites with news are calculated in full in each run. Any others are screened.
AT_ONCE = 10


def _this_moment(now: datetime) -> Period:
    return Period(floor_to(now), floor_to(now) + QUARTER_HOUR)


def _verdict(held: Sequence[Readout], now: datetime) -> str:
    """Of a site's commitments that have a target now. Empty if the readings do not tell."""
    statuses = {readout.status_at(now) for readout in held}
    return OVER if OVER in statuses else ON_TARGET if statuses == {ON_TARGET} else ""


def _take_latest_readings(held: Sequence[Readout], now: datetime) -> None:
    """Hold the newest readings against the stored targets, in memory. It takes a few queries for any number."""
    recent = Period(floor_to(now) - 2 * HOUR, _this_moment(now).end)
    sites = list(Site.objects.filter(pk__in=[readout.source.site_id for readout in held]))
    load: dict[int, Series] = {}
    for utility in {site.utility for site in sites}:
        load |= loads.loads_to_show([site for site in sites if site.utility == utility], recent)
    for readout in held:
        if latest := readings.latest_of(readings.measured(load[readout.source.site_id], now)):
            readout.latest_kw = float(latest.kw)
            readout.latest_at = latest.at
            readout.is_over = (readout.excess_kw or 0) > 0


def _sites_to_judge(now: datetime) -> list[int]:
    """Those whose state seems to have changed, and then a few of those with news."""
    in_breach = set(Breach.objects.filter(closed_at=None).values_list("site", flat=True))
    running = readouts.during(_this_moment(now))
    with_news = {pk for rows in running for pk in readouts.behind(rows, now).values_list("site", flat=True)}
    held = [readout for readout in readouts.stored(running) if readout.target_at(now) is not None]
    if len(with_news) > AT_ONCE:
        _take_latest_readings([readout for readout in held if readout.source.site_id in with_news], now)
    by_site: dict[int, list[Readout]] = {}
    for readout in held:
        by_site.setdefault(readout.source.site_id, []).append(readout)
    changed = [pk for pk, own in by_site.items() if _verdict(own, now) == (ON_TARGET if pk in in_breach else OVER)]
    return list(dict.fromkeys([*changed, *(in_breach - by_site.keys()), *sorted(with_news)[:AT_ONCE]]))


@transaction.atomic
def judge(site_id: int) -> None:
    """A site that is being changed is passed over until the next run."""
    if not (site := changes.lock_site_if_free(site_id)):
        return
    now = clock.now()
    running = readouts.during(_this_moment(now), site=site)
    made = [readout for rows in running for readout in readouts.calculate(readouts.with_basis(rows, now), now)]
    readouts.announce(made)
    held = [readout for readout in made if readout.target_at(now) is not None]
    verdict = _verdict(held, now)
    breach = site.breaches.filter(closed_at=None).first()
    if not breach and verdict == OVER:
        alerts.over_target(Breach.objects.create(site=site, opened_at=now), held)
    elif breach and (verdict == ON_TARGET or not held):
        breach.closed_at = now
        breach.save(update_fields=["closed_at"])
        if held:
            alerts.recovered(breach, held)


def watch() -> None:
    """The sweep."""
    with advisory_lock("targets") as is_mine:
        if is_mine:
            each_alone(judge, _sites_to_judge(clock.now()))
