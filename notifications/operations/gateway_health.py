"""What a gateway may be sent now: one message at a time while it is down, and no more than its limit in a minute."""

import re
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Q

from accounts import clock
from accounts.models import User, Utility
from accounts.roles import ADMINISTRATORS, DISPATCHERS
from common.background import wake
from common.times import HOUR, stamp
from notifications import live, outbox
from notifications.models import Gateway, GatewayHealth

# After the fault that begins an outage, and after each later one. The sweep adds up to five seconds.
RETRY_SECONDS = (5, 30)
# A message is sent a moment after it is counted, so the minute is a little long.
RATE_WINDOW = timedelta(seconds=63)
URGENT_SHARE = 5


def held(gateway: Gateway | None) -> GatewayHealth:
    """Locked until the transaction ends."""
    return GatewayHealth.objects.select_for_update(of=["self"]).get_or_create(gateway=gateway)[0]


def _limit(gateway: Gateway | None) -> int | None:
    limit: int | None = gateway.most_per_minute if gateway else settings.SMTP_PER_MINUTE
    return limit


def room(health: GatewayHealth, now: datetime, most: int) -> tuple[int, int]:
    """How many messages may go now: in all, and of those that are not urgent. A fifth of a limit is kept from those."""
    if health.retry_at:
        most = int(health.retry_at <= now)
    if not (limit := _limit(health.gateway)):
        return most, most
    health.recent_sends = [at for at in health.recent_sends if at > now - RATE_WINDOW]
    left = limit - len(health.recent_sends)
    kept = min(-(-limit // URGENT_SHARE), limit - 1)
    return max(min(most, left), 0), max(min(most, left - kept), 0)


def note_claimed(health: GatewayHealth, count: int, now: datetime) -> None:
    if health.retry_at:
        health.retry_at = now + timedelta(seconds=RETRY_SECONDS[1])
    if _limit(health.gateway):
        health.recent_sends += [now] * count


def note_put_back(health: GatewayHealth, count: int) -> None:
    if count:
        del health.recent_sends[-count:]


def note_failure(health: GatewayHealth, fault: str, utility: Utility | None, now: datetime) -> None:
    is_new = not health.fault
    health.retry_at = now + timedelta(seconds=RETRY_SECONDS[0 if is_new else 1])
    health.failing_since = health.failing_since or clock.now()
    # Several utilities may share the installation's server, and its answer can name a recipient.
    health.fault = fault if health.gateway else re.sub(r"\S+@\S+", "[address]", fault)
    # One that comes and goes is told of once an hour.
    if is_new and utility and not (health.warned_at and health.warned_at > now - HOUR):
        health.warned_at = now
        _warn(health, utility)


def note_success(health: GatewayHealth, utility: Utility | None) -> None:
    if health.fault and utility:
        live.announce_to_staff(utility, {"topic": "event"})
    health.fault = ""
    health.failing_since = health.retry_at = None


def _warn(health: GatewayHealth, utility: Utility) -> None:
    assert health.failing_since
    body = (
        f"{health} stopped taking messages on {stamp(health.failing_since, utility.zone)}:\n{health.fault}\n\n"
        "Its messages are kept, and it is tried every half minute. Meanwhile calls go on to sites' other channels. "
        "Home shows whether it is still down, and an administrator can correct it under Gateways."
    )
    to = utility.users.filter(is_active=True, role__in=ADMINISTRATORS | DISPATCHERS)
    outbox.alert(utility, to, "gateway.failed", f"{health} stopped taking messages", body, "/")
    live.announce_to_staff(utility, {"topic": "event"})


def try_again_now(gateway: Gateway) -> None:
    now = clock.real_now()
    if GatewayHealth.objects.filter(gateway=gateway).exclude(retry_at=None).update(retry_at=now):
        wake("notifications.tasks.deliver_due")


def failing(user: User) -> list[GatewayHealth]:
    """Those of the user's utility, for its staff."""
    if not user.is_utility_staff:
        return []
    in_use = Q(gateway__utility=user.utility_id, gateway__is_active=True) | Q(gateway=None)
    found = list(GatewayHealth.objects.filter(in_use).exclude(fault="").select_related("gateway"))
    return [each for each in found if each.gateway or (settings.SMTP_URL and not outbox.mail_gateway(user.utility_id))]
