"""Pages for requests for approval, and for the utility's policy."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts import audit
from accounts.access import SignedIn, allow
from accounts.approvals import deciding, forms, policy, queries
from accounts.models import ApprovalPolicy, ApprovalRequest
from accounts.roles import ADMINISTRATORS, ANALYSTS, STAFF
from common.errors import Refused
from common.pages import find, form_page, list_page, may_open, values_of
from common.tables import Column, Table

DETAILS_PER_PAGE = 100
TABLE = Table(
    [
        Column("Request", str, sort="pk", link=True, style="nowrap"),
        Column("State", lambda row: row.get_state_display(), sort="state", style="badge"),
        Column("What", "summary"),
        Column("Asked by", "requester.name"),
        Column("When", "requested_at", style="nowrap"),
    ],
    empty="Nobody has asked for an approval yet.",
    search=["summary", "reason", "requester__name", "state"],
    search_labels={"kind": dict(ApprovalRequest.Kind.choices)},
)


@allow(STAFF)
def approvals(request: SignedIn) -> HttpResponse:
    rows = ApprovalRequest.visible_to(request.user).select_related("requester").defer("arguments", "details")
    return list_page(
        request,
        rows.alias(is_decided=~Q(state=ApprovalRequest.State.WAITING)).order_by("is_decided", "-pk"),
        TABLE,
        title="Approvals",
        intro=policy.in_words(ApprovalPolicy.of(request.user.utility_id)),
        actions=[("Choose what needs one", "second-approval")],
    )


@allow(STAFF)
def approval(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, ApprovalRequest, pk)
    approvers = list(queries.approvers_for(row.requester))
    context = {
        "title": f"{row}: {row.get_kind_display().lower()}",
        "approval": row,
        "details": Paginator(row.details, DETAILS_PER_PAGE).get_page(request.GET.get("page")),
        "approvers": approvers,
        "can_decide": row.is_waiting and request.user in approvers,
        "can_withdraw": row.is_waiting and request.user == row.requester,
        "link": row.path if row.path and may_open(request.user, row.path) else "",
    }
    return render(request, "approvals/request.html", context)


@allow(ANALYSTS)
def approve(request: SignedIn, pk: int) -> HttpResponse:
    """The button is on the request's own page, below all that there is to review."""
    row = find(request, ApprovalRequest, pk)
    if request.method == "POST":
        try:
            deciding.approve(request.user, row)
        except Refused as refusal:
            row.refresh_from_db()
            # The page itself says why a request lapsed.
            if row.state != ApprovalRequest.State.LAPSED:
                messages.error(request, str(refusal))
    return redirect(row)


@allow(ANALYSTS)
def reject(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, ApprovalRequest, pk)
    return form_page(
        request,
        forms.ApprovalRejectionForm,
        partial(deciding.reject, request.user, row),
        title=f"Reject request {row.pk}?",
        intro=row.summary,
        submit="Reject it",
        back=row,
        is_destructive=True,
    )


@allow(STAFF)
def withdraw(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, ApprovalRequest, pk)
    return form_page(
        request,
        forms.ApprovalWithdrawalForm,
        partial(deciding.withdraw, request.user, row),
        title=f"Withdraw request {row.pk}?",
        intro=row.summary,
        submit="Withdraw it",
        back=row,
        is_destructive=True,
    )


@allow(ADMINISTRATORS)
def edit_policy(request: SignedIn) -> HttpResponse:
    current = ApprovalPolicy.of(request.user.utility_id)

    def save(**values: Any) -> None:
        messages.success(request, policy.in_words(policy.change_policy(request.user, **values)))

    return form_page(
        request,
        forms.ApprovalPolicyForm,
        save,
        title="Second approval",
        intro="What you choose here waits until another billing analyst or administrator approves it. "
        "Switching one off again, or raising the limit, needs their approval too.",
        initial=values_of(current, forms.ApprovalPolicyForm),
        back="second-approval",
        template="approvals/policy.html",
        is_alone=not queries.approvers_for(request.user).exists(),
        history=audit.history(request.user, current),
    )
