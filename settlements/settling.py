"""Settling ended commitments and calls, and correcting them when what they rest on has changed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet

from accounts import audit, changes, clock
from accounts.models import Site, User
from common.amounts import number, owed
from common.background import each_alone
from common.errors import Conflict, Refused
from common.times import Period
from exchange.calls import lifecycle
from exchange.gathering import Gathered
from exchange.models import Acceptance, Call, Event, Offer
from exchange.offers import cases
from exchange.programs.registry import program_of
from metering import findings, loads
from metering.series import MissingData
from notifications import live
from settlements import alerts, queue, season
from settlements.bills import items
from settlements.models import Settlement, Statement
from tariffs import casefiles, statements
from tariffs.rules.base import Case
from tariffs.rules.base import Statement as Calculated
from tariffs.rules.calls import DECLINE
from tariffs.rules.wps_ope.declarations import CODE, WAIVER


def _calls_to_settle(now: datetime) -> QuerySet[Call]:
    """A drill moves no money, and a site that declined did not reduce at the company's request."""
    return Call.objects.standing().filter(is_drill=False, end__lte=now).exclude(response=DECLINE)


def settle_due() -> None:
    """The sweep. It is safe to repeat, and workers that run it at once share the new settlements."""
    now = clock.now()
    each_alone(_open_offer, Offer.objects.filter(end__lte=now, swept_count__lt=F("acceptance_count")).order_by("pk"))
    unsettled = list(
        Event.objects.exclude(state=Event.State.SETTLED).filter(is_drill=False).values_list("pk", flat=True)
    )
    each_alone(_open_call, _calls_to_settle(now).filter(event__in=unsettled, settlement=None))
    with changes.sweeping(Settlement.objects.all(), "rests_from", "rests_until") as stale:
        each_alone(_review, stale.order_by("pk"))
    # Whatever the clock says, since a settled event is not looked at again.
    calls = _calls_to_settle(changes.ALL_TIME.end).filter(event=OuterRef("pk"))
    waiting = calls.exclude(settlement__state=Settlement.State.SETTLED)
    each_alone(lifecycle.mark_settled, Event.objects.filter(~Exists(waiting), state=Event.State.ENDED, is_drill=False))


def _open_offer(offer: Offer) -> None:
    unopened = Acceptance.objects.standing().filter(offer=offer, settlement=None)
    each_alone(_open_acceptance, unopened.select_related("offer").order_by("pk"))
    if not unopened.exists():
        Offer.objects.filter(pk=offer.pk).update(swept_count=offer.acceptance_count)


@transaction.atomic
def _open_acceptance(acceptance: Acceptance) -> None:
    if site := changes.lock_site_if_free(acceptance.site_id):
        _open(site, CODE, acceptance.offer.period, acceptance=acceptance)


@transaction.atomic
def _open_call(call: Call) -> None:
    site = changes.lock_site_if_free(call.site_id)
    # It may have been extended in its last second.
    if site and (current := _calls_to_settle(clock.now()).filter(pk=call.pk).first()):
        _open(site, current.event.rules.settled_by, current.period, call=current)


def _open(site: Site, program: str, period: Period, **subject: Acceptance | Call) -> None:
    times = {"start": period.start, "end": period.end, "rests_from": period.start, "rests_until": period.end}
    settlement, is_new = Settlement.objects.get_or_create(
        **subject, defaults={"site": site, "program": program, **times}
    )
    if is_new:
        _work_out(site, settlement, None, [])


@transaction.atomic
def _review(settlement: Settlement) -> None:
    site = changes.lock_site(settlement.site_id)
    settlement.refresh_from_db()
    if causes := _causes(site, settlement):
        _work_out(site, settlement, None, causes)


def _causes(site: Site, settlement: Settlement) -> list[str]:
    span = Period(settlement.rests_from, settlement.rests_until)
    return [change.cause for change in changes.changes_since(site, settlement.checked_revision, span)]


def rework(settlement: Settlement, actor: User | None, cause: str) -> None:
    """After a change to the settlement's own terms, made under its site's lock."""
    site = changes.lock_site(settlement.site_id)
    _work_out(site, settlement, actor, [*_causes(site, settlement), cause])


@transaction.atomic
def waive_penalty(actor: User, settlement: Settlement, *, ground: str, reason: str) -> Settlement:
    site = changes.lock_site(settlement.site_id)
    settlement.refresh_from_db()
    if settlement.waiver_ground:
        raise Conflict("The penalty has already been waived.")
    if not has_waivable_penalty(settlement):
        raise Conflict("There is no Power Exchange penalty to waive.")
    settlement.waiver_ground, settlement.waiver_reason = ground, reason
    summary = f"Waived the penalty: {settlement.get_waiver_ground_display()} ({WAIVER})."
    audit.record(actor, "penalty.waived", settlement, site, summary, reason)
    rework(settlement, actor, f"{summary} {reason}")
    return settlement


