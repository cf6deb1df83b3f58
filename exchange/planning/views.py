"""The planner's pages."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import User
from accounts.roles import DISPATCHERS
from common.amounts import power, rate_usd, trimmed
from common.errors import Refused
from common.pages import show_refusal
from common.tables import ROWS_PER_PAGE
from common.times import HOUR, Period, floor_to
from exchange.calls.models import Event
from exchange.calls.queries import eligibility
from exchange.live import readouts
from exchange.live.totals import Totals
from exchange.planning import forms, offers, operations, plans
from exchange.planning.plans import Plan
from exchange.planning.resources import Resource, Survey
from exchange.presets import presets
from tariffs.rules import call_kinds
from tariffs.rules.power_exchange.declarations import CODE as POWER_EXCHANGE

CAPACITY_HOURS = 4


def _supply_curve(plan: Plan) -> dict[str, Any] | None:
    """Each site once: as the plan uses it, or else by its cheapest program."""
    by_site: dict[int, Resource] = {}
    for each in (*plan.resources, *plan.left_out):
        if each.kw and each.site_ids.isdisjoint(by_site):
            by_site |= dict.fromkeys(each.site_ids, each)
    steps: dict[bool, list[dict[str, Any]]] = {True: [], False: []}
    from_mw = 0.0
    unique = [each for pk, each in by_site.items() if pk == each.site.pk]
    for each in sorted(unique, key=lambda each: (each.kind.is_emergency, each.price, bool(each.why_not))):
        mw = float(each.kw / 1000)
        text = f"{each.site}: {power(each.kw)} at {rate_usd(each.price)}/kWh, {each.kind.title}"
        steps[not each.why_not].append({"from": from_mw, "mw": mw, "price": float(each.price), "text": text})
        from_mw += mw
    lines = [
        {"name": "In the plan", "look": "actual", "steps": steps[True]},
        {"name": "Not needed", "look": "dropped", "steps": steps[False]},
    ]
    chart = {"kind": "supply", "title": "Supply curve", "unit": "$/kWh", "need": float(plan.kw / 1000)}
    return chart | {"lines": [line for line in lines if line["steps"]]} if from_mw else None


def _offer_url(period: Period, kw: Decimal, price: Decimal | None) -> str:
    """The page that posts an offer, filled in."""
    terms = {"start": period.start.isoformat(), "end": period.end.isoformat(), "closes_at": period.start.isoformat()}
    amounts = {name: f"{trimmed(value):f}" for name, value in (("kw", kw), ("price", price)) if value}
    return reverse("offer-new", query=terms | amounts)


def _already(user: User, period: Period, now: datetime) -> dict[str, Any]:
    """What the window has before this plan, so that nobody buys the same need twice."""
    sources = readouts.during(period, site__customer__utility=user.utility)
    readouts.catch_up(sources, now)
    found = [each for each in readouts.stored(sources) if not (each.call and each.call.is_drill)]
    drafts = Event.visible_to(user).filter(state=Event.State.DRAFT, start__lt=period.end, end__gt=period.start)
    return {
        "committed": sorted({each.title for each in found}),
        "committed_kw": Totals(found, now).expected_kw,
        "drafts": drafts.order_by("pk"),
    }


def _plan_context(plan: Plan) -> dict[str, Any]:
    price = plan.exchange.price if plan.exchange else None
    return {
        "plan": plan,
        "chart": _supply_curve(plan),
        "left_out": plan.left_out[:ROWS_PER_PAGE],
        "kinds_left_out": [(call_kinds()[code].title, why) for code, why in plan.kinds_left_out.items()],
        "priced_kinds": operations.priced_kinds(plan),
        "offer_url": _offer_url(plan.period, plan.short_kw, price),
    }


def _draft(request: SignedIn, plan: Plan, form: forms.DraftsPageForm) -> HttpResponse:
    events = operations.draft(request.user, plan, **form.cleaned_data)
    query: dict[str, Any] = {"events": [event.pk for event in events], "short_kw": plan.short_kw}
    if plan.exchange and plan.exchange.price:
        query["price"] = plan.exchange.price
    return redirect(reverse("plan-review", query=query))


@allow(DISPATCHERS)
def plan(request: SignedIn) -> HttpResponse:
    """The question is in the address, so a plan can be reloaded or shared. Posting to it makes the drafts."""
    user = request.user
    now = clock.now()
    form = forms.PlanPageForm(request.GET or None, user=user)
    drafts_form = forms.DraftsPageForm(request.POST if request.method == "POST" else None, user=user)
    context = {
        "title": "Plan a reduction",
        "form": form,
        "drafts_form": drafts_form,
        "presets": presets(user.utility, now),
    }
    made = None
    try:
        made = plans.make(user.utility, now, **form.cleaned_data) if form.is_valid() else None
        if made:
            drafts_form.fields["price"].required = bool(operations.priced_kinds(made))
        if made and drafts_form.is_valid():
            return _draft(request, made, drafts_form)
    except Refused as refusal:
        show_refusal(drafts_form if made else form, refusal)
    status = 400 if form.errors or drafts_form.errors else 200
    if made:
        context |= _plan_context(made) | _already(user, made.period, now)
    return render(request, "planning/plan.html", context, status=status)


@allow(DISPATCHERS)
def review(request: SignedIn) -> HttpResponse:
    form = forms.ReviewForm(request.GET, user=request.user)
    if not form.is_valid():
        return redirect("plan")
    now = clock.now()
    events = list(form.cleaned_data["events"].order_by("pk").prefetch_related("chosen_sites"))
    rows = [
        {
            "event": event,
            "state": event.state_at(now),
            "notice_by": event.rules.notice_deadline(eligibility.notice_of(event, now)),
        }
        for event in events
    ]
    short_kw = form.cleaned_data["short_kw"]
    context = {"title": "Review the plan", "rows": rows, "period": events[0].period, "short_kw": short_kw}
    if short_kw and request.user.utility.runs(POWER_EXCHANGE):
        context["offer_url"] = _offer_url(events[0].period, short_kw, form.cleaned_data["price"])
    return render(request, "planning/review.html", context)


def _capacity_rows(survey: Survey) -> list[dict[str, Any]]:
    rows = []
    for kind in survey.kinds():
        if usable := [each for each in survey.resources(kind) if not each.why_not]:
            rows.append(
                {
                    "kind": kind,
                    "sites": len(usable),
                    "available_kw": sum(each.available_kw for each in usable),
                    "expected_kw": sum(each.kw for each in usable),
                    "prices": sorted({min(each.price for each in usable), max(each.price for each in usable)}),
                    "notice_by": usable[0].notice_by,
                }
            )
    return sorted(rows, key=lambda row: row["kind"].is_emergency)


def _coming_hours(now: datetime) -> Period:
    start = floor_to(now, HOUR) + HOUR
    return Period(start, start + CAPACITY_HOURS * HOUR)


@allow(DISPATCHERS)
def capacity(request: SignedIn) -> HttpResponse:
    """Part of the dispatcher's Home. Its figures are the planner's own."""
    now = clock.now()
    survey = Survey(request.user.utility, _coming_hours(now), now)
    context = {"period": survey.period, "rows": _capacity_rows(survey), "exchange": offers.estimate(survey)}
    return render(request, "planning/capacity.html", context)
