"""The list of events, and the dispatcher's pages: a draft, the event room, and each change."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import DISPATCHERS, EVERYONE
from common.amounts import trimmed
from common.pages import Form, find, form_page, list_page, values_of
from common.tables import Column, Table, period_column
from exchange.calls import forms
from exchange.calls.models import Call, Event
from exchange.calls.operations import lifecycle
from exchange.calls.queries import eligibility
from exchange.presets import presets
from notifications.operations import contacts
from tariffs.models import Enrolment
from tariffs.rules import call_kinds, rule_named

State = Event.State
WARNINGS_SHOWN = 3


def _answer(call: Call) -> str:
    if call.response and not call.answered_at:
        return f"None since it changed. Before: {call.response_label.lower()}"
    return call.response_label or "None"


@allow(EVERYONE)
def events(request: SignedIn) -> HttpResponse:
    user = request.user
    now = clock.now()
    kinds_shown = {code: kind.title for code, kind in call_kinds().items()}
    period = period_column("Period", "period", "start", now)
    if user.is_utility_staff:
        status = Column("Status", lambda event: event.state_at(now).label, sort="state", style="badge")
        table = Table(
            [Column("Event", str, sort="pk", link=True), period, status],
            "No event has been drafted yet. A dispatcher calls one once sites are enrolled in a program.",
            ["id", "note"],
            {"kind": kinds_shown},
        )
        rows: Any = Event.visible_to(user)
    else:
        columns = [
            Column("Event", "event", sort="event_id", link=True),
            Column("Site", "site.name"),
            period,
            Column("Acknowledged", lambda call: "Yes" if call.acknowledged_at else "No"),
            Column("Your answer", _answer),
            Column("Status", lambda call: call.status_at(now), style="badge"),
        ]
        table = Table(columns, "None of your sites has been called.", ["site__name"], {"event__kind": kinds_shown})
        rows = Call.visible_to(user).select_related("event", "site").order_by("-start", "-pk")
    return list_page(
        request,
        rows,
        table,
        title="Called events",
        actions=[("Call an event", "event-kinds"), ("Suspensions", "suspensions")],
        live=True,
        topics="event",
        template="events/list.html",
        programs=_programs_in_use(request),
        unreachable=_unreachable(request) if user.is_utility_staff else None,
    )


def _unreachable(request: SignedIn) -> QuerySet[Site]:
    """Of the sites that could be called."""
    contracts = Enrolment.visible_to(request.user).filter(program__in={kind.program for kind in call_kinds().values()})
    current = contracts.exclude(last_date__lt=clock.today(request.user.utility.zone))
    return contacts.unreachable(Site.objects.filter(pk__in=current.values("site")))


def _programs_in_use(request: SignedIn) -> set[str]:
    enrolled = Enrolment.visible_to(request.user).values_list("program", flat=True)
    return {code for code in enrolled.distinct().order_by() if request.user.utility.runs(code)}


@allow(DISPATCHERS)
def kinds(request: SignedIn) -> HttpResponse:
    in_use = _programs_in_use(request)
    programs = [
        (rule_named(code), [kind for kind in call_kinds().values() if kind.program == code]) for code in sorted(in_use)
    ]
    return render(
        request, "events/kinds.html", {"title": "Call an event", "programs": [each for each in programs if each[1]]}
    )


@allow(DISPATCHERS)
def new_event(request: SignedIn, kind: str) -> HttpResponse:
    if not (rules := call_kinds().get(kind)):
        raise Http404
    return form_page(
        request,
        forms.page_form(forms.DraftForm, rules),
        partial(lifecycle.draft, request.user, kind=kind),
        title=rules.title,
        intro="You will see who would be called before anyone is told.",
        initial={
            "start": request.GET.get("start"),
            "end": request.GET.get("end"),
            "sites": request.GET.getlist("site"),
        },
        submit="Save the draft",
        back="event-kinds",
        template="events/form.html",
        kind=rules,
        presets=presets(request.user.utility, clock.now()),
    )


def _change_page(
    request: SignedIn, row: Event, form: type[Form], perform: Callable[..., Event], verb: str, **page: Any
) -> HttpResponse:
    page.setdefault("submit", verb)
    return form_page(request, form, partial(perform, request.user, row), title=f"{verb}: {row}", back=row, **page)


@allow(DISPATCHERS)
def call(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Event, pk)
    intro = f"The sites are told at once, for {row.period.describe(row.utility.zone)}."
    if row.state == State.DRAFT:
        intro = " ".join([intro, *eligibility.warnings(row, clock.now())[:WARNINGS_SHOWN]])
    return _change_page(request, row, Form, lifecycle.call, "Call", intro=intro, submit="Call now")


@allow(DISPATCHERS)
def amend(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Event, pk)
    is_draft = row.state == State.DRAFT
    sites = row.chosen_sites.all() if is_draft else [each.site_id for each in row.calls.filter(released_at=None)]
    intro = "" if is_draft else "The sites are told. If it asks more of them, they are asked to acknowledge again."
    form = forms.page_form(forms.EventAmendmentForm, row.rules)
    initial = values_of(row, forms.EventAmendmentForm)
    # The stored price has six decimals, and would match none of the radio buttons.
    initial |= {"sites": sites, "price": None if row.price is None else trimmed(row.price)}
    return _change_page(request, row, form, lifecycle.amend, "Amend", intro=intro, initial=initial)


@allow(DISPATCHERS)
def extend(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Event, pk)
    intro = f"It is now set for {row.period.describe(row.utility.zone)}. The added time needs the tariff's notice."
    return _change_page(request, row, forms.ExtensionForm, lifecycle.extend, "Extend", intro=intro)


@allow(DISPATCHERS)
def end(request: SignedIn, pk: int) -> HttpResponse:
    intro = "The sites are told. The time up to the new end is settled."
    return _change_page(
        request, find(request, Event, pk), forms.EarlyEndForm, lifecycle.end_early, "End early", intro=intro
    )


@allow(DISPATCHERS)
def cancel(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Event, pk)
    intro = "Any site that was called is told. This cannot be undone."
    return _change_page(
        request,
        row,
        forms.ChangeReasonForm,
        lifecycle.cancel,
        "Cancel",
        intro=intro,
        submit="Cancel the event",
        is_destructive=True,
    )
