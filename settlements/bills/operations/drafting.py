"""Working out billing periods: each ends as a draft, as held with its reason, or as issued and still right."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Any

from django.db.models import prefetch_related_objects

from accounts import clock
from accounts.models import Site
from common.amounts import cents, owed
from common.errors import Refused
from common.times import Period
from settlements import queue
from settlements.bills.models import Bill, BillingPeriod, LeftOut
from settlements.bills.operations import coverage, items, related
from settlements.bills.queries import causes
from settlements.bills.queries.case_builder import BillInputs
from tariffs.cases import packing, statements
from tariffs.contracts import cycles
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment
from tariffs.rules import billed_rules, latest_revision
from tariffs.rules.base import Case
from tariffs.rules.billing_inputs import Adjustment

logger = logging.getLogger(__name__)

State = BillingPeriod.State
Span = tuple[Period, int | None]
_SAVED = [
    *("start", "end", "state", "hold_reason", "missing", "doubted", "elsewhere", "draft"),
    *("checked_revision", "checked_rules", "moves_from"),
]
_NOTHING = Decimal("0.00")


def calculate_drafts(periods: Sequence[BillingPeriod]) -> None:
    """The periods are of one run, and the caller holds their locks.

    No site is locked. Its revision is read before its data, so whatever changes meanwhile is seen as new later.
    """
    revisions = dict(Site.objects.filter(pk__in=[each.site_id for each in periods]).values_list("pk", "revision"))
    drafter = Drafter(periods)
    drafts = {each: drafter.update(each) for each in periods}
    for each in periods:
        each.checked_revision = revisions[each.site_id]
        each.checked_rules = latest_revision()
    unwanted = [each for each in periods if not (drafter.spans[each] or each.current)]
    related.note_moves(drafts, drafter.inputs.histories.contracts, unwanted)
    _save(drafts)
    if unwanted:
        BillingPeriod.objects.filter(pk__in=[each.pk for each in unwanted]).delete()


def _save(drafts: dict[BillingPeriod, Bill | None]) -> None:
    """A draft keeps its id, and so its address, when it is worked out again."""
    for period, draft in drafts.items():
        if draft and period.draft:
            draft.pk = period.draft.pk
            draft._state.adding = False
            draft.save()
    Bill.objects.bulk_create([draft for draft in drafts.values() if draft and not draft.pk])
    lapsed = [period.draft.pk for period, draft in drafts.items() if period.draft and not draft]
    for period, draft in drafts.items():
        period.draft = draft
    BillingPeriod.objects.bulk_create(drafts, update_conflicts=True, update_fields=_SAVED, unique_fields=["id"])
    if lapsed:
        Bill.objects.filter(pk__in=lapsed).delete()


def _material_parts(result: dict[str, Any], enrolment: Enrolment) -> list[Any]:
    """What makes a correction: the lines, and what later bills take from this one."""
    assert enrolment.rule.billing
    facts = ["estimated", *(history.fact for history in enrolment.rule.billing.history.values())]
    lines = [[line[part] for part in ("label", "quantity", "rate", "amount")] for line in result["lines"]]
    return [result["start"], result["end"], lines, [result["facts"].get(fact) for fact in facts]]


def digest(draft: Bill, enrolment: Enrolment) -> str:
    """The same for two drafts that would correct one bill in one way."""
    written = json.dumps([draft.supersedes_id, draft.covers, _material_parts(draft.result, enrolment)])
    return hashlib.sha256(written.encode()).hexdigest()


class Drafter:
    """Makes the drafts of some periods of one run. It stores nothing."""

    def __init__(self, periods: Sequence[BillingPeriod]) -> None:
        run = periods[0].run
        prefetch_related_objects(
            periods, "enrolment__site", "enrolment__premises", "enrolment__versions", "current", "draft"
        )
        self.spans = {
            each: None if each.reversal_reason else cycles.period_of(each.enrolment, run.month) for each in periods
        }
        times = [(each.enrolment, span[0] if span else each.period) for each, span in self.spans.items()]
        site_ids = [site.pk for each in periods for site in each.enrolment.sites]
        days = Period.spanning([time for _, time in times]).days(run.utility.zone)
        self.inputs = BillInputs(run.utility, run.month, times)
        self.waiting = items.Waiting(site_ids)
        self.live_days = coverage.live_days(site_ids, days[0], days[-1])
        self.now = clock.now()
        self.left_out = set(LeftOut.objects.filter(run=run).values_list("enrolment", flat=True))

    def update(self, period: BillingPeriod) -> Bill | None:
        """Set the period's state, and return its draft if it needs one."""
        span = self.spans[period]
        draft = None
        period.hold_reason = ""
        period.missing = []
        period.doubted = []
        try:
            if span:
                period.start, period.end = span[0].start, span[0].end
                if self.now < period.end:
                    last_day = period.period.days(self.inputs.zone)[-1]
                    raise Refused(f"The period runs through {last_day}, and is billed after that.")
                draft = self._bill(period, span)
            elif period.live_bill:
                draft = self._reversal(period, period.live_bill)
            if draft and period.declined and digest(draft, period.enrolment) == period.declined:
                draft = None
            period.state = State.DRAFT if draft else State.ISSUED
        except Refused as refusal:
            self._hold(period, str(refusal), is_due=self.now >= period.end)
        except (ArithmeticError, LookupError, TypeError, ValueError, AssertionError):
            logger.exception("Could not work out billing period %s", period.pk)
            self._hold(period, "Negawatt met a fault of its own with this bill, and has logged it.", is_due=False)
        period.elsewhere = self.inputs.histories.taken[period.enrolment_id].elsewhere
        return draft

    def _hold(self, period: BillingPeriod, reason: str, *, is_due: bool) -> None:
        period.state = State.HELD
        period.hold_reason = reason
        if not is_due:
            return
        inputs = self.inputs
        readings = self.inputs.readings
        enrolment = period.enrolment
        minutes = readings.minutes(inputs.meters(enrolment), period.period)
        gaps = []
        for meter, time in inputs.metered(enrolment, period.period):
            gaps += readings.gaps([meter], [time], minutes, reactive="reactive series" in reason)
        for other in inputs.other_meters(enrolment):
            gaps += readings.gaps([other], [period.period], readings.minutes([other], period.period))
        period.missing = queue.describe_gaps(gaps, inputs.zone)
        period.doubted = [finding.pk for finding in inputs.doubts(enrolment, period.period)]

    def _is_last(self, enrolment: Enrolment, last_day: date) -> bool:
        """Whether no later bill could carry what comes after this one."""
        if enrolment.last_date != last_day:
            return False
        later = enrolments.including([enrolment.site_id]).filter(program__in=billed_rules()).exclude(pk=enrolment.pk)
        return not any(
            site == enrolment.site and last > last_day
            for each in later
            for site, _, last in each.days_by_site(each.first_date, each.last_date or date.max)
        )

    def _bill(self, period: BillingPeriod, span: Span) -> Bill | None:
        """None if the issued bill is still right."""
        inputs = self.inputs
        enrolment = period.enrolment
        live = period.live_bill
        days = period.period.days(inputs.zone)
        carried = self.waiting.for_bill(period, days[0], days[-1], is_last=self._is_last(enrolment, days[-1]))
        case = replace(inputs.case(enrolment, *span), adjustments=self._adjustments(carried, live))
        calculated = statements.calculate(case)
        if doubts := inputs.doubts(enrolment, period.period):
            raise Refused(queue.describe_doubt(doubts[0], inputs.zone))
        result = statements.as_json(case, calculated)
        covers = coverage.covers_of(enrolment, period.period)
        is_same = live and _material_parts(live.result, enrolment) == _material_parts(result, enrolment)
        if live and is_same and live.covers in ([], covers):
            return None
        usd_per_day = cents(Fraction(calculated.total - sum(item.adjustment.amount for item in carried)) / len(days))
        new_items = [item for item in carried if not (live and item.key in live.items)]
        draft = self._version(
            period,
            first_date=days[0],
            last_date=days[-1],
            total=calculated.total,
            is_estimated=bool(calculated.facts.get("estimated")),
            result=result | {"usd_per_day": str(usd_per_day), "revision": None},
            packed_case=packing.pack(case),
            items=[item.key for item in carried],
            covers=covers,
            rests_on=sorted(inputs.histories.taken[enrolment.pk].drafts),
            takes_from=sorted({item.leaves_period_id for item in new_items if item.leaves_period_id}),
            heading=self._heading(period, days[0], days[-1]),
            cause=self._cause(period, case),
        )
        draft.review += [*inputs.histories.unusual(enrolment, usd_per_day), *calculated.warnings]
        draft.review += self._flags(draft, new_items)
        return draft

    @staticmethod
    def _adjustments(carried: Sequence[items.Item], live: Bill | None) -> list[Adjustment]:
        """What a correction repeats keeps the label under which it was issued."""
        lines = live.result["lines"][len(items.own_lines(live)) :] if live else []
        repeated = [
            item.adjustment.model_copy(update={"label": line["label"]})
            for item, line in zip(carried, lines, strict=False)
        ]
        return [*repeated, *(item.adjustment for item in carried[len(lines) :])]

    def _flags(self, draft: Bill, new_items: Sequence[items.Item]) -> list[str]:
        flags = [
            f"It carries an amount entered by hand: {owed(item.adjustment.amount)} ({item.adjustment.reference})."
            for item in new_items
            if item.is_entered_by_hand
        ]
        if not draft.supersedes and draft.billing_period.enrolment_id in self.left_out:
            flags.append("It was left out of this run before, so it may have been billed elsewhere.")
        if draft.is_estimated:
            flags.append("It rests on estimated readings.")
        if draft.rests_on or draft.takes_from:
            flags.append("It rests on another draft.")
        overlapped = coverage.overlapped(draft, self.live_days)
        return flags + [f"Some of its days are on {str(bill).lower()}." for bill in overlapped]

    def _reversal(self, period: BillingPeriod, live: Bill) -> Bill:
        emptied: dict[str, Any] = {"lines": [], "facts": {}, "quantities": {}, "warnings": [], "total": str(_NOTHING)}
        return self._version(
            period,
            is_reversal=True,
            first_date=live.first_date,
            last_date=live.last_date,
            total=_NOTHING,
            is_estimated=False,
            result=live.result | emptied | {"usd_per_day": None, "revision": None},
            packed_case=b"",
            heading=live.heading,
            cause=causes.of_reversal(period, live),
        )

    def _version(self, period: BillingPeriod, **values: Any) -> Bill:
        """The period's next bill."""
        previous = period.current
        bill = Bill(
            utility=self.inputs.utility,
            site=period.enrolment.site,
            billing_period=period,
            program=period.enrolment.program,
            month=self.inputs.month,
            version=previous.version + 1 if previous else 1,
            supersedes=previous,
            amount_due=values["total"] - (previous.total if previous else _NOTHING),
            **values,
        )
        if previous:
            bill.review = ["It reverses an issued bill." if bill.is_reversal else "It corrects an issued bill."]
        if period.decline_reason:
            bill.review.append(f"An earlier correction was declined: {period.decline_reason}")
        return bill

    def _heading(self, period: BillingPeriod, first: date, last: date) -> dict[str, Any]:
        enrolment = period.enrolment
        site = period.enrolment.site
        rates = (getattr(version.contract, "rate_name", "") for version, _, _ in enrolment.versions_in(first, last))
        on_rates = ", then ".join(name for name, _ in groupby(filter(None, rates)))
        return {
            "utility": self.inputs.utility.name,
            "customer": site.customer.name,
            "account_number": site.customer.account_number,
            "site": site.name,
            "location": site.location,
            "meters": list(dict.fromkeys(meter.number for meter, _ in self.inputs.metered(enrolment, period.period))),
            "tariff": " on ".join(filter(None, [enrolment.rule.title, on_rates])),
        }

    def _cause(self, period: BillingPeriod, case: Case) -> str:
        enrolment = period.enrolment
        if not period.live_bill:
            return causes.of_reinstatement(enrolment, period.current) if period.current else ""

        def substance(other: Case) -> list[Any]:
            return _material_parts(statements.as_json(other, statements.calculate(other)), enrolment)

        return "\n".join(causes.of_correction(enrolment, period.live_bill, case, substance))
