"""Drafts that belong together: a site's corrections, and the bills that wait for them."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal

from settlements.bills.models import Bill
from settlements.bills.operations import coverage, related


@dataclass(frozen=True)
class Review:
    """Drafts as an analyst saw them. The `token` differs if any of them does."""

    bills: list[Bill]

    @property
    def count(self) -> int:
        return len(self.bills)

    @property
    def amount_due(self) -> Decimal:
        return sum((bill.amount_due for bill in self.bills), Decimal("0.00"))

    @property
    def token(self) -> str:
        seen = sorted((bill.pk, bill.days, f"{bill.amount_due:.2f}", bill.items) for bill in self.bills)
        return hashlib.sha256(repr(seen).encode()).hexdigest()[:32]


class Drafts:
    """The drafts of sites that are billed together, and which of them must come first."""

    def __init__(self, site_ids: Collection[int]) -> None:
        rows = Bill.objects.filter(site__in=site_ids, number=None).select_related("billing_period__enrolment")
        self.by_period = {bill.billing_period_id: bill for bill in rows}
        self._overlapped = {bill: coverage.overlapped(bill) for bill in self.by_period.values()}

    def _drafts(self, period_ids: Iterable[int]) -> list[Bill]:
        return [self.by_period[pk] for pk in period_ids if pk in self.by_period]

    def _needed_by(self, draft: Bill) -> list[Bill]:
        """Those that give up its days or its items."""
        return self._drafts([*(bill.billing_period_id for bill in self._overlapped[draft]), *draft.takes_from])

    def _awaited_by(self, draft: Bill) -> list[Bill]:
        return self._needed_by(draft) + self._drafts(draft.rests_on)

    def _leads_to(self, draft: Bill, other: Bill) -> bool:
        seen = set()
        open_ends = [draft]
        while open_ends:
            if (each := open_ends.pop()) not in seen:
                seen.add(each)
                open_ends += self._awaited_by(each)
        return other in seen

    def obstacle(self, draft: Bill, together: Collection[Bill] = ()) -> str:
        """Why it cannot be issued yet, by itself or with those. Empty if it can."""
        for bill in self._overlapped[draft]:
            correction = self.by_period.get(bill.billing_period_id)
            if not correction:
                return (
                    f"Some of its days are on {str(bill).lower()} ({bill.days}), which has no draft correction. "
                    "Correct or reverse that bill first."
                )
            if correction not in together:
                return f"Some of its days are on {str(bill).lower()}. Issue the {correction.kind} of that one first."
            if coverage.share_days(draft, correction):
                return f"Two contracts cover some of {draft.days}. Amend one of them, or reverse {str(bill).lower()}."
        # Where two wait for each other, the days decide. The history is right once both are issued.
        rested_on = [each for each in self._drafts(draft.rests_on) if not self._leads_to(each, draft)]
        for other in [*self._needed_by(draft), *rested_on]:
            if other not in together:
                return f"It rests on the {str(other).lower()} for {other.days}, which must be issued first."
        if any(coverage.share_days(draft, other) for other in together if other != draft):
            return f"Two contracts cover some of {draft.days}. Amend one of them."
        return ""

    def chain_of(self, draft: Bill) -> Review:
        """All the corrections, with what waits for them or is awaited. An original with no such tie stands alone."""
        drafts = list(self.by_period.values())
        tied = {each for each in drafts if each.supersedes_id}
        while more := {
            each
            for one in drafts
            for other in self._awaited_by(one)
            for each in (one, other)
            if {one, other} & tied and each not in tied
        }:
            tied |= more
        members = tied if draft in tied else {each for each in drafts if each == draft}
        return Review(sorted(members, key=lambda bill: (not bill.is_reversal, bill.month, bill.first_date)))


def drafts_with(bill: Bill) -> Drafts:
    return Drafts(related.sites_with(bill.site_id))
