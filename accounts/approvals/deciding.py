"""Approving, rejecting and withdrawing a request."""

from typing import Any

from django.db import transaction
from django.db.models import Model

from accounts import audit, clock
from accounts.approvals import arguments, queries
from accounts.approvals.requesting import ALERT_SWEEP, State, operation_named, page_of
from accounts.models import ApprovalRequest, User
from accounts.roles import Role
from common.background import wake
from common.errors import Conflict, Refused


def approve(actor: User, request: ApprovalRequest) -> ApprovalRequest:
    """Carry the request out in its requester's name. If the facts no longer allow that, it lapses."""
    request = _approve(actor, request)
    # Raised outside the transaction, so that the lapse is kept.
    if request.state == State.LAPSED:
        raise Conflict(f"It was not carried out. {request.decision_reason}")
    return request


@transaction.atomic
def _approve(actor: User, request: ApprovalRequest) -> ApprovalRequest:
    _check_second_person(actor, request)
    request = _lock(request)
    if _is_repeat(actor, request, State.APPROVED):
        return request
    try:
        with audit.approved_by(actor):
            result = _carry_out(request)
    except Refused as refusal:
        return _close(actor, request, State.LAPSED, str(refusal))
    if isinstance(result, Model):
        request.result = audit.subject_of(result)
        request.path = page_of(result) or request.path
    return _close(actor, request, State.APPROVED)


def _carry_out(request: ApprovalRequest) -> Any:
    requester = request.requester
    if not requester.is_active or requester.role not in (request.requester_role, Role.ADMINISTRATOR):
        raise Conflict(f"{requester} no longer holds the role in which they asked for it.")
    operation = operation_named(request.operation)
    values = arguments.loads(request.arguments, request.utility.zone)
    proposal = operation.proposal(requester, values)
    if proposal is None:
        raise Conflict("It has been done since, or no longer needs approval.")
    if proposal.summary != request.summary:
        raise Conflict(f"The facts have changed since it was requested. It would now read: {proposal.summary}")
    if list(proposal.details) != request.details:
        reviewed = set(request.details)
        line = next((each for each in proposal.details if each not in reviewed), None)
        raise Conflict(
            "The facts have changed since it was requested."
            + (f" One of its lines would now read: {line}" if line else "")
        )
    return operation.run(requester, values)


@transaction.atomic
def reject(actor: User, request: ApprovalRequest, *, reason: str) -> ApprovalRequest:
    _check_second_person(actor, request)
    request = _lock(request)
    if _is_repeat(actor, request, State.REJECTED):
        return request
    return _close(actor, request, State.REJECTED, reason)


@transaction.atomic
def withdraw(actor: User, request: ApprovalRequest, *, reason: str = "") -> ApprovalRequest:
    if actor.pk != request.requester_id:
        raise Conflict(f"Only {request.requester}, who asked for it, can withdraw it.")
    request = _lock(request)
    if _is_repeat(actor, request, State.WITHDRAWN):
        return request
    return _close(actor, request, State.WITHDRAWN, reason)


def _check_second_person(actor: User, request: ApprovalRequest) -> None:
    if actor.pk == request.requester_id:
        raise Conflict("This is your own request, so someone else must decide it. You can withdraw it.")
    if not queries.approvers_for(request.requester).filter(pk=actor.pk).exists():
        raise Conflict("Only a billing analyst or an administrator of the utility can decide it.")


def _lock(request: ApprovalRequest) -> ApprovalRequest:
    """Taken before any lock of the operation, so that two approvers at once carry it out once."""
    return ApprovalRequest.objects.select_for_update().get(pk=request.pk)


def _is_repeat(actor: User, request: ApprovalRequest, state: str) -> bool:
    """Whether the actor has already decided it this way. Any other earlier decision is a conflict."""
    if request.is_waiting:
        return False
    if request.state == state and request.decided_by_id == actor.pk:
        return True
    if request.state == State.LAPSED:
        raise Conflict(f"This request has lapsed. {request.decision_reason}")
    raise Conflict(f"This request has already been {request.state} by {request.decided_by}.")


def _close(actor: User, request: ApprovalRequest, state: str, reason: str = "") -> ApprovalRequest:
    request.state = state
    request.decided_by = actor
    request.decided_at = clock.now()
    request.decision_reason = reason
    request.save()
    happened = "lapsed" if state == State.LAPSED else f"was {state}"
    summary = f"{request} of {request.requester} {happened}. {request.summary}"
    audit.record(actor, f"approval.{state}", request, request.utility, summary, reason)
    wake(ALERT_SWEEP)
    return request
