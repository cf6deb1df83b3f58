"""Settling an offer that every site accepted, in one process, with a year of readings and history.

`ratio` is a minute over the time that 1,000 sites take.
"""

from decimal import Decimal
from typing import Any

from benchmarks import harness


def measure() -> dict[str, Any]:
    with harness.database():
        from django.conf import settings

        from accounts import clock
        from accounts.models import Site, User
        from benchmarks import history
        from common.times import DAY, HOUR, at_clock
        from exchange.offers.operations import accepting, posting
        from settlements.events.models import Settlement
        from settlements.events.operations import settling

        count = harness.setting("SITES", 1000)
        dispatcher = history.build(count)["dispatcher"]
        settings.CLOCK_CAN_MOVE = True
        zone = dispatcher.utility.zone
        start = at_clock(clock.today(zone) - DAY, zone, 21)
        clock.move_to(start - 4 * HOUR)
        times: dict[str, Any] = {"start": start, "end": start + HOUR, "closes_at": start - HOUR}
        offer = posting.post_offer(dispatcher, price=Decimal("0.5"), kw=Decimal(10**7), **times)
        operators = {user.customer_id: user for user in User.objects.filter(role="operator")}
        for site in Site.objects.all():
            accepting.accept_offer(operators[site.customer_id], offer, site=site, kw=Decimal(500))
        clock.move_to(offer.end)
        seconds = harness.seconds(settling.settle_due)
        idle_seconds = harness.seconds(settling.settle_due)
        if Settlement.objects.filter(acceptance__offer=offer, state=Settlement.State.SETTLED).count() != count:
            raise AssertionError("Not every acceptance was settled.")
    return {
        "ratio": round(60 / seconds * count / 1000, 2),
        "sites": count,
        "seconds": round(seconds, 1),
        "idle_sweep_ms": round(1000 * idle_seconds),
    }
