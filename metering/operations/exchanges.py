"""Exchanging one meter for another."""

from datetime import datetime

from django.db import transaction

from accounts import audit
from accounts.models import User
from accounts.operations.directory import lock_utility
from common.errors import Refused
from common.times import Period, stamp
from metering.models import Meter
from metering.operations import meters
from metering.queries import meter_numbers, service


@transaction.atomic
def exchange(actor: User, meter: Meter, *, at: datetime, number: str, reason: str = "") -> Meter:
    """End the meter's service, and return the new meter that takes the rest of it.

    An exchange that is entered again changes nothing, or with another time, moves both meters to that time.
    """
    meters.on_quarter_hour(at, "at")
    zone = lock_utility(meter.utility).zone
    meter_numbers.lock_holders([*meter.site.meters.all(), Meter(utility=meter.utility, number=number)])
    meter.refresh_from_db()
    successor = meter.successor
    if successor and successor.site == meter.site and successor.number.casefold() == number.casefold():
        new = successor
    else:
        new = Meter(site=meter.site, utility=meter.utility, number=number, is_other=meter.is_other)
        new.ends_at = meter.ends_at
    if not meter.service.start < at < new.service.end:
        raise _outside(meter, new, at)
    if meter.ends_at == at == new.starts_at:
        return new

    steps = [(meter, meter.starts_at, at), (new, at, new.ends_at)]
    if at > meter.service.end:
        # The meter that gives up time goes first, so that the two never overlap.
        steps.reverse()
    affected: list[Period] = []
    for each, starts_at, ends_at in steps:
        news = meters.place(
            actor, each, number=each.number, starts_at=starts_at, ends_at=ends_at, is_other=each.is_other, reason=reason
        )
        affected += [period for _, _, period in news]
    if successor and successor != new:
        Meter.objects.filter(pk=successor.pk).update(replaces=new)
    new.replaces = meter
    new.save(update_fields=["replaces"])

    what = f"{meter} was exchanged for meter {new.number} at {stamp(at, zone)}"
    audit.record(actor, "meter.exchanged", meter, meter.site, f"{what}.", reason)
    meters.note([(meter.site_id, meters.because(what, reason), period) for period in service.joined(affected)])
    return new


def _outside(old: Meter, new: Meter, at: datetime) -> Refused:
    meter = new if new.pk and at >= new.service.end else old
    advice = "Choose a time within that."
    if at >= meter.service.end and (later := meter.site.meters.filter(replaces=meter).first()):
        advice = f"{later} took over from it. Exchange that one, or edit it if its number is wrong."
    return Refused(f"{meter} is in service {meter.service_text}. {advice}", "at")
