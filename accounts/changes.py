"""Telling the apps above that a site's money may need working out again, without calling them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from django.db.models import Exists, F, OuterRef, QuerySet

from accounts.models import Site, SiteChange, SiteSweep, Utility
from common.db import fetch
from common.times import YEARS, Period

ALL_TIME = Period(datetime(YEARS[0], 1, 1, tzinfo=UTC), datetime(YEARS[-1] + 1, 1, 1, tzinfo=UTC))


def lock_site(site_id: int) -> Site:
    """Hold the site until the transaction ends. docs/architecture.md gives the order of locks."""
    return Site.objects.select_for_update(no_key=True, of=["self"]).get(pk=site_id)


def lock_site_if_free(site_id: int) -> Site | None:
    """For a sweep. Passing on to the next site lets several workers share a list."""
    return Site.objects.select_for_update(no_key=True, of=["self"], skip_locked=True).filter(pk=site_id).first()


def hold_site(site_id: int) -> None:
    """The same lock, for a caller that needs nothing of the site afresh."""
    fetch("SELECT id FROM accounts_site WHERE id = %s FOR NO KEY UPDATE", [site_id])


def lock_sites(site_ids: Any) -> dict[int, int]:
    """Returns the revision of each."""
    sites = Site.objects.select_related(None).filter(pk__in=site_ids).order_by("pk")
    return dict(sites.select_for_update(no_key=True).values_list("pk", "revision"))


def note_change(site_id: int, cause: str, period: Period = ALL_TIME) -> None:
    """Call this in the transaction that makes the change.

    The revision is counted under the site's lock, so a sweep that holds the lock has seen every change up to it.
    """
    dependents = Site.dependents.through.objects.filter(from_site=site_id).values_list("to_site", flat=True)
    _note([site_id, *dependents], cause, period)


def _note(site_ids: list[int], cause: str, period: Period) -> None:
    revisions = lock_sites(site_ids)
    Site.objects.filter(pk__in=revisions).update(revision=F("revision") + 1)
    SiteChange.objects.bulk_create(
        SiteChange(site_id=pk, revision=revision + 1, start=period.start, end=period.end, cause=cause)
        for pk, revision in revisions.items()
    )


def note_change_everywhere(utility: Utility, cause: str, period: Period = ALL_TIME) -> None:
    _note(list(Site.objects.filter(customer__utility=utility).values_list("pk", flat=True)), cause, period)


def changes_since(site: Site, revision: int, period: Period) -> QuerySet[SiteChange]:
    return site.changes.filter(revision__gt=revision, start__lt=period.end, end__gt=period.start).order_by("revision")


def unseen(start: OuterRef, end: OuterRef) -> QuerySet[SiteChange]:
    """For `Exists` in a sweep over rows that have a `site` and a `checked_revision`."""
    newer = SiteChange.objects.filter(site=OuterRef("site"), revision__gt=OuterRef("checked_revision"))
    return newer.filter(start__lt=end, end__gt=start)


@contextmanager
def sweeping(rows: QuerySet, start: str = "start", end: str = "end") -> Iterator[QuerySet]:
    """Those of `rows` that have not seen a change between their fields `start` and `end`, to be dealt with inside.

    A site with none left afterwards is passed over until its next change, so a sweep does not slow as history grows.
    """
    model = rows.model._meta.model_name
    swept = SiteSweep.objects.filter(site=OuterRef("pk"), model=model, revision=OuterRef("revision"))
    behind = dict(Site.objects.filter(~Exists(swept)).order_by("pk").values_list("pk", "revision"))
    stale = rows.filter(Exists(unseen(OuterRef(start), OuterRef(end))), site__in=list(behind))
    yield stale
    left = set(stale.values_list("site", flat=True))
    SiteSweep.objects.bulk_create(
        (SiteSweep(site_id=pk, model=model, revision=revision) for pk, revision in behind.items() if pk not in left),
        update_conflicts=True,
        update_fields=["revision"],
        unique_fields=["site", "model"],
    )
