"""The analyst's pages for corrections: a chain of them, declining one, reversing a bill, and days billed twice."""

from datetime import date
from functools import partial
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS, STAFF
from common.amounts import owed
from common.pages import find, form_page
from settlements.bills import forms
from settlements.bills.models import Bill, BilledDays, BillingPeriod
from settlements.bills.operations import coverage, issuing, items, prior_figures, running
from settlements.bills.queries import chains
from settlements.bills.views.confirmation import confirmation_page
from settlements.receivables.queries import balances


@allow(ANALYSTS)
def chain(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Bill, pk)
    if row.number:
        return redirect(row)
    drafts = chains.drafts_with(row)
    customer = row.site.customer
    review = drafts.chain_of(row)
    balance = balances.account_of(customer).balance
    after = balance + review.amount_due + items.on_account_change(review.bills, customer.pk)

    def issue(**values: Any) -> str:
        issued = issuing.issue_chain(request.user, row, **values)
        messages.success(request, f"Issued: {', '.join(str(bill).lower() for bill in issued)}.")
        return reverse("account", args=[customer.pk])

    return confirmation_page(
        request,
        review,
        issue,
        again=row.billing_period,
        title=f"Corrections of {row.site}",
        submit=f"Issue all {review.count}" if review.count > 1 else "Issue it",
        back=row,
        template="bills/chain.html",
        site=row.site,
        rows=[(bill, drafts.obstacle(bill, review.bills)) for bill in review.bills],
        held=BillingPeriod.objects.filter(site=row.site, state=BillingPeriod.State.HELD, end__lte=clock.now()),
        balances=[balances.in_words(each) for each in (balance, after)],
    )


@allow(ANALYSTS)
def decline(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Bill, pk)
    return form_page(
        request,
        forms.CorrectionReasonForm,
        partial(running.decline, request.user, row),
        title=f"Decline this {row.kind}: {owed(row.amount_due)}?",
        intro="The issued bill stands, and the customer is told nothing. If something else changes later, "
        "the correction that is drafted then includes this one.",
        submit="Decline it",
        is_destructive=True,
        done=f"The {row.kind} is declined.",
        back=row,
    )


@allow(ANALYSTS)
def reverse_bill(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Bill, pk)
    return form_page(
        request,
        forms.ReversalForm,
        partial(running.reverse, request.user, row),
        title=f"Reverse {str(row).lower()}?",
        intro="For days that were also billed elsewhere. This drafts a reversal for you to issue. "
        "If the contract is wrong, amend that instead, and the reversal is drafted by itself.",
        submit="Draft the reversal",
        back=row,
    )


@allow(ANALYSTS)
def reconsider(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BillingPeriod, pk)
    return form_page(
        request,
        forms.CorrectionReasonForm,
        partial(running.reconsider, request.user, row),
        title=f"Reopen: {row}?",
        intro="It then follows its contract and readings again. If its bill differs, a correction is drafted.",
        submit="Reopen it",
        back=row,
    )


@allow(ANALYSTS)
def enter_prior_figures(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BillingPeriod, pk)
    if not row.elsewhere:
        messages.success(request, "This bill needs no figure from a month that was billed elsewhere.")
        return redirect(row)
    keys = [(date.fromisoformat(each["month"]), each["name"]) for each in row.elsewhere]
    standing = prior_figures.standing(row.site)

    def enter(source: str, **figures: Any) -> BillingPeriod:
        values = [(month, name, figures[f"figure_{place}"]) for place, (month, name) in enumerate(keys)]
        prior_figures.enter(request.user, site=row.site, values=values, source=source)
        return running.review_now(request.user, row)

    return form_page(
        request,
        forms.prior_figures_form(row.elsewhere),
        enter,
        title=f"Months billed elsewhere: {row.site}",
        intro="This bill rests on these figures, and their months have no bill here. Later bills use them too.",
        initial={f"figure_{place}": standing.get(key) for place, key in enumerate(keys)},
        done="The figures are entered.",
        back=row,
    )


@allow(STAFF)
def billed_twice(request: SignedIn) -> HttpResponse:
    found = list(coverage.billed_twice(BilledDays.visible_to(request.user).filter(is_doubled=True)))
    return render(request, "bills/billed_twice.html", {"title": "Days billed twice", "found": found})
