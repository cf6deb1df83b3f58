"""An analyst's decision on a raised reference, on later readings, or on a correction that a corrected rule proposes."""

from django.db import transaction
from django.db.models import Q, QuerySet

from accounts import audit, changes, clock
from accounts.models import User
from common.errors import Conflict
from notifications import live
from settlements.events.models import RULES_REVISION, Decision, Settlement
from settlements.events.operations import settling

Kind, State = Decision.Kind, Decision.State

# What each decision says on the record, and as the cause of a correction.
_SUMMARIES = {
    (Kind.RAISED_REFERENCE, State.ACCEPTED): "The raised load in the reference intervals was accepted as usual load.",
    (
        Kind.RAISED_REFERENCE,
        State.DECLINED,
    ): "The load in the reference intervals was raised, so the shape is not scaled.",
    (Kind.LATER_READINGS, State.ACCEPTED): "Later readings were applied to the weekly shape.",
    (Kind.LATER_READINGS, State.DECLINED): "Later readings were not applied, so the weekly shape stands.",
    (Kind.CORRECTED_RULE, State.ACCEPTED): "The settlement was recalculated under the corrected rules.",
    (
        Kind.CORRECTED_RULE,
        State.DECLINED,
    ): "A correction under the corrected rules was declined, so the statement stands.",
}


def waiting(user: User) -> QuerySet[Decision]:
    """Oldest first."""
    return Decision.visible_to(user).filter(state=State.WAITING).select_related("site", "settlement").order_by("pk")


def of_settlement(user: User, settlement: Settlement) -> QuerySet[Decision]:
    """Those that wait or were decided, with those of the other acceptances in its nomination."""
    about = Q(settlement=settlement)
    if settlement.acceptance:
        about |= Q(site=settlement.site, offer=settlement.acceptance.offer)
    return Decision.visible_to(user).filter(about).exclude(state=State.WITHDRAWN).order_by("pk")


def accept(actor: User, decision: Decision, *, reason: str) -> Decision:
    """Accept the raised reference, apply the later readings, or issue the correction."""
    return _decide(actor, decision, State.ACCEPTED, reason)


def decline(actor: User, decision: Decision, *, reason: str) -> Decision:
    """Settle on the unscaled shape, or else let the statement stand."""
    return _decide(actor, decision, State.DECLINED, reason)


@transaction.atomic
def _decide(actor: User, decision: Decision, state: Decision.State, reason: str) -> Decision:
    site = changes.lock_site(decision.site_id)
    settling.review(decision.settlement)
    decision = Decision.objects.get(pk=decision.pk)
    if decision.state == State.WITHDRAWN:
        raise Conflict("The facts have changed since this was proposed. Open the settlement to see how it now stands.")
    if decision.state != State.WAITING:
        raise Conflict(f"This has already been {decision.state}.")
    decision.state = state
    decision.reason = reason
    decision.decided_by = actor
    decision.decided_at = clock.now()
    decision.save()
    settlement = decision.settlement
    summary = _SUMMARIES[Kind(decision.kind), state]
    audit.record(actor, f"settlement.{state}", settlement, site, summary, reason)
    if decision.kind == Kind.CORRECTED_RULE and state == State.ACCEPTED:
        settlement.rules_revision = RULES_REVISION
        settling.rework(settlement, actor, " ".join([*decision.basis["causes"], reason]))
    elif decision.offer and (decision.kind == Kind.RAISED_REFERENCE or state == State.ACCEPTED):
        # The site's overlapping acceptances take what this one leaves, so they follow at once.
        changes.note_change(site.pk, f"{summary} {reason}", decision.offer.period)
        for each in site.settlements.filter(start__lt=decision.offer.end, end__gt=decision.offer.start).order_by("pk"):
            settling.review(each, actor)
    live.announce(site.customer, {"topic": "settlement", "id": settlement.pk})
    return decision
