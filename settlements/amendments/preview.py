"""What an amendment would do. It is carried out, with all that follows from it, and undone."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models import Exists, OuterRef

from accounts import approvals, changes, clock
from accounts.models import Site, User
from accounts.operations.directory import lock_utility
from common.amounts import number
from common.times import Period
from exchange import commitments
from settlements.bills.models import BillingPeriod
from settlements.bills.operations import running
from settlements.events.models import Settlement
from settlements.events.operations import settling
from tariffs.contracts import operations as enrolments
from tariffs.contracts import queries
from tariffs.models import Enrolment
from tariffs.rules import billed_rules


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
    # Commitments that would lapse, bills that are held, and contracts that may have been forgotten.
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
        was = before.get(pk)
        now = after.get(pk)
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


def of_change(site: Site, change: Callable[[], object], premises: Collection[Site] = ()) -> Preview:
    """What any operation on the site would do. It refuses what the operation would, and stores nothing."""
    with approvals.rehearsal():
        # The operation may take the utility's lock, which comes before the sites'.
        lock_utility(site.utility)
        site_ids = [pk for each in (site, *premises) for pk in running.lock_with_related(each.pk)]
        _catch_up(site_ids)
        settled = _settlements(site_ids)
        billed = _bills(site_ids)
        bound = _commitments(site)
        service_end = _service_end(site)
        change()
        _catch_up(site_ids)
        effects = _effects(settled, _settlements(site_ids), are_bills=False)
        effects += _effects(billed, _bills(site_ids), are_bills=True)
        warnings = _lapsing(bound, _commitments(site)) + _still_held(site_ids, billed)
        if (last_day := _service_end(site)) < service_end:
            warnings += _running_on(site, last_day)
        return Preview(effects, warnings)


def _commitments(site: Site) -> dict[str, tuple[str, int]]:
    """Those that have not ended, each with the number of intervals in which it binds the site."""
    coming = commitments.of_site(site, Period(clock.now(), changes.ALL_TIME.end))
    return {each.source.get_absolute_url(): (_named(each), len(each.starts)) for each in coming}


def _named(commitment: commitments.Commitment) -> str:
    kw = f" ({number(commitment.acceptance.kw)} kW)" if commitment.acceptance else ""
    return f"{commitment}{kw}, {commitment.period.describe(commitment.site.zone)}"


def _lapsing(before: dict[str, tuple[str, int]], after: dict[str, tuple[str, int]]) -> list[str]:
    return [
        f"{name}, would {'be cut short' if key in after else 'lapse'}, unless another contract follows."
        for key, (name, intervals) in before.items()
        if key not in after or after[key][1] < intervals
    ]


def _still_held(site_ids: list[int], before: dict[int, _Standing]) -> list[str]:
    held = BillingPeriod.objects.filter(site__in=site_ids, state=BillingPeriod.State.HELD, end__lte=clock.now())
    return [
        f"{period} is held, so the effect on it is not known yet. {period.hold_reason}"
        for period in held
        if period.pk in before and before[period.pk].note.startswith("Held")
    ]


def _service_end(site: Site) -> date:
    """The last day on which any contract bills the site."""
    billed = queries.including([site.pk]).filter(program__in=billed_rules())
    return max((each.last_date or date.max for each in billed), default=date.min)


def _running_on(site: Site, last_day: date) -> list[str]:
    others = site.enrolments.exclude(program__in=billed_rules()).exclude(last_date__lte=last_day)
    return [
        f"The site's {each.rule.title} contract runs on. If the customer has left, end that one too." for each in others
    ]


def of_amendment(actor: User, enrolment: Enrolment, **values: Any) -> Preview:
    """It takes the arguments of `enrolments.amend`."""
    amend = partial(enrolments.amend, actor, enrolment, **values)
    return of_change(enrolment.site, amend, values.get("premises") or ())
