"""Why a correction differs from the bill before it, in a customer's words.

The two cases are compared. A difference is named only if undoing it alone would move the bill.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from math import lcm
from typing import Any

from accounts import changes
from accounts.models import AuditEntry, SiteChange
from common.amounts import number
from common.errors import Refused
from common.times import Period
from metering.series import Series
from settlements.bills.models import Bill, BillingPeriod
from settlements.bills.queries.history import MONTH
from tariffs import fields
from tariffs.cases import packing
from tariffs.cases.case_series import is_price
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment, Rate
from tariffs.rules import billed_rules
from tariffs.rules.base import Case, Change
from tariffs.rules.billing_inputs import History

_DATES = ("first day from", "last day from", "“Billing periods start on day”")


@dataclass(frozen=True)
class _Difference:
    sentences: list[str]
    # The new case, with this alone as it was.
    undone: Case


class _Notes:
    """What people changed at the site since the bill was issued. These give their reasons."""

    def __init__(self, enrolment: Enrolment, previous: Bill, span: Period) -> None:
        self.changes: list[SiteChange] = list(changes.changes_since(enrolment.site, previous.result["revision"], span))
        summaries = [change.cause for change in self.changes]
        entries = AuditEntry.objects.filter(utility=previous.utility_id, summary__in=summaries).order_by("pk")
        self._reasons = dict(entries.values_list("summary", "reason"))

    def reason(self, *words: str) -> str:
        """That of the last change which mentions any of the words, as the end of a sentence."""
        for change in reversed(self.changes):
            summary, _, reason = change.cause.partition(" Reason: ")
            reason = reason or self._reasons.get(summary, "")
            if reason and not summary.startswith("Enrolled") and any(word in summary for word in words):
                return f" Reason: {reason}"
        return ""

    def of_meters(self, times: Sequence[Period]) -> list[str]:
        return [
            change.cause
            for change in self.changes
            if change.cause.startswith(("Readings of meter", "Meter "))
            if any(time.overlaps(Period(change.start, change.end)) for time in times)
        ]


def _steps(case: Case) -> list[Change]:
    return [Change(case.period.days(case.zone)[0], case.terms, case.parameters), *case.changes]


def _value_on(case: Case, day: date, table: str, name: str) -> Any:
    steps = _steps(case)
    step = next((each for each in reversed(steps) if each.first_date <= day), steps[0])
    return getattr(getattr(step, table), name)


def _written(value: Any) -> str:
    return "none" if value in (None, ()) else fields.written(value)


def _differing_times(old: Series | None, new: Series | None, period: Period) -> list[Period]:
    if old is None or new is None:
        return [] if old is new else [period]
    minutes = lcm(old.interval_minutes, new.interval_minutes)
    before = old.summed(minutes, period)
    after = new.summed(minutes, period)
    is_changed = (before.values != after.values) | (before.known != after.known) | (before.estimated != after.estimated)
    return before.periods(is_changed) or ([] if old.interval_minutes == new.interval_minutes else [period])


class _Comparison:
    def __init__(self, enrolment: Enrolment, previous: Bill, new: Case) -> None:
        self.enrolment = enrolment
        self.previous = previous
        self.rule = enrolment.rule
        self.old = packing.unpack(bytes(previous.packed_case))
        self.new = new
        self.notes = _Notes(enrolment, previous, Period.spanning([self.old.period, new.period]))
        self.days = new.period.days(new.zone)
        # Readings, riders and events can be compared only over the time that both bills have.
        start = max(self.old.period.start, new.period.start)
        end = min(self.old.period.end, new.period.end)
        self.shared = Period(start, end) if start < end else None

    def dates(self) -> Iterator[str]:
        if self.old.period != self.new.period:
            runs = f"The bill now runs from {self.days[0]} to {self.days[-1]}, not from {self.previous.days}."
            yield runs + self.notes.reason(*_DATES)
        elif self.old.cycle_days != self.new.cycle_days:
            yield f"The billing cycle has changed.{self.notes.reason(*_DATES)}"

    def rule_corrections(self) -> Iterator[_Difference]:
        later = [text for revision, text in self.rule.corrections.items() if not self.old.is_revised(revision)]
        if later:
            sentences = [f"We have corrected how this tariff is calculated. {text}" for text in later]
            yield _Difference(sentences, replace(self.new, revision=self.old.revision))

    def series(self) -> Iterator[_Difference]:
        old = self.old
        new = self.new
        for name in dict.fromkeys([*new.series, *old.series]) if self.shared else ():
            assert self.shared
            if not (times := _differing_times(old.series.get(name), new.series.get(name), self.shared)):
                continue
            series = {each: values for each, values in new.series.items() if each != name}
            series |= {name: old.series[name]} if name in old.series else {}
            undone = replace(new, series=series, premises=old.premises if name == "load" else new.premises)
            yield _Difference(self._of_series(name, times), undone)

    def _of_series(self, name: str, times: list[Period]) -> list[str]:
        days = Period.spanning(times).days(self.new.zone)
        when = f"{days[0]}" if len(days) == 1 else f"{days[0]} to {days[-1]}"
        if name == "cbl":
            return [f"The Customer Baseline Load for {when} has changed.{self.notes.reason('Customer Baseline Load')}"]
        assert self.rule.billing
        term = self.rule.billing.sources.get(name)
        title = type(self.enrolment.contract).model_fields[term].title if term else "Premises"
        amended = self.notes.reason(f"“{title}”")
        if is_price(name):
            return [f"Market prices for {when} have changed.{amended}"]
        sentences = self.notes.of_meters(times)
        if amended or not sentences:
            sentences.append(f"The meter readings that are billed for {when} have changed.{amended}")
        return sentences

    def terms(self) -> Iterator[_Difference]:
        old = self.old
        new = self.new
        starts = {step.first_date for case in (old, new) for step in _steps(case)}
        days = [self.days[0], *sorted(day for day in starts if self.days[0] < day <= self.days[-1])]
        for table in ("terms", "parameters"):
            for name in type(getattr(new, table)).model_fields:
                changed = [day for day in days if _value_on(old, day, table, name) != _value_on(new, day, table, name)]
                if changed and name != "invoice_date":
                    yield _Difference([self._of_term(table, name, changed[0])], self._undone(table, name, days))

    def _undone(self, table: str, name: str, days: list[date]) -> Case:
        steps: list[Change] = []
        for day in days:
            step = next(each for each in reversed(_steps(self.new)) if each.first_date <= day)
            as_it_was = getattr(step, table).model_copy(update={name: _value_on(self.old, day, table, name)})
            step = replace(step, first_date=day, **{table: as_it_was})
            if not steps or (step.terms, step.parameters) != (steps[-1].terms, steps[-1].parameters):
                steps.append(step)
        return replace(self.new, terms=steps[0].terms, parameters=steps[0].parameters, changes=steps[1:])

    def _of_term(self, table: str, name: str, day: date) -> str:
        assert self.rule.billing
        was, now = (_value_on(case, day, table, name) for case in (self.old, self.new))
        since = "" if day == self.days[0] else f" from {day}"
        if history := self.rule.billing.history.get(name):
            return self._of_history(history, was, now)
        if name == "rate" and was and now:
            if was.title != now.title:
                return f"The site is on the rate {now.title}{since}, not {was.title}.{self.notes.reason('“Rate”')}"
            rates = Rate.objects.filter(utility=self.previous.utility_id, name=now.title, first_date__lte=day)
            source = rates.order_by("first_date", "pk").values_list("source", flat=True).last()
            return f"The prices of the rate {now.title} have changed{since}. Source: {source}"
        if name == "extra_holidays":
            return "The utility's holidays have changed."
        title = self._title(name)
        values = "has changed" if name == "rate" else f"is {_written(now)}{since}, not {_written(was)}"
        return f"“{title}” {values}.{self.notes.reason(f'“{title}”')}"

    def _title(self, name: str) -> str:
        billing = self.rule.billing
        assert billing
        tables = (type(self.enrolment.contract), self.rule.parameters, billing.standing, billing.monthly)
        titles = (
            each.model_fields[name].title for each in (*tables, billing.site_monthly) if name in each.model_fields
        )
        return next(filter(None, titles), name.replace("_", " ").capitalize())

    def _of_history(self, history: History, was: Any, now: Any) -> str:
        def by_month(values: Any, case: Case) -> dict[date, Decimal]:
            latest_first = reversed(values) if history.is_list else [values]
            return {case.history_month - back * MONTH: value for back, value in enumerate(latest_first, 1)}

        before, after = by_month(was, self.old), by_month(now, self.new)
        months = sorted(month for month in before.keys() | after.keys() if before.get(month) != after.get(month))
        told = [
            f"{month:%B %Y} is {number(after.get(month) or 0)}, not {number(before.get(month) or 0)}"
            for month in months
        ]
        return f"This bill rests on earlier months, and “{history.title}” of {'; of '.join(told[-3:])}."

    def riders(self) -> Iterator[_Difference]:
        def parts(case: Case, label: str) -> list[Any]:
            return [each.model_dump(exclude={"code"}) for each in case.riders if each.label == label]

        old = self.old
        new = self.new
        for label in dict.fromkeys(each.label for each in (*new.riders, *old.riders)):
            if parts(old, label) == parts(new, label) or old.period != new.period:
                continue
            what = "has changed" if parts(old, label) else "now applies"
            what = what if parts(new, label) else "no longer applies"
            riders = [each for each in new.riders if each.label != label]
            place = next((n for n, each in enumerate(old.riders) if each.label == label), 0)
            riders[place:place] = [each for each in old.riders if each.label == label]
            yield _Difference([f"“{label}” {what}.{self.notes.reason(f'“{label}”')}"], replace(new, riders=riders))

    def interruptions(self) -> Iterator[_Difference]:
        before, after = set(self.old.interruptions), set(self.new.interruptions)
        changed = [each for each in before ^ after if self.shared and each.period.overlaps(self.shared)]
        sentences = []
        for each in sorted(changed, key=lambda each: each.period):
            how = "now" if each in after else "no longer"
            sentences.append(f"The interruption of {each.period.describe(self.new.zone)} is {how} billed.")
        if sentences:
            yield _Difference(sentences, replace(self.new, interruptions=self.old.interruptions))


def of_correction(enrolment: Enrolment, previous: Bill, case: Case, substance: Callable[[Case], Any]) -> list[str]:
    """`substance` gives what makes one bill differ from another."""
    compared = _Comparison(enrolment, previous, case)
    sources = (compared.rule_corrections, compared.series, compared.terms, compared.riders, compared.interruptions)
    differences = [difference for source in sources for difference in source()]
    now = substance(case)
    sentences = list(compared.dates())

    def moves_it(difference: _Difference) -> bool:
        try:
            return bool(substance(difference.undone) != now)
        except Refused:
            return True

    carried = [each.label for each in case.adjustments[len(previous.items) :]]
    # Two changes that would each have the same effect are both named.
    moving = list(filter(moves_it, differences)) or ([] if sentences or carried else differences)
    sentences += [sentence for difference in moving for sentence in difference.sentences]
    if carried:
        sentences.append(f"It now carries: {'; '.join(carried)}.")
    return list(dict.fromkeys(sentences)) or ["We have corrected how earlier months count toward this bill."]


def of_reversal(period: BillingPeriod, previous: Bill) -> str:
    enrolment = period.enrolment
    days = (previous.first_date, previous.last_date)
    if period.reversal_reason:
        return f"This bill is withdrawn. Reason: {period.reversal_reason}"
    if enrolment.is_cancelled:
        why = "The contract was entered in error, and has been cancelled."
    elif any(map(enrolment.covers, days)):
        why = "These days now belong to another month's bill."
    else:
        why = f"The contract runs {enrolment.dates}, so it does not cover {previous.days}."
    others = enrolments.including([period.site_id]).filter(program__in=billed_rules()).exclude(pk=enrolment.pk)
    reason = _Notes(enrolment, previous, period.period).reason("Cancelled the", *_DATES)
    if others.filter(first_date__lte=days[1]).exclude(last_date__lt=days[0]).exists():
        return f"{why}{reason}\nA separate bill charges for these days under the site's other contract."
    return why + reason


def of_reinstatement(enrolment: Enrolment, reversal: Bill) -> str:
    return f"{reversal} is taken back, and these days are billed again under the contract that runs {enrolment.dates}."
