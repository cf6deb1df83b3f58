from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from django.db.models import Count, QuerySet, Sum
from django.http import HttpResponse
from django.shortcuts import render

from accounts import audit
from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common import charts
from common.pages import find, form_page, list_page
from common.tables import ROWS_PER_PAGE, Column, Table, download
from exchange.models import Acceptance, Call, Event, Offer
from settlements import queue
from settlements.events import forms
from settlements.events.models import Decision, Settlement, Statement
from settlements.events.operations import decisions, settling
from tariffs.cases import casefiles
from tariffs.rules import all_rules, call_kinds


def _status(settlement: Settlement) -> str:
    if settlement.state == Settlement.State.SETTLED and settlement.current and settlement.current.is_estimated:
        return "Estimated"
    return settlement.get_state_display()


def _table(request: SignedIn) -> Table:
    zone = request.user.utility.zone
    return Table(
        [
            Column("Period", lambda row: row.period.describe(zone), sort="start", link=True),
            Column("Program", "program_title", sort="program"),
            Column("Site", "site.name"),
            *([Column("Customer", "site.customer.name")] if request.user.sees_several_customers else []),
            Column("Status", _status, sort="state", style="badge"),
            Column("Result", lambda row: row.current and row.current.outcome, "current__total", style="number"),
        ],
        empty="Nothing has settled yet. A commitment settles by itself when it has ended and its readings are in.",
        search=["site__name", "site__customer__name", "state"],
        search_labels={
            "program": {code: rule.title for code, rule in all_rules().items()},
            "call__event__kind": {code: kind.title for code, kind in call_kinds().items()},
        },
    )


def _rows(request: SignedIn) -> QuerySet[Settlement]:
    rows = Settlement.visible_to(request.user).select_related("site__customer", "current", "call__event")
    return rows.defer("current__case", "current__result")


@allow(EVERYONE)
def settlements(request: SignedIn) -> HttpResponse:
    table = _table(request)
    if "export" in request.GET:
        owed_usd = Column("Owed by the customer ($)", lambda row: row.current and row.current.total)
        table = replace(table, columns=[*table.columns, owed_usd])
    return list_page(request, _rows(request), table, title="Settlements", live=True)


def _chart(settlement: Settlement, judged: list[dict[str, Any]]) -> dict[str, Any]:
    """Time that was left out is a break in each line."""
    by_start = {datetime.fromisoformat(each["start"]): each for each in judged}
    if "end" in judged[0]:
        moments = sorted({*by_start, *(datetime.fromisoformat(each["end"]) for each in judged)})
    else:
        moments = [*settlement.period.starts(), settlement.end]
    intervals = [by_start.get(start, {}) for start in moments[:-1]]
    lines = [
        charts.line("Baseline", [each.get("baseline_kw") for each in intervals], "baseline"),
        charts.line("Required level", [each.get("required_kw") for each in intervals], "required"),
        charts.line("Actual load", [each.get("actual_kw") for each in intervals], "actual"),
        charts.line(
            "Estimated", [each["actual_kw"] if each.get("estimated") else None for each in intervals], "estimate"
        ),
    ]
    labels = charts.time_labels(moments, settlement.site.zone)
    return charts.step_chart("Actual load, and what it is held against", "kW", labels, lines)


def _correctable(settlement: Settlement) -> list[queue.Item]:
    return [item for item in queue.items_of([settlement]) if item.meter]


@allow(STAFF)
def data_queue(request: SignedIn) -> HttpResponse:
    blocking = queue.blocking(request.user)
    waiting = decisions.waiting(request.user)
    context = {
        "title": "Meter data",
        "blocking": blocking,
        "others": queue.others(request.user, blocking),
        "decisions": waiting[:ROWS_PER_PAGE],
        "waiting_count": waiting.count(),
    }
    return render(request, "settlements/queue.html", context)


