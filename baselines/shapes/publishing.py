"""Publishing a site's Average Load Shape, and flagging its abnormal days."""

from collections.abc import Mapping
from datetime import date, datetime
from fractions import Fraction
from typing import Any

from django.db import transaction

from accounts import audit, changes, clock
from accounts.models import Site, User
from baselines.methods import weekly
from baselines.methods.shapes import Shape
from baselines.models import MaintenanceDay, WeeklyShape
from common.amounts import rounded
from common.errors import Refused
from common.times import Period
from metering.queries import loads


def week_of(friday: date, site: Site) -> Period:
    days = weekly.candidate_days(friday)
    return Period.of_days(days[0], days[-1], site.zone)


def last_sent(site: Site, start: datetime) -> WeeklyShape | None:
    """The version of the shape that the site had been sent when a period began."""
    shapes = site.weekly_shapes.filter(friday=weekly.governing_friday(start, site.zone), published_at__lt=start)
    return shapes.order_by("-version").first()


def days_of(site: Site, friday: date, events: Mapping[date, str]) -> list[dict[str, Any]]:
    """The week's days as today's readings give them, in the form that a `WeeklyShape` keeps."""
    load = loads.site_load(site, [week_of(friday, site)])
    maintenance = {each.day: f"Maintenance: {each.note}" for each in site.maintenance_days.all()}
    return [
        {
            "day": verdict.day.isoformat(),
            "kept": verdict.kept,
            "reason": verdict.reason,
            "kwh": None if verdict.kwh is None else str(rounded(verdict.kwh, 3)),
            "estimated": verdict.estimated,
            "flags": [flags[verdict.day] for flags in (events, maintenance) if verdict.day in flags],
            "kw": [] if verdict.kwh is None else _written(Shape.of_day(load, verdict.day, site.zone)),
        }
        for verdict in weekly.judge_week(load, friday, site.zone, site.utility.extra_holidays)
    ]


@transaction.atomic
def publish(site_id: int, friday: date, events: Mapping[date, str]) -> WeeklyShape | None:
    """The new version, or None if the published one still holds. `events` flags the days of earlier events."""
    site = changes.lock_site(site_id)
    week = week_of(friday, site)
    days = days_of(site, friday, events)
    published = site.weekly_shapes.filter(friday=friday, is_current=True).first()
    if published:
        published.checked_revision, published.is_current = site.revision, published.days == days
        published.save(update_fields=["checked_revision", "is_current"])
        if published.is_current:
            return None
    kept_kw = [day["kw"] for day in days if day["kept"]]
    shape = WeeklyShape.objects.create(
        site=site,
        friday=friday,
        version=published.version + 1 if published else 1,
        published_at=clock.now(),
        days=days,
        shape_kw=[rounded(sum(map(Fraction, slot), Fraction(0)) / len(slot), 3) for slot in zip(*kept_kw, strict=True)],
        start=week.start,
        end=week.end,
        checked_revision=site.revision,
    )
    audit.record(None, "shape.published", shape, site, f"Published version {shape.version} of the {shape} for {site}.")
    return shape


def _written(shape: Shape) -> list[str]:
    return [str(rounded(kw, 3)) for kw in shape.slots_kw]


@transaction.atomic
def flag_maintenance(actor: User, *, site: Site, day: date, note: str) -> MaintenanceDay:
    changes.lock_site(site.pk)
    if site.maintenance_days.filter(day=day).exists():
        raise Refused("This day is already flagged.", "day")
    flag = MaintenanceDay.objects.create(site=site, day=day, note=note)
    _record_flag(actor, flag, "maintenance.flagged", f"Flagged {day} at {site} as a maintenance day.")
    return flag


@transaction.atomic
def unflag_maintenance(actor: User, flag: MaintenanceDay) -> None:
    _record_flag(actor, flag, "maintenance.unflagged", f"Removed the maintenance flag of {flag.day} at {flag.site}.")
    flag.delete()


def _record_flag(actor: User, flag: MaintenanceDay, action: str, summary: str) -> None:
    audit.record(actor, action, flag, flag.site, summary, flag.note)
    changes.note_change(flag.site_id, summary, Period.of_day(flag.day, flag.site.zone))
