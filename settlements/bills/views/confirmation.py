"""The page on which an analyst confirms drafts. It issues what it showed, and nothing else."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect

from accounts.access import SignedIn
from common.errors import Conflict
from common.pages import form_page
from settlements.bills import forms
from settlements.bills.queries import chains


def confirmation_page(
    request: SignedIn, review: chains.Review, issue: Callable[..., Any], *, again: Any, **page: Any
) -> HttpResponse:
    """If the drafts have changed, the analyst is led to `again`, which shows them as they now are."""

    def issue_or_show_again(**values: Any) -> Any:
        try:
            return issue(**values)
        except Conflict as refusal:
            messages.error(request, f"Nothing was issued. {refusal}")
            return redirect(again)

    initial = {"amount_due": review.amount_due, "reviewed": review.token}
    return form_page(request, forms.ReviewedForm, issue_or_show_again, initial=initial, review=review, **page)
