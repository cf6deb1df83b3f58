"""The meter that holds a site's reported usage, and what may rest on it."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction

from accounts import audit
from accounts.models import Site, User
from accounts.operations.directory import lock_utility
from common.errors import Conflict, Refused
from common.times import DAY, Period
from exchange.calls.handlers import load_to_show
from metering.models import OPENADR_PREFIX, Meter
from metering.operations import meters
from metering.queries import loads
from metering.series import Series, add


def meter_of(site: Site) -> Meter | None:
    return site.meters.filter(number=f"{OPENADR_PREFIX}{site.pk}").first()


def ensure_meter(site: Site) -> Meter:
    return meter_of(site) or meters.save_meter(None, site=site, number=f"{OPENADR_PREFIX}{site.pk}", is_other=True)


def load_with_reports(sites: Sequence[Site], period: Period) -> tuple[Series, bool]:
    """For the live pages alone: the billing meters' load with its gaps filled from reports, and whether any was."""
    parts = []
    is_filled = False
    for site in sites:
        load = billed = load_to_show([site], period)
        if not billed.known.all() and (meter := meter_of(site)):
            load = loads.meter_load(meter, period).overlaid([billed])
        parts.append(load)
        is_filled |= load.count > billed.count
    return add(parts), is_filled


@transaction.atomic
def bill_from(actor: User, *, site: Site, first_date: date, reason: str) -> Meter:
    """Make the reports the site's load from that day. They are of the whole site, so its other meters end before it."""
    lock_utility(site.utility)
    rows = list(site.meters.order_by("pk").select_for_update(no_key=True))
    meter = next((each for each in rows if each.is_openadr), None)
    if meter is None:
        raise Conflict("This site has not reported any usage by OpenADR.")
    if not meter.is_other:
        raise Conflict("The OpenADR meter is already a billing meter. Edit the meters to change their days.")
    for other in rows:
        if other.is_other or (other.last_date and other.last_date < first_date):
            continue
        if other.first_date and other.first_date >= first_date:
            raise Refused(f"{other} enters service on {other.first_date}. Choose a later day.", "first_date")
        meters.save_meter(
            actor, other, site=site, number=other.number, first_date=other.first_date, last_date=first_date - DAY
        )
    meters.save_meter(actor, meter, site=site, number=meter.number, first_date=first_date)
    audit.record(actor, "openadr.billed", meter, site, f"Made {meter} the billing meter from {first_date}.", reason)
    return meter
