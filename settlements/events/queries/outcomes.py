"""What settled events show of each site's delivery, for the planner."""

from collections.abc import Iterator
from decimal import Decimal

from accounts.models import Utility
from common.times import Period
from exchange.planning.past import Outcome
from settlements.events.models import Settlement


def of_calls(utility: Utility, period: Period) -> Iterator[Outcome]:
    """A site that bought through has not kept to a target. A declined call is counted by the planner itself."""
    rows = Settlement.objects.filter(
        call__event__utility=utility,
        call__released_at=None,
        call__lapsed_at=None,
        call__is_declined=False,
        state=Settlement.State.SETTLED,
        start__gte=period.start,
        end__lte=period.end,
    )
    fields = ("site", "call__event__kind", "start", "end", "delivered_kwh", "complied")
    for site_id, kind, start, end, delivered_kwh, complied in rows.order_by().values_list(*fields):
        hours = Decimal(Period(start, end).minutes) / 60
        yield Outcome(site_id, kind, None if delivered_kwh is None else delivered_kwh / hours, bool(complied))
