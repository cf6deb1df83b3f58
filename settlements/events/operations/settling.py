"""Settling ended commitments and calls, and correcting them when what they rest on has changed."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from accounts import approvals, audit, changes, clock
from accounts.models import Site, User
from common.amounts import number, owed, usd
from common.background import each_alone
from common.errors import Conflict, Refused
from common.times import Period
from exchange.calls.operations import lifecycle
from exchange.case_inputs import Gathered
from exchange.models import Acceptance, Call, Event, Offer
from metering.quality import findings
from metering.queries import loads
from metering.series import MissingData
from notifications import live
from settlements import queue
from settlements.bills.operations import items
from settlements.events import alerts
from settlements.events.models import RULES_REVISION, Decision, Settlement, Statement
from settlements.events.operations import proposals
from settlements.events.queries import case_builder, causes, season
from tariffs.cases import casefiles, statements
from tariffs.rules.base import Case
from tariffs.rules.base import Statement as Calculated
from tariffs.rules.power_exchange.declarations import CODE, WAIVER
from tariffs.rules.power_exchange.offers import WAIVER_GROUNDS

LAPSED, NOT_JUDGED = "Lapsed", "Not judged"
# After an upgrade, a long history must not keep new settlements waiting.
RECHECKED_AT_ONCE = 100


class _AwaitsDecision(Refused):
    """The readings are all there, and an analyst must say what to make of them."""


def _calls_to_settle(now: datetime) -> QuerySet[Call]:
    """A drill moves no money, and a site that declined all of a call did not reduce at the company's request."""
    return Call.objects.standing().filter(is_drill=False, end__lte=now).exclude(is_declined=True)


def settle_due() -> None:
    """Settle what has ended or changed. Workers that run it at once share the new settlements."""
    now = clock.now()
    each_alone(_open_offer, Offer.objects.filter(end__lte=now, swept_count__lt=F("acceptance_count")).order_by("pk"))
    unsettled = list(
        Event.objects.exclude(state=Event.State.SETTLED).filter(is_drill=False).values_list("pk", flat=True)
    )
    each_alone(_open_call, _calls_to_settle(now).filter(event__in=unsettled, settlement=None))
    with changes.sweeping(Settlement.objects.all(), "rests_from", "rests_until") as stale:
        each_alone(review, stale.order_by("pk"))
    each_alone(_recheck, _of_earlier_rules().order_by("pk")[:RECHECKED_AT_ONCE])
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
        acceptance.site = site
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
        _calculate(site, settlement, None, [])


def _of_earlier_rules() -> QuerySet[Settlement]:
    """Those that an earlier release worked out, and that have not been looked at since."""
    proposed = Decision.objects.filter(settlement=OuterRef("pk"), kind=Decision.Kind.CORRECTED_RULE)
    is_unseen = Q(current=None) | Q(~Exists(proposed), state=Settlement.State.SETTLED)
    return Settlement.objects.filter(is_unseen, rules_revision__lt=RULES_REVISION)


@transaction.atomic
def _recheck(settlement: Settlement) -> None:
    site = changes.lock_site(settlement.site_id)
    if current := _of_earlier_rules().filter(pk=settlement.pk).first():
        _calculate(site, current, None, [])


@transaction.atomic
def review(settlement: Settlement, actor: User | None = None) -> None:
    """Recalculate if anything that it rests on has changed."""
    site = changes.lock_site(settlement.site_id)
    settlement = Settlement.objects.get(pk=settlement.pk)
    span = Period(settlement.rests_from, settlement.rests_until)
    if changes.changes_since(site, settlement.checked_revision, span).exists():
        _calculate(site, settlement, actor, [])


def rework(settlement: Settlement, actor: User | None, cause: str) -> None:
    """After a change to the settlement's own terms, made under its site's lock."""
    _calculate(changes.lock_site(settlement.site_id), settlement, actor, [cause])


def at_rest() -> QuerySet[Settlement]:
    """Those that are settled under today's rules, and have seen every change."""
    has_unseen = Exists(changes.unseen(OuterRef("rests_from"), OuterRef("rests_until")))
    return Settlement.objects.filter(~has_unseen, state=Settlement.State.SETTLED, rules_revision=RULES_REVISION)


