from typing import Any

from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import STAFF
from common import charts
from exchange.calls.models import Event
from metering.series import MICRO
from programs.alliant import qualifying_runs


def _price_chart(outlook: qualifying_runs.Outlook, zone: Any) -> dict[str, Any] | None:
    if outlook.prices is None or not outlook.prices.count:
        return None
    prices = outlook.prices.window(outlook.prices.span(0, int(outlook.prices.known.nonzero()[0][-1]) + 1))
    starts = list(prices.period.starts(prices.step))
    values = [
        value / MICRO if known else None for value, known in zip(prices.values.tolist(), prices.known, strict=True)
    ]
    in_runs = [
        value if any(start in run for run in outlook.runs) else None
        for start, value in zip(starts, values, strict=True)
    ]
    lines = [
        charts.line("Day-ahead price", values, "actual"),
        charts.line("Threshold", [outlook.threshold * 1000] * len(values), "required"),
        charts.line("Qualifying run", in_runs, "estimate"),
    ]
    title = f"{outlook.node_name}, from {starts[0].astimezone(zone):%a %Y-%m-%d}"
    return charts.step_chart(title, "$/MWh", charts.time_labels([*starts, prices.period.end], zone), lines)


@allow(STAFF)
def proposed_interruptions(request: SignedIn) -> HttpResponse:
    utility = request.user.utility
    sections = []
    real = Event.visible_to(request.user).filter(kind="alliant-economic", is_drill=False)
    for outlook in qualifying_runs.outlooks(utility, clock.now()):
        # A run called for sites with another threshold or node is still to be called for these.
        called = Q(calls__enrolment__in=outlook.contracts, calls__released_at=None)
        events = real.filter(called | Q(state=Event.State.DRAFT)).distinct()
        runs = [
            {
                "period": run,
                "deadline": qualifying_runs.notice_deadline(run, utility),
                "events": events.filter(start__lt=run.end, end__gt=run.start),
                "start": f"{run.start.astimezone(utility.zone):%Y-%m-%dT%H:%M}",
                "end": f"{run.end.astimezone(utility.zone):%Y-%m-%dT%H:%M}",
            }
            for run in outlook.runs
        ]
        sections.append({"outlook": outlook, "chart": _price_chart(outlook, utility.zone), "runs": runs})
    return render(
        request,
        "programs/alliant/proposed_interruptions.html",
        {"title": "Proposed economic interruptions", "sections": sections},
    )