def has_waivable_penalty(settlement: Settlement) -> bool:
    lines = settlement.current.result["lines"] if settlement.current and settlement.acceptance_id else []
    return any(line["code"] == "penalty" and line["amount"] != "0.00" for line in lines)


def _gather(settlement: Settlement, now: datetime) -> Gathered:
    if settlement.acceptance:
        return cases.gather(settlement.acceptance, max(now, settlement.end), waived=bool(settlement.waiver_ground))
    assert settlement.call
    gathered = program_of(settlement.call.event.rules).gather(settlement.call)
    if not settlement.miso_share:
        return gathered
    terms = gathered.case.terms.model_copy(update={"miso_penalty": settlement.miso_share})
    return replace(gathered, case=replace(gathered.case, terms=terms))


def _work_out(site: Site, settlement: Settlement, actor: User | None, causes: Sequence[str]) -> None:
    """Issue a statement if the result is new, or hold the settlement. The caller holds the site's lock."""
    now, gathered = clock.now(), None
    settlement.checked_revision, settlement.doubted, settlement.missing = site.revision, [], []
    try:
        gathered = _gather(settlement, now)
        span = Period.spanning([gathered.case.series["load"].period, settlement.period])
        settlement.rests_from, settlement.rests_until = span.start, span.end
        doubts = [finding for each in gathered.sites for finding in findings.blocking(each, gathered.used)]
        settlement.doubted = [finding.pk for finding in doubts]
        if gathered.hold:
            raise Refused(gathered.hold)
        calculated = statements.calculate(gathered.case)
        if doubts:
            raise Refused(queue.describe_doubt(doubts[0], site.zone))
    except Refused as refusal:
        _hold(site, settlement, refusal, gathered)
    else:
        _issue(site, settlement, gathered.case, calculated, actor, causes, now)
        settlement.state, settlement.hold_reason = Settlement.State.SETTLED, ""
    settlement.save()
    live.announce(site.customer, {"topic": "settlement", "id": settlement.pk})


def _hold(site: Site, settlement: Settlement, refusal: Refused, gathered: Gathered | None) -> None:
    bare = [each for each in (gathered.sites if gathered else []) if not each.meters.exists()]
    reason = f"{bare[0]} has no meter. {refusal}" if bare else str(refusal)
    is_news = settlement.hold_reason != reason
    settlement.state, settlement.hold_reason = Settlement.State.HELD, reason
    if gathered:
        minutes = gathered.case.series["load"].interval_minutes
        gaps = [gap for each in gathered.sites for gap in loads.gaps(each, gathered.essential, minutes)]
        if not (gaps or settlement.doubted or gathered.hold):
            # The baseline has run out of days, so filling their gaps would help.
            gaps = [gap for each in gathered.sites for gap in loads.gaps(each, gathered.used, minutes)]
        settlement.missing = queue.describe_gaps(gaps, site.zone)
    # Readings usually arrive the next day, so waiting for them is not worth a message.
    if is_news and not isinstance(refusal, MissingData):
        alerts.held(settlement)


def _substance(result: dict[str, Any]) -> list[Any]:
    return [result[part] for part in ("lines", "facts", "intervals")]


def _outcome(calculated: Calculated) -> str:
    """The result in a few words: an amount, or else what is on record."""
    facts = calculated.facts
    if calculated.lines:
        return owed(calculated.total)
    if facts.get("bought_through_kwh"):
        return f"{number(facts['bought_through_kwh'])} kWh bought through"
    return "Complied" if facts["complied"] else f"Failed to comply, by {number(facts['excess_kwh'])} kWh"


def _issue(
    site: Site,
    settlement: Settlement,
    case: Case,
    calculated: Calculated,
    actor: User | None,
    causes: Sequence[str],
    now: datetime,
) -> None:
    result, previous = statements.as_json(case, calculated), settlement.current
    if previous and _substance(previous.result) == _substance(result):
        return
    statement = Statement(
        settlement=settlement,
        version=previous.version + 1 if previous else 1,
        supersedes=previous,
        issued_at=now,
        cause="\n".join(causes) if previous else "",
        outcome=_outcome(calculated),
        total=calculated.total,
        change=calculated.total - (previous.total if previous else Decimal(0)),
        is_estimated=bool(calculated.facts["estimated"]),
        result=result,
    )
    heading = f"{statement}: {site}, {site.customer}. {statement.outcome}."
    statement.case = casefiles.write_case(case, f"{heading}\nRecompute it with: negawatt calc {statement.file_name}")
    statement.save()
    settlement.current = statement
    season.note_result(settlement, result["facts"])
    summary = f"Issued version {statement.version} of settlement {settlement.pk} for {site}: {statement.outcome}."
    audit.record(actor, "settlement.issued", settlement, site, summary, statement.cause, now)
    alerts.issued(statement)
    if statement.change:
        items.redraft_bills(site)
