"""Telling approvers of a request, and its requester of what became of it."""

from django.db import transaction
from django.db.models import F, QuerySet

from accounts.approvals import queries
from accounts.models import ApprovalRequest
from common.background import each_alone
from notifications import live, outbox

State = ApprovalRequest.State
MOST_DETAILS = 20


def _unannounced() -> QuerySet[ApprovalRequest]:
    return ApprovalRequest.objects.exclude(announced_state=F("state")).order_by("pk")


def announce_due() -> None:
    """Send an alert for each request whose state has changed since the last one."""
    each_alone(_announce, _unannounced().values_list("pk", flat=True))


@transaction.atomic
def _announce(request_id: int) -> None:
    request = _unannounced().select_for_update(skip_locked=True).filter(pk=request_id).first()
    if request is None:
        return
    lines = [request.summary, *request.details[:MOST_DETAILS]]
    if len(request.details) > MOST_DETAILS:
        lines.append(f"These are the first {MOST_DETAILS} of {len(request.details):,} lines.")
    to = [request.requester] if request.requester.is_active else []
    if request.state in (State.WAITING, State.WITHDRAWN):
        to = list(queries.approvers_for(request.requester))
    if request.is_waiting:
        subject = f"{request.requester} asks for your approval"
    elif request.state == State.LAPSED:
        subject = f"{request} lapsed, and was not carried out"
    else:
        subject = f"{request} was {request.state} by {request.decided_by}"
    if reason := request.reason if request.is_waiting else request.decision_reason:
        lines.append(f"Reason: {reason}")
    kind = f"approval.{request.state}"
    outbox.alert(
        request.utility, to, kind, f"{subject}: {request.summary}", "\n".join(lines), request.get_absolute_url()
    )
    live.announce_to_staff(request.utility, {"topic": "bills"})
    request.announced_state = request.state
    request.save(update_fields=["announced_state"])
