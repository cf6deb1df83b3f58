"""The season report: what customers committed, what they delivered, and what it cost."""

from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db.models import Count, DecimalField, F, Func, Q, QuerySet, Sum
from django.db.models.functions import Least, TruncDate

from accounts.models import User
from common.amounts import rounded
from common.times import Period
from exchange import commitments
from exchange.models import Call
from settlements.events.models import Settlement
from tariffs.rules.calls import SHED


def _promised_kw(call: Call) -> Decimal:
    """The average over the call of what the site had said that it would shed."""
    own = commitments.of(call)
    total_kw = Decimal(0)
    for start in own.starts:
        answer = own.timeline.answer_at(start)
        day = own.day_of(start)
        if answer and answer.response == SHED:
            total_kw += answer.kw or own.contracts[day].contract_on(day).nomination_kw
    return rounded(total_kw * 15 / call.period.minutes, 3)


def note_result(settlement: Settlement, facts: dict[str, Any]) -> None:
    """A paid event has a commitment and a baseline. A mandatory one has only a level to keep under."""
    call = settlement.call
    settlement.committed_kw = settlement.delivered_kwh = settlement.complied = None
    if call and not call.event.rules.is_voluntary:
        own = commitments.of(call)
        settlement.complied = facts["complied"] if own.required_kw else None
    elif call and facts["baseline_kw"]:
        settlement.committed_kw = _promised_kw(call)
        settlement.delivered_kwh = Decimal(facts["reduction_kwh"])
    elif settlement.acceptance and facts["baseline_kw"]:
        judged_minutes = 15 * len(facts["baseline_kw"])
        settlement.committed_kw = rounded(settlement.acceptance.kw * judged_minutes / settlement.period.minutes, 3)
        settlement.delivered_kwh = Decimal(facts["interrupted_kwh"])


@dataclass(frozen=True)
class Summary:
    paid_events: int
    committed_kw: Decimal
    committed_kwh: Decimal
    delivered_kw: Decimal
    delivered_kwh: Decimal
    # Delivering more on one day does not make up for less on another.
    delivered_within_commitment_kwh: Decimal
    total_usd: Decimal
    mandatory: int
    complied: int
    key: tuple[Any, ...] = ()

    @property
    def cost_usd(self) -> Decimal:
        return 0 - self.total_usd

    @property
    def usd_per_kwh(self) -> Fraction | None:
        return Fraction(self.cost_usd) / Fraction(self.delivered_kwh) if self.delivered_kwh else None

    @property
    def reliability_percent(self) -> Decimal | None:
        return 100 * self.delivered_within_commitment_kwh / self.committed_kwh if self.committed_kwh else None


def _sums() -> list[Any]:
    """In the order of `Summary`'s fields."""
    hours = Func(
        F("end") - F("start"), template="(extract(epoch FROM %(expressions)s) / 3600)", output_field=DecimalField()
    )
    committed_kwh = F("committed_kw") * hours
    is_paid = Q(committed_kw__isnull=False)
    added = ["committed_kw", committed_kwh, F("delivered_kwh") / hours, "delivered_kwh"]
    added += [Least("delivered_kwh", committed_kwh), "current__total"]
    return [
        Count("committed_kw"),
        *(Sum(each, filter=is_paid, default=0) for each in added),
        Count("complied"),
        Count("pk", filter=Q(complied=True)),
    ]


def _grouped(user: User, period: Period, *keys: Any) -> list[Summary]:
    """Settlements that start in `period`, as last corrected. Drills, declined calls and buy-through are left out."""
    rows: QuerySet = Settlement.visible_to(user).filter(start__gte=period.start, start__lt=period.end)
    rows = rows.exclude(committed_kw=None, complied=None).values(**{f"key{n}": key for n, key in enumerate(keys)})
    rows = rows.annotate(**{f"sum{n}": each for n, each in enumerate(_sums())}).order_by("key0", f"key{len(keys) - 1}")
    return [Summary(*values[len(keys) :], key=values[: len(keys)]) for values in (tuple(row.values()) for row in rows)]  # type: ignore[misc]


def by_customer(user: User, period: Period) -> list[Summary]:
    """Each key is a name and an id."""
    return _grouped(user, period, F("site__customer__name"), F("site__customer"))


def by_day(user: User, period: Period) -> list[Summary]:
    return _grouped(user, period, TruncDate("start", tzinfo=user.utility.zone))


def whole(parts: list[Summary]) -> Summary:
    names = [field.name for field in fields(Summary) if field.name != "key"]
    totals: dict[str, Any] = {name: sum(getattr(part, name) for part in parts) for name in names}
    return Summary(**totals)
