"""Who can approve, and what waits for them."""

from django.db.models import QuerySet

from accounts.models import ApprovalRequest, User
from accounts.roles import ANALYSTS


def approvers_for(requester: User) -> QuerySet[User]:
    return User.objects.filter(utility=requester.utility_id, role__in=ANALYSTS, is_active=True).exclude(pk=requester.pk)


def waiting_for(user: User) -> QuerySet[ApprovalRequest]:
    """The requests that this user can approve."""
    waiting = ApprovalRequest.visible_to(user).filter(state=ApprovalRequest.State.WAITING).exclude(requester=user)
    return waiting if user.role in ANALYSTS else waiting.none()
