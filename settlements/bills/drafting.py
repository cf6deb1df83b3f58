"""Working out billing periods: each ends as a draft, as held with its reason, or as issued and still right."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db.models import prefetch_related_objects

from accounts import changes, clock
from accounts.models import Site
from common.amounts import cents
from common.errors import Refused
from settlements import queue
from settlements.bills import items
from settlements.bills.gathering import Books
from settlements.bills.models import Bill, BillingPeriod
from tariffs import cycles, packing, statements
from tariffs.models import Enrolment

logger = logging.getLogger(__name__)
State = BillingPeriod.State
_SAVED = ["start", "end", "state", "hold_reason", "missing", "doubted", "draft", "checked_revision"]


def work_out(periods: Sequence[BillingPeriod]) -> None:
    """The periods are of one run, and the caller holds their locks.

    No site is locked. Its revision is read before its data, so whatever changes meanwhile is seen as new later.
    """
    run = periods[0].run
    revisions = dict(Site.objects.filter(pk__in=[each.site_id for each in periods]).values_list("pk", "revision"))
    prefetch_related_objects(periods, "enrolment__site", "enrolment__premises", "current", "draft")
    spans = {each: cycles.period_of(each.enrolment, run.month) for each in periods}
    books = Books(
        run.utility, run.month, [(each.enrolment, span[0] if span else each.period) for each, span in spans.items()]
    )
    unbilled, now = items.unbilled([site.pk for each in periods for site in each.enrolment.sites]), clock.now()
    drafts: dict[BillingPeriod, Bill | None] = {}
    for each, span in spans.items():
        each.hold_reason, each.missing, each.doubted, drafts[each] = "", [], [], None
        try:
            if span is None:
                raise Refused("The contract no longer covers any day of this period.")
            each.start, each.end = span[0].start, span[0].end
            if now < each.end:
                raise Refused(f"The period runs through {each.period.days(books.zone)[-1]}, and is billed after that.")
            drafts[each] = _draft(each, span[1], books, unbilled)
            each.state = State.DRAFT if drafts[each] else State.ISSUED
        except Refused as refusal:
            _hold(each, books, str(refusal), is_due=bool(span) and now >= each.end)
        except (ArithmeticError, LookupError, TypeError, ValueError, AssertionError):
            logger.exception("Could not work out billing period %s", each.pk)
            _hold(each, books, "Negawatt met a fault of its own with this bill, and has logged it.", is_due=False)
        each.checked_revision = revisions[each.site_id]
    _save(drafts)


def _save(drafts: dict[BillingPeriod, Bill | None]) -> None:
    """A draft keeps its id, and so its address, when it is worked out again."""
    for period, draft in drafts.items():
        if draft and period.draft:
            draft.pk, draft._state.adding = period.draft.pk, False
            draft.save()
    Bill.objects.bulk_create([draft for draft in drafts.values() if draft and not draft.pk])
    lapsed = [period.draft.pk for period, draft in drafts.items() if period.draft and not draft]
    for period, draft in drafts.items():
        period.draft = draft
    BillingPeriod.objects.bulk_create(drafts, update_conflicts=True, update_fields=_SAVED, unique_fields=["id"])
    if lapsed:
        Bill.objects.filter(pk__in=lapsed).delete()


def _hold(period: BillingPeriod, books: Books, reason: str, *, is_due: bool) -> None:
    period.state, period.hold_reason = State.HELD, reason
    if is_due:
        meters, readings = books.meters(period.enrolment), books.readings
        gaps = readings.gaps(
            meters, [period.period], readings.minutes(meters, period.period), reactive="reactive series" in reason
        )
        for other in books.other_meters(period.enrolment):
            gaps += readings.gaps([other], [period.period], readings.minutes([other], period.period))
        period.missing = queue.describe_gaps(gaps, books.zone)
        period.doubted = [finding.pk for finding in books.doubts(period.enrolment, period.period)]


def _items_for(period: BillingPeriod, books: Books, unbilled: dict[int, list[items.Item]]) -> list[items.Item]:
    """A correction keeps its original's, and what has come since waits for the next bill, if there will be one."""
    enrolment, last_day = period.enrolment, period.period.days(books.zone)[-1]
    waiting = [item for site in enrolment.sites for item in unbilled[site.pk]]
    is_last = enrolment.last_date == last_day and not _has_successor(enrolment)
    if period.current:
        return items.named(period.current.items) + (waiting if is_last else [])
    return [item for item in waiting if is_last or item.day <= last_day]


def _has_successor(enrolment: Enrolment) -> bool:
    return any(each.rule.billing for each in enrolment.site.enrolments.filter(first_date__gt=enrolment.first_date))


def _substance(result: dict[str, Any], enrolment: Enrolment) -> list[Any]:
    """What makes a correction: the lines, and what later bills take from this one."""
    assert enrolment.rule.billing
    facts = ["estimated", *(history.fact for history in enrolment.rule.billing.history.values())]
    lines = [[line[part] for part in ("label", "quantity", "rate", "amount")] for line in result["lines"]]
    return [result["start"], result["end"], lines, [result["facts"].get(fact) for fact in facts]]


def _draft(
    period: BillingPeriod, cycle_days: int | None, books: Books, unbilled: dict[int, list[items.Item]]
) -> Bill | None:
    """None if the issued bill is still right."""
    enrolment, previous, site = period.enrolment, period.current, period.enrolment.site
    carried = _items_for(period, books, unbilled)
    case = replace(books.case(enrolment, period.period, cycle_days), adjustments=[item.adjustment for item in carried])
    calculated = statements.calculate(case)
    if doubts := books.doubts(enrolment, period.period):
        raise Refused(queue.describe_doubt(doubts[0], books.zone))
    result, days = statements.as_json(case, calculated), period.period.days(books.zone)
    if previous and _substance(previous.result, enrolment) == _substance(result, enrolment):
        return None
    usd_per_day = cents(Fraction(calculated.total - sum(item.adjustment.amount for item in carried)) / len(days))
    is_estimated = bool(calculated.facts.get("estimated"))
    review = [*books.histories.unusual(enrolment, usd_per_day), *calculated.warnings]
    review += ["It rests on estimated readings."] * is_estimated + ["It corrects an issued bill."] * bool(previous)
    return Bill(
        utility=books.utility,
        site=site,
        billing_period=period,
        program=enrolment.program,
        month=books.month,
        first_date=days[0],
        last_date=days[-1],
        version=previous.version + 1 if previous else 1,
        supersedes=previous,
        cause=_cause(period, previous, carried) if previous else "",
        total=calculated.total,
        amount_due=calculated.total - (previous.total if previous else Decimal(0)),
        is_estimated=is_estimated,
        review=review,
        result=result | {"usd_per_day": str(usd_per_day), "revision": None},
        packed_case=packing.pack(case),
        items=[item.key for item in carried],
        heading={
            "utility": books.utility.name,
            "customer": site.customer.name,
            "account_number": site.customer.account_number,
            "site": site.name,
            "location": site.location,
            "meters": [meter.number for meter in books.meters(enrolment)],
            "tariff": " on ".join(filter(None, [enrolment.rule.title, getattr(enrolment.contract, "rate_name", "")])),
        },
    )


def _cause(period: BillingPeriod, previous: Bill, carried: Sequence[items.Item]) -> str:
    since = changes.changes_since(period.enrolment.site, previous.result["revision"], period.period)
    causes = [change.cause for change in since] + [
        item.adjustment.label for item in carried if item.key not in previous.items
    ]
    return "\n".join(dict.fromkeys(causes))
