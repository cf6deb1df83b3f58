"""How sites have done in the last year, which is how much of what they could give is expected of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from accounts.models import Utility
from common.times import DAY, Period
from exchange.calls.models import Call

LOOK_BACK = 365 * DAY


@dataclass(frozen=True)
class Outcome:
    """Of one settled call. A paid call has the average kW delivered, and any other says if the site kept its target."""

    site_id: int
    kind: str
    delivered_kw: Decimal | None = None
    complied: bool = False

    def share_of(self, offered_kw: Decimal | None) -> float:
        if self.delivered_kw is None or not offered_kw:
            return float(self.complied)
        return min(max(float(self.delivered_kw / offered_kw), 0), 1)


# `settlements`, which is above this package, adds its own.
SOURCES: list[Callable[[Utility, Period], Iterable[Outcome]]] = []


def outcomes(utility: Utility, now: datetime) -> dict[tuple[int, str], list[Outcome]]:
    """By site id and kind of event. A call that was declined delivered nothing."""
    year = Period(now - LOOK_BACK, now)
    calls = Call.objects.standing().filter(event__utility=utility, start__gte=year.start, end__lte=now, is_drill=False)
    declined = [Outcome(*row) for row in calls.filter(is_declined=True).values_list("site", "event__kind")]
    found = defaultdict(list)
    for outcome in (*declined, *(each for source in SOURCES for each in source(utility, year))):
        found[outcome.site_id, outcome.kind].append(outcome)
    return found


def share(past: list[Outcome], offered_kw: Decimal | None) -> float:
    """The contract counts as one call delivered in full, so one bad day does not rule a site out."""
    return (1 + sum(outcome.share_of(offered_kw) for outcome in past)) / (1 + len(past))
