"""The analyst's pages for bill runs."""

from decimal import Decimal
from functools import partial
from typing import Any

from django.contrib import messages
from django.db.models import Count, Q, Sum
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ANALYSTS, STAFF
from common.amounts import counted, number, owed
from common.pages import Form, find, form_page, list_page
from common.tables import Column, Table
from settlements import queue
from settlements.bills import forms
from settlements.bills.models import BillingPeriod, BillRun
from settlements.bills.operations import issuing, items, running
from settlements.bills.queries import chains
from settlements.bills.queries.history import MONTH
from settlements.bills.views.confirmation import confirmation_page
from tariffs.models import Enrolment
from tariffs.rules import all_rules

State = BillingPeriod.State
COUNTS = {state: Count("periods", filter=Q(periods__state=state)) for state in State.values}
RUN_TABLE = Table(
    [
        Column("Month", "month", show=lambda month: f"{month:%B %Y}", link=True),
        *(Column(state.label, state.value, show=number, style="number") for state in State),
    ],
    empty="No month has been billed yet. Enrol sites under a tariff, then start a run.",
    search=["month"],
)


def _note(period: BillingPeriod) -> str:
    return period.hold_reason or (" ".join(period.draft.review) if period.draft else "")


def _amount(period: BillingPeriod) -> Decimal | None:
    """As the tiles add them up: what a draft would add, or else what stands."""
    if period.draft:
        return period.draft.amount_due
    return period.current.total if period.current else None


def _status(period: BillingPeriod) -> str:
    if period.state == State.ISSUED and not period.live_bill:
        return "Reversed"
    return (
        "Flagged"
        if period.state == State.DRAFT and period.draft and period.draft.review
        else period.get_state_display()
    )


PERIOD_TABLE = Table(
    [
        Column("Site", "site.name", link=True),
        Column("Customer", "site.customer.name"),
        Column("Tariff", "enrolment.rule.title", sort="enrolment__program"),
        Column("Status", _status, sort="state", style="badge"),
        Column(
            "Amount",
            _amount,
            show=owed,
            style="number",
        ),
        Column("Note", _note),
    ],
    empty="No site is in this run.",
    search=["site__name", "site__customer__name", "state", "hold_reason"],
)


@allow(STAFF)
def runs(request: SignedIn) -> HttpResponse:
    rows = BillRun.visible_to(request.user).annotate(**COUNTS).order_by("-month")
    return list_page(request, rows, RUN_TABLE, title="Bill runs", actions=[("Bill a month", "run-new")])


@allow(ANALYSTS)
def new_run(request: SignedIn) -> HttpResponse:
    return form_page(
        request,
        forms.RunForm,
        partial(running.start, request.user),
        title="Bill a month",
        intro="This makes drafts for you to review. Running a month again never bills a site twice.",
        initial={"month": request.GET.get("month") or clock.today(request.user.utility.zone).replace(day=1) - MONTH},
        submit="Start the run",
        back="runs",
    )


@allow(STAFF)
def run(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BillRun, pk)
    to_mend = Count("periods", filter=Q(periods__state=State.HELD, periods__end__lte=clock.now()))
    counts = BillRun.objects.filter(pk=pk).aggregate(**COUNTS, all=Count("periods"), to_mend=to_mend)
    periods = row.periods.select_related("site__customer", "enrolment", "draft", "current")
    light = periods.defer(*(f"{bill}__{field}" for bill in ("draft", "current") for field in ("result", "packed_case")))
    billed = [code for code, rule in all_rules().items() if rule.billing]
    in_month = Enrolment.objects.filter(program__in=billed).exclude(last_date__lt=row.month - MONTH)
    unbilled = Site.visible_to(request.user).exclude(enrolments__in=in_month).filter(dependents=None)
    return list_page(
        request,
        light.order_by("state", "site__name", "pk"),
        PERIOD_TABLE,
        title=str(row),
        template="bills/run.html",
        live=True,
        topics="bills",
        run=row,
        counts=counts,
        done=counts["all"] - counts[State.QUEUED],
        ready=len(issuing.unflagged(row)),
        totals=row.periods.aggregate(drafts=Sum("draft__amount_due"), issued=Sum("current__total")),
        stranded=unbilled.filter(pk__in=items.unbilled(unbilled.values("pk"))),
        history=audit.history(request.user, row),
    )


@allow(ANALYSTS)
def set_stopped(request: SignedIn, pk: int, is_stopped: bool) -> HttpResponse:
    row = find(request, BillRun, pk)
    verb = "Stop" if is_stopped else "Resume"
    change = partial(running.set_stopped, request.user, row, is_stopped=is_stopped)
    intro = "The drafts made so far are kept. While a run is stopped, none of its bills is calculated or corrected."
    return form_page(request, Form, change, title=f"{verb} the run?", intro=intro, submit=verb, back=row)


@allow(ANALYSTS)
def issue_unflagged(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BillRun, pk)
    review = chains.Review(issuing.unflagged(row))

    def issue(**values: Any) -> None:
        count = issuing.issue_unflagged(request.user, row, **values)
        if count:
            messages.success(request, f"Bills issued, or being issued: {count:,}.")
        if count < review.count:
            messages.warning(request, f"Left as drafts, because they have just changed: {review.count - count:,}.")

    intro = (
        f"In all: {owed(review.amount_due)}. Each bill gets its number and is sent to its "
        "customer. After that it can only be corrected. Flagged drafts are left for you to issue one by one."
    )
    return confirmation_page(
        request,
        review,
        issue,
        again=row,
        title=f"Issue {counted(review.count, 'bill')}?",
        intro=intro,
        submit="Issue them",
        back=row,
    )


@allow(STAFF)
def period(request: SignedIn, pk: int) -> HttpResponse:
    """Its bill, or why it has none."""
    row = find(request, BillingPeriod, pk)
    if row.state != State.HELD and (bill := row.draft or row.current):
        return redirect(bill)
    context = {"title": row, "period": row, "items": [item for item in queue.items_of([row]) if item.meter]}
    return render(request, "bills/period.html", context)


@allow(ANALYSTS)
def review(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BillingPeriod, pk)

    def recalculate() -> str:
        state = running.review_now(request.user, row).state
        if not BillingPeriod.objects.filter(pk=pk).exists():
            messages.success(request, "The contract no longer covers this period, so it has left the run.")
            return row.run.get_absolute_url()
        if state == State.ISSUED:
            messages.success(request, "The issued bill is still right.")
        return reverse("billing-period", args=[pk])

    intro = (
        "It is calculated from today's readings, terms and figures. If an issued bill differs, a correction is drafted."
    )
    return form_page(
        request, Form, recalculate, title=f"Recalculate: {row}", intro=intro, submit="Recalculate", back=row
    )


@allow(ANALYSTS)
def leave_out(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BillingPeriod, pk)
    perform = partial(running.leave_out, request.user, row)
    intro = "For a period that was billed elsewhere. Repeating the run brings it back."
    return form_page(
        request,
        forms.LeaveOutForm,
        perform,
        title=f"Leave out: {row}?",
        intro=intro,
        submit="Leave it out",
        is_destructive=True,
        back=row.run,
    )