def out_of_date() -> Iterator[str]:
    """A sentence for each settlement at rest whose total is not what today's facts give. It writes nothing."""
    now = clock.now()
    for settlement in at_rest().select_related("current").defer("current__case").order_by("pk").iterator(100):
        assert settlement.current
        name = f"{settlement} (at {settlement.get_absolute_url()}) stands at {owed(settlement.current.total)}"
        try:
            total = statements.calculate(case_builder.build(settlement, now).gathered.case).total
        except Refused as refusal:
            yield f"{name}, and today's facts give no amount: {refusal}"
        else:
            if total != settlement.current.total:
                yield f"{name}, and today's facts give {owed(total)}."


def _describe_waiver(actor: User, settlement: Settlement, *, ground: str, reason: str) -> approvals.Proposal:
    site = settlement.site
    offer = settlement.acceptance.offer if settlement.acceptance else None
    results = site.settlements.filter(acceptance__offer=offer).values_list("current__result__lines", flat=True)
    lines = [line for each in results for line in each or ()] if offer else []
    penalty = sum((Decimal(line["amount"]) for line in lines if line["code"] == "penalty"), Decimal(0))
    summary = f"Waive the {usd(penalty)} penalty of {site} for {settlement.period.describe(site.zone)}."
    return approvals.Proposal(summary, [f"Ground: {WAIVER_GROUNDS.get(ground, ground)}"], reason, settlement)


@approvals.second_person(approvals.Kind.WAIVER, describe=_describe_waiver)
@transaction.atomic
def waive_penalty(actor: User, settlement: Settlement, *, ground: str, reason: str) -> Settlement:
    """It covers all of the site's acceptances of that offer, since they are one nomination."""
    site = changes.lock_site(settlement.site_id)
    settlement.refresh_from_db()
    if settlement.waiver_ground:
        raise Conflict("The penalty has already been waived.")
    if not (settlement.acceptance and has_waivable_penalty(settlement)):
        raise Conflict("There is no Power Exchange penalty to waive.")
    parts = site.settlements.filter(acceptance__offer=settlement.acceptance.offer, waiver_ground="")
    waived = list(parts.order_by("pk").values_list("pk", flat=True))
    parts.update(waiver_ground=ground, waiver_reason=reason)
    for part in Settlement.objects.filter(pk__in=waived).order_by("pk"):
        summary = f"Waived the penalty: {part.get_waiver_ground_display()} ({WAIVER})."
        audit.record(actor, "penalty.waived", part, site, summary, reason)
        rework(part, actor, f"{summary} {reason}")
    settlement.refresh_from_db()
    return settlement


def has_waivable_penalty(settlement: Settlement) -> bool:
    lines = settlement.current.result["lines"] if settlement.current and settlement.acceptance_id else []
    return any(line["code"] == "penalty" and line["amount"] != "0.00" for line in lines)


def _calculate(site: Site, settlement: Settlement, actor: User | None, own_causes: Sequence[str]) -> None:
    """Issue a statement if the result is new, or hold the settlement. The caller holds the site's lock."""
    now = clock.now()
    gathered = None
    settlement.checked_revision = site.revision
    settlement.doubted = []
    settlement.missing = []
    if not settlement.current:
        settlement.rules_revision = RULES_REVISION
    try:
        built = case_builder.build(settlement, now)
        gathered = built.gathered
        span = built.span(settlement.period)
        settlement.rests_from, settlement.rests_until = span.start, span.end
        for premise in gathered.premises:
            premise.dependents.add(site)
        proposals.on_references(settlement, built)
        doubts = [each for other, used in _readings(gathered, gathered.used) for each in findings.blocking(other, used)]
        settlement.doubted = [finding.pk for finding in doubts]
        if gathered.hold:
            raise Refused(gathered.hold)
        calculated = statements.calculate(gathered.case)
        if doubts:
            raise Refused(queue.describe_doubt(doubts[0], site.zone))
        if built.raised:
            offers = " and ".join(f"offer {offer.pk}" for offer in built.raised)
            raise _AwaitsDecision(
                f"The site's load in the reference intervals of {offers} was far above its usual, so an analyst will "
                "decide how to settle it."
            )
    except Refused as refusal:
        _hold(site, settlement, refusal, gathered)
    else:
        _settle(site, settlement, gathered, calculated, actor, own_causes, now)
        settlement.state = Settlement.State.SETTLED
        settlement.hold_reason = ""
    settlement.save()
    live.announce(site.customer, {"topic": "settlement", "id": settlement.pk})


