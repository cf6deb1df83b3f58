"""The meters of a site that passes to a new customer. Each function returns the changes to note."""

from datetime import datetime

from django.db.models import ProtectedError

from accounts import audit
from accounts.models import Site, User
from common.errors import Conflict, Refused
from common.times import Period
from metering.models import Meter
from metering.operations import meters
from metering.operations.meters import Change


def _set_service(actor: User, meter: Meter, starts_at: datetime | None, ends_at: datetime | None) -> list[Change]:
    return meters.place(
        actor, meter, number=meter.number, starts_at=starts_at, ends_at=ends_at, is_other=meter.is_other
    )


def _move(actor: User, meter: Meter, site: Site) -> list[Change]:
    """For a meter whose whole service belongs to the other customer."""
    gone = f"{meter} is no longer one of this site's."
    come = f"{meter} is now one of this site's."
    audit.record(actor, "meter.moved", meter, meter.site, gone)
    audit.record(actor, "meter.moved", meter, site, come)
    news = [(meter.site_id, gone, meter.service), (site.pk, come, meter.service)]
    meter.site = site
    meter.save(update_fields=["site"])
    return news


def passing(site: Site, at: datetime) -> list[Meter]:
    """The meters in service from that moment on. What the customer's own control system reports stays with it."""
    later = [meter for meter in site.meters.order_by(Meter.BY_START) if meter.service.end > at]
    if any(meter.is_openadr and not meter.is_other for meter in later):
        raise Refused(
            "The site is billed on its OpenADR reports, which come from its present customer. "
            "End or exchange that meter by the day of the transfer first."
        )
    return [meter for meter in later if not meter.is_openadr]


def pass_on(actor: User, old_site: Site, new_site: Site, at: datetime) -> list[Change]:
    news: list[Change] = []
    for meter in passing(old_site, at):
        if meter.service.start >= at:
            news += _move(actor, meter, new_site)
            continue
        ends_at = meter.ends_at
        successor = meter.successor
        news += _set_service(actor, meter, meter.starts_at, at)
        Meter.objects.filter(replaces=meter).update(replaces=None)
        same = Meter(site=new_site, utility=meter.utility, number=meter.number, is_other=meter.is_other, replaces=meter)
        news += _set_service(actor, same, at, ends_at)
        if successor:
            Meter.objects.filter(pk=successor.pk).update(replaces=same)
    return news


def _pairs(old_site: Site, new_site: Site) -> list[tuple[Meter, Meter]]:
    """Each meter that was split between the two customers."""
    later = new_site.meters.filter(replaces__site=old_site).select_related("replaces")
    return [(each.replaces, each) for each in later if each.replaces and each.replaces.number == each.number]


def shift(actor: User, old_site: Site, new_site: Site, was: datetime, at: datetime) -> list[Change]:
    between = Period(min(was, at), max(was, at))
    pairs = _pairs(old_site, new_site)
    split = {
        meter for before, after in pairs for meter in (before, after) if before.service.start < at < after.service.end
    }
    for meter in Meter.objects.filter(site__in=[old_site, new_site]):
        if meter.service.overlaps(between) and meter not in split and not (meter.is_openadr and meter.is_other):
            raise Refused(
                f"{meter} is in service {meter.service_text}, so the transfer cannot move to that day. "
                "Correct the meter's dates first if they are wrong.",
                "first_date",
            )
    news: list[Change] = []
    for before, after in pairs:
        steps = [(before, before.starts_at, at), (after, at, after.ends_at)]
        # The meter that gives up time goes first, since the two have one number.
        for meter, starts_at, ends_at in steps if at < was else reversed(steps):
            news += _set_service(actor, meter, starts_at, ends_at)
    return news


def take_back(actor: User, old_site: Site, new_site: Site) -> list[Change]:
    news: list[Change] = []
    for before, after in _pairs(old_site, new_site):
        ends_at = after.ends_at
        successor = after.successor
        Meter.objects.filter(replaces=after).update(replaces=None)
        try:
            after.delete()
        except ProtectedError:
            raise Conflict(
                f"Meter {after.number} already has data for the new customer, so the transfer cannot be cancelled. "
                "Change its date, or pass the site on again."
            ) from None
        news += _set_service(actor, before, before.starts_at, ends_at)
        if successor:
            Meter.objects.filter(pk=successor.pk).update(replaces=before)
    for meter in new_site.meters.all():
        if not meter.is_openadr:
            news += _move(actor, meter, old_site)
    return news