def _page(request: SignedIn, settlement: Settlement, statement: Statement | None) -> HttpResponse:
    context = {
        "title": f"{settlement}: {settlement.site}",
        "settlement": settlement,
        "statement": statement,
        "versions": settlement.statements.defer("case", "result"),
        "can_waive": settling.has_waivable_penalty(settlement) and not settlement.waiver_ground,
        "items": _correctable(settlement),
        "decisions": decisions.of_settlement(request.user, settlement) if request.user.is_utility_staff else [],
        "history": audit.history(request.user, settlement),
    }
    if statement:
        intervals = statement.result["intervals"]
        context |= {"result": statement.result, "chart": intervals and _chart(settlement, intervals)}
    return render(request, "settlements/settlement.html", context)


@allow(EVERYONE)
def settlement(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Settlement, pk)
    return _page(request, row, row.current)


@allow(EVERYONE)
def statement(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Statement, pk)
    return _page(request, row.settlement, row)


def case_download(row: Statement) -> HttpResponse:
    return download(casefiles.with_revision(row.case), row.file_name, "application/toml")


@allow(EVERYONE)
def download_case(request: SignedIn, pk: int) -> HttpResponse:
    return case_download(find(request, Statement, pk))


@allow(EVERYONE)
def acceptance_settlement(request: SignedIn, pk: int) -> HttpResponse:
    return _summary(request, Settlement.objects.filter(acceptance=find(request, Acceptance, pk)).first())


@allow(EVERYONE)
def offer_results(request: SignedIn, pk: int) -> HttpResponse:
    offer = find(request, Offer, pk)
    accepted = Acceptance.visible_to(request.user).filter(offer=offer, denied_at=None)
    totals = Settlement.objects.filter(acceptance__in=accepted, current__isnull=False).aggregate(
        count=Count("pk"),
        committed_kw=Sum("committed_kw", default=0),
        delivered_kwh=Sum("delivered_kwh", default=0),
        total=Sum("current__total", default=0),
    )
    delivered_kw = totals["delivered_kwh"] * 60 / offer.period.minutes
    context = {"totals": totals, "delivered_kw": delivered_kw, "accepted": accepted.count()}
    return render(request, "settlements/offer_results.html", context)


def _summary(request: SignedIn, row: Settlement | None) -> HttpResponse:
    return render(request, "settlements/summary.html", {"settlement": row, "items": row and _correctable(row)})


@allow(ANALYSTS)
def waive(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Settlement, pk)
    return form_page(
        request,
        forms.WaiverForm,
        partial(settling.waive_penalty, request.user, row),
        title=f"Waive the penalty of {row.site}?",
        intro="A new version of the settlement is issued without it, and of the site's other acceptances of that "
        "offer. This cannot be undone.",
        submit="Waive it",
        done="The penalty is waived.",
        back=row,
    )


def _decision_page(request: SignedIn, row: Decision, decide: Callable[..., Decision], label: str) -> HttpResponse:
    return form_page(
        request,
        forms.SettlementDecisionForm,
        partial(decide, request.user, row),
        title=f"{label}: {row.site}, {row.settlement.period.describe(row.site.zone)}",
        intro=row.detail,
        submit=label,
        done="Your decision is on record.",
        back=row,
    )


@allow(ANALYSTS)
def accept_decision(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Decision, pk)
    return _decision_page(request, row, decisions.accept, row.accept_label)


@allow(ANALYSTS)
def decline_decision(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Decision, pk)
    return _decision_page(request, row, decisions.decline, row.decline_label)


@allow(EVERYONE)
def call_settlement(request: SignedIn, pk: int) -> HttpResponse:
    return _summary(request, Settlement.objects.filter(call=find(request, Call, pk)).first())


@allow(STAFF)
def event_results(request: SignedIn, pk: int) -> HttpResponse:
    event = find(request, Event, pk)
    results = _rows(request).filter(call__event=event)
    context = {
        "event": event,
        "table": _table(request).of(results[:ROWS_PER_PAGE]),
        "has_more": results[ROWS_PER_PAGE:].exists(),
    }
    return render(request, "settlements/event_results.html", context)
