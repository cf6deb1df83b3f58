"""What an amendment would do. It is carried out, with all that follows from it, and undone."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts import approvals, changes
from accounts.directory import lock_utility
from accounts.models import Site, User
from exchange import commitments
from settlements import settling
from settlements.bills import running
from settlements.bills.models import BillingPeriod
from settlements.models import Settlement
from tariffs import enrolments
from tariffs.models import Enrolment


@dataclass(frozen=True)
class Effect:
    """One settlement or bill. An amount of None means that there is none, or that it is held."""

    what: str
    url: str
    before: Decimal | None
    after: Decimal | None
    note: str
    is_bill: bool

    @property
    def difference(self) -> Decimal:
        return (self.after or Decimal(0)) - (self.before or Decimal(0))


@dataclass(frozen=True)
class Preview:
    effects: list[Effect]
    # A sentence for each commitment that would lapse.
    warnings: list[str]


@dataclass(frozen=True)
class _Standing:
    what: str
    url: str
    total: Decimal | None
    note: str


def _settlements(site_ids: list[int]) -> dict[int, _Standing]:
    rows = Settlement.objects.filter(site__in=site_ids).select_related("current", "site", "call__event")
    return {
        row.pk: _Standing(
            f"{row.program_title}, {row.period.describe(row.site.zone)}",
            row.get_absolute_url(),
            row.current.total if row.current else None,
            row.hold_reason and f"Held: {row.hold_reason}",
        )
        for row in rows.order_by("start", "pk")
    }


def _bills(site_ids: list[int]) -> dict[int, _Standing]:
    found = {}
    for row in BillingPeriod.objects.filter(site__in=site_ids).select_related("current", "draft", "run", "site"):
        bill = row.draft or row.current
        if row.hold_reason:
            note = f"Held: {row.hold_reason}"
        elif row.draft:
            note = f"A {row.draft.kind} is drafted for {row.draft.days}."
        else:
            note = ""
        what = f"{row.current or 'The draft'} for {row.run.month:%B %Y}, {row.site}"
        found[row.pk] = _Standing(
            what, row.current.get_absolute_url() if row.current else "", bill.total if bill else None, note
        )
    return found


def _effects(before: dict[int, _Standing], after: dict[int, _Standing], *, are_bills: bool) -> list[Effect]:
    effects = []
    for pk in before | after:
        was, now = before.get(pk), after.get(pk)
        if was != now and (shown := was or now):
            note = now.note if now else "It leaves its run."
            totals = (was.total if was else None, now.total if now else None)
            effects.append(Effect(shown.what, shown.url, *totals, note, are_bills))
    return effects


def _catch_up(site_ids: list[int]) -> None:
    has_changed = Exists(changes.unseen(OuterRef("rests_from"), OuterRef("rests_until")))
    for settlement in Settlement.objects.filter(has_changed, site__in=site_ids).order_by("pk"):
        settling.review(settlement)
    running.catch_up(site_ids)


def _rehearse(enrolment: Enrolment, premises: Collection[Site], amend: Callable[[], Enrolment]) -> Preview:
    with approvals.rehearsal():
        # The amendment may take the utility's lock, which comes before the sites'.
        lock_utility(enrolment.site.utility)
        site_ids = [pk for site in (enrolment.site, *premises) for pk in running.lock_with_related(site.pk)]
        _catch_up(site_ids)
        settled, billed = _settlements(site_ids), _bills(site_ids)
        with transaction.atomic():
            last_date = amend().last_date
            _catch_up(site_ids)
            effects = _effects(settled, _settlements(site_ids), are_bills=False)
            effects += _effects(billed, _bills(site_ids), are_bills=True)
            transaction.set_rollback(True)
        if last_date and last_date < (enrolment.last_date or date.max):
            return Preview(effects, commitments.standing_after(enrolment, last_date))
        return Preview(effects, [])


def of_amendment(actor: User, enrolment: Enrolment, **values: Any) -> Preview:
    """It takes the arguments of `enrolments.amend`, and refuses what that would. Nothing is stored."""
    return _rehearse(enrolment, values.get("premises") or (), partial(enrolments.amend, actor, enrolment, **values))


def of_notice(actor: User, enrolment: Enrolment, **values: Any) -> Preview:
    """The same for `enrolments.give_notice`."""
    return _rehearse(enrolment, (), partial(enrolments.give_notice, actor, enrolment, **values))
