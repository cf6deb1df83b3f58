"""The one clock. Every process takes the time of offers, events and bills from the database."""

from datetime import date, datetime, timedelta, tzinfo

from django.conf import settings

from accounts.models import ClockOffset
from common.db import fetch
from common.errors import Refused

# Not now(), which stands still during a transaction and so would ignore the wait for a lock.
_REAL_NOW = "clock_timestamp()"


def _ask(expression: str) -> datetime:
    moment: datetime = fetch(f"SELECT {expression}")[0][0]
    return moment


def real_now() -> datetime:
    """For what follows the wall clock even in the demo, such as retries and expiring links."""
    return _ask(_REAL_NOW)


def now_in_sql() -> str:
    offset = """ + coalesce((SELECT "offset" FROM accounts_clockoffset), '0')""" if settings.CLOCK_CAN_MOVE else ""
    return _REAL_NOW + offset


def now() -> datetime:
    return _ask(now_in_sql())


def today(zone: tzinfo) -> date:
    return now().astimezone(zone).date()


def move_to(moment: datetime | None) -> None:
    """Set the clock, which then runs on from there. `None` is the real time."""
    if not settings.CLOCK_CAN_MOVE:
        raise Refused("Only the demo and the tests can set the clock.")
    ClockOffset.objects.update_or_create(defaults={"offset": moment - real_now() if moment else timedelta(0)})
