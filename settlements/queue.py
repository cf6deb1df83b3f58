"""The analyst's one queue: every gap and doubtful reading that keeps money from being settled or billed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any

from accounts import clock
from accounts.models import User
from common.times import Period
from metering.models import Finding, Meter
from metering.queries.loads import Gap
from settlements.bills.models import BillingPeriod
from settlements.events.models import Settlement
from tariffs.cases.statements import jsonable

Held = Settlement | BillingPeriod


def describe_gaps(gaps: Iterable[Gap], zone: tzinfo) -> list[dict[str, Any]]:
    """For the `missing` of what is held."""
    return [
        {"meter": gap.meter.pk, "number": gap.meter.number, "channel": gap.channel, "too_coarse": gap.too_coarse}
        | jsonable(gap.period, zone)
        for gap in gaps
    ]


def describe_doubt(finding: Finding, zone: tzinfo) -> str:
    """For the `hold_reason` of what is held."""
    return f"{finding} on meter {finding.meter.number}, {finding.period.describe(zone)}. {finding.detail}"


@dataclass
class Item:
    """A gap, or a `finding`, and what waits for it. With neither a meter nor a finding, the cause is not data."""

    kind: str
    detail: str
    period: Period
    meter: Meter | None = None
    channel: str = "load"
    finding: Finding | None = None
    blocks: list[Held] = field(default_factory=list)

    @property
    def start(self) -> datetime:
        return self.period.start

    @property
    def end(self) -> datetime:
        return self.period.end


def _of_finding(finding: Finding) -> Item:
    return Item(str(finding), finding.detail, finding.period, finding.meter, finding=finding)


def items_of(settlements: Sequence[Held]) -> list[Item]:
    """Oldest first. Readings that several settlements wait for are listed once."""
    meters = Meter.objects.select_related("site").in_bulk(
        {gap["meter"] for each in settlements for gap in each.missing}
    )
    doubts = Finding.objects.filter(accepted_at=None).select_related("meter__site")
    findings = doubts.in_bulk({pk for each in settlements for pk in each.doubted})
    items: dict[object, Item] = {}
    for settlement in settlements:
        found = [_of_finding(findings[pk]) for pk in settlement.doubted if pk in findings]
        for gap in settlement.missing:
            period = Period(datetime.fromisoformat(gap["start"]), datetime.fromisoformat(gap["end"]))
            kind, detail = ("Too coarse", "Upload 15-minute readings.") if gap["too_coarse"] else ("Gap", "")
            found.append(Item(kind, detail, period, meters[gap["meter"]], gap["channel"]))
        if not (settlement.missing or settlement.doubted):
            found.append(Item("Held", settlement.hold_reason, settlement.period))
        for item in found:
            key = (item.kind, item.period, item.meter or settlement, item.channel)
            items.setdefault(key, item).blocks.append(settlement)
    return sorted(items.values(), key=lambda item: item.period)


def blocking(user: User) -> list[Item]:
    settlements = Settlement.visible_to(user).filter(state=Settlement.State.HELD).select_related("site")
    bills = BillingPeriod.visible_to(user).filter(state=BillingPeriod.State.HELD, end__lte=clock.now())
    return items_of([*settlements, *bills.select_related("site", "run")])


def others(user: User, listed: list[Item], most: int = 50) -> list[Item]:
    """The latest doubtful readings that nothing waits for yet."""
    rows = Finding.visible_to(user).filter(accepted_at=None, blocks=True).select_related("meter__site")
    rows = rows.exclude(pk__in=[item.finding.pk for item in listed if item.finding])
    return [_of_finding(finding) for finding in rows.order_by("-start")[:most]]
