"""Posting, withdrawing and rejecting offers."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import DISPATCHERS, OPERATORS
from common import asking
from common.pages import find, form_page
from common.times import Period
from exchange.offers import forms
from exchange.offers.models import Offer
from exchange.offers.operations import posting
from exchange.offers.queries import references
from exchange.presets import presets
from tariffs.contracts import queries as enrolments
from tariffs.rules.power_exchange.declarations import CODE


def _typed_terms(request: SignedIn) -> dict[str, Any]:
    """From a plan's link, or from going back to change an offer. What cannot be read is left out."""
    form = forms.OfferForm(request.GET, user=request.user)
    form.is_valid()
    return {name: value for name, value in form.cleaned_data.items() if value and name != "request_key"}


def _review_and_post(request: SignedIn, **terms: Any) -> Offer | HttpResponse:
    if asking.is_confirmed(request):
        posted = posting.post_offer(request.user, **terms)
        messages.success(request, "The offer is posted.")
        return posted
    typed = {name: values for name, values in request.POST.lists() if name in terms and name != "request_key"}
    context = {
        "title": "Post this offer?",
        "terms": terms,
        "period": Period(terms["start"], terms["end"]),
        "exposure": posting.preview(request.user, **terms),
        "posted": asking.confirmed_values(request),
        "back": reverse("offer-new", query=typed),
    }
    return render(request, "exchange/review.html", context)


@allow(DISPATCHERS | OPERATORS)
def post_offer(request: SignedIn) -> HttpResponse:
    staff = request.user.is_utility_staff
    audience = "Every enrolled customer is" if staff else "The dispatchers, and other customers without your name, are"
    today = clock.today(request.user.utility.zone)
    contracts = enrolments.touching(CODE, today, None).filter(site__customer__utility=request.user.utility_id)
    return form_page(
        request,
        forms.OfferPageForm,
        partial(_review_and_post, request),
        initial=_typed_terms(request),
        presets=presets(request.user.utility, clock.now()),
        title="Post an offer" if staff else "Offer to reduce load",
        intro=f"You will see the total before it is posted. {audience} then told at once.",
        submit="Review the offer",
        back="board",
        template="exchange/post.html",
        has_contracts=contracts.exists,
    )


@allow(DISPATCHERS | OPERATORS)
def proposed_reference(request: SignedIn) -> HttpResponse:
    """Part of the page that posts an offer, fetched as its times are filled in."""
    form = forms.PeriodForm(request.GET, user=request.user)
    starts = []
    if form.is_valid() and clock.now() < form.cleaned_data["start"] < form.cleaned_data["end"]:
        starts = references.proposed(request.user.utility, Period(**form.cleaned_data), clock.now())
    return render(request, "exchange/proposed_reference.html", {"starts": starts})


@allow(DISPATCHERS | OPERATORS)
def withdraw_offer(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Offer, pk)
    if not row.is_of_side(request.user):
        raise PermissionDenied
    return form_page(
        request,
        forms.OptionalReasonForm,
        partial(posting.withdraw_offer, request.user, row),
        title=f"Withdraw {str(row).lower()}?",
        intro="Nobody will be able to accept it any more." + ("" if row.site_id else " Earlier acceptances stand."),
        submit="Withdraw the offer",
        is_destructive=True,
        done="The offer is withdrawn.",
        back=row,
    )


@allow(DISPATCHERS)
def reject_offer(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Offer, pk)
    return form_page(
        request,
        forms.OptionalReasonForm,
        partial(posting.reject_offer, request.user, row),
        title=f"Reject {str(row).lower()}?",
        intro="The customer will be told not to reduce load for it.",
        submit="Reject the offer",
        is_destructive=True,
        done="The offer is rejected.",
        back=row,
    )
