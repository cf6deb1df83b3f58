"""Writing planned days as one batch that says where they came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from accounts import clock
from accounts.models import User
from metering.models import Batch, Channel, Upload
from metering.operations import storage
from metering.operations.merging import Plan


@dataclass(frozen=True)
class Origin:
    actor: User | None
    source: str
    reason: str = ""
    upload: Upload | None = None

    def batch(self, **values: Any) -> Batch:
        return Batch.objects.create(at=clock.now(), **vars(self), **values)


def write(origin: Origin, plans: Sequence[tuple[Channel, Plan]]) -> Batch | None:
    """The channels are those of one meter or node. Nothing is written if no plan changes anything."""
    changing = [(channel, plan) for channel, plan in plans if plan.days]
    if not changing:
        return None
    owner = changing[0][0]
    batch = origin.batch(
        utility=owner.utility,
        meter=owner.meter,
        node=owner.node,
        first_date=min(plan.days[0].day for _, plan in changing),
        last_date=max(plan.days[-1].day for _, plan in changing),
        added=sum(plan.added for _, plan in changing),
        replaced=sum(plan.replaced + plan.replaced_estimates for _, plan in changing),
    )
    for channel, plan in changing:
        if not channel.pk:
            channel.save()
        storage.write_days(channel, batch, plan.days)
    return batch