def _readings(gathered: Gathered, periods: list[Period]) -> list[tuple[Site, list[Period]]]:
    """Each site whose readings the case takes, and when."""
    own = [(site, periods) for site in gathered.sites] if periods else []
    return own + [(premise, [period]) for premise, period in gathered.premises.items()]


def _hold(site: Site, settlement: Settlement, refusal: Refused, gathered: Gathered | None) -> None:
    bare = [each for each in ([*gathered.sites, *gathered.premises] if gathered else []) if not each.meters.exists()]
    reason = f"{bare[0]} has no meter. {refusal}" if bare else str(refusal)
    is_news = settlement.hold_reason != reason
    settlement.state = Settlement.State.HELD
    settlement.hold_reason = reason
    proposals.withdraw(settlement, Decision.Kind.CORRECTED_RULE)
    if settlement.acceptance:
        proposals.on_later_readings(settlement, None)
    if gathered:
        minutes = gathered.case.series["load"].interval_minutes
        gaps = [gap for each in _readings(gathered, gathered.essential) for gap in loads.gaps(*each, minutes)]
        if not (gaps or settlement.doubted or gathered.hold or isinstance(refusal, _AwaitsDecision)):
            # The baseline has run out of days, so filling their gaps would help.
            gaps = [gap for each in _readings(gathered, gathered.used) for gap in loads.gaps(*each, minutes)]
        settlement.missing = queue.describe_gaps(gaps, site.zone)
    # Readings usually arrive the next day, so waiting for them is not worth a message.
    if is_news and not isinstance(refusal, MissingData):
        alerts.held(settlement)


def _settle(
    site: Site,
    settlement: Settlement,
    gathered: Gathered,
    calculated: Calculated,
    actor: User | None,
    own_causes: Sequence[str],
    now: datetime,
) -> None:
    case = gathered.case
    previous = settlement.current
    outcome = _outcome(gathered, calculated)
    result = statements.as_json(case, calculated)

    def all_causes(issued: Statement) -> list[str]:
        span = Period(settlement.rests_from, settlement.rests_until)
        since = list(changes.changes_since(site, settlement.settled_revision, span))
        return [*causes.of_changes(issued, gathered, since), *own_causes] or [change.cause for change in since]

    if previous and settlement.rules_revision < RULES_REVISION:
        if (previous.total, previous.outcome) != (calculated.total, outcome):
            why = [*causes.of_corrected_rules(previous, case), *own_causes]
            proposals.on_corrected_rules(settlement, outcome, calculated.total, why)
            return
        proposals.withdraw(settlement, Decision.Kind.CORRECTED_RULE)
        settlement.rules_revision = RULES_REVISION
    elif not previous or _material_parts(previous.result) != _material_parts(result) or previous.outcome != outcome:
        _issue(site, settlement, case, result, outcome, actor, all_causes(previous) if previous else [], now)
    settlement.settled_revision = site.revision
    if settlement.acceptance and not case.terms.earlier_parts_kw:
        proposals.on_later_readings(settlement, case_builder.later_shape(settlement, case))


def _material_parts(result: dict[str, Any]) -> list[Any]:
    return [result[part] for part in ("lines", "facts", "intervals")]


def _outcome(gathered: Gathered, calculated: Calculated) -> str:
    """The result in a few words: an amount, or else what is on record."""
    facts = calculated.facts
    if gathered.is_lapsed:
        return LAPSED
    if not calculated.intervals:
        return f"{NOT_JUDGED}, {owed(calculated.total)}" if calculated.lines else NOT_JUDGED
    if calculated.lines:
        return owed(calculated.total)
    if not facts["complied"]:
        return f"Failed to comply, by {number(facts['excess_kwh'])} kWh"
    return (
        f"{number(facts['bought_through_kwh'])} kWh bought through" if facts.get("bought_through_kwh") else "Complied"
    )


def _issue(
    site: Site,
    settlement: Settlement,
    case: Case,
    result: dict[str, Any],
    outcome: str,
    actor: User | None,
    why: Sequence[str],
    now: datetime,
) -> None:
    previous = settlement.current
    total = Decimal(result["total"])
    statement = Statement(
        settlement=settlement,
        version=previous.version + 1 if previous else 1,
        supersedes=previous,
        issued_at=now,
        cause="\n".join(why),
        outcome=outcome,
        total=total,
        change=total - (previous.total if previous else Decimal(0)),
        is_estimated=result["facts"]["estimated"],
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
