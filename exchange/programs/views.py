"""Each program's own pages."""

from datetime import date
from functools import partial
from typing import Any

from django import forms as django_forms
from django.db.models import Q
from django.http import Http404, HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.models import Site
from accounts.pages import SignedIn, allow, find, form_page
from accounts.roles import ANALYSTS, EVERYONE, OPERATORS, STAFF
from baselines.charts import CLOCK_LABELS
from common import charts
from common.amounts import rate_usd, trimmed
from common.errors import Refused
from exchange import levels
from exchange.calls.models import Event
from exchange.programs import alliant, dollars_for_power, forms, nipsco, overviews
from exchange.programs.models import DayList
from exchange.suspensions import operations as suspensions
from metering.series import MICRO
from tariffs.models import Enrolment
from tariffs.rules.dollars_for_power import service
from tariffs.rules.dollars_for_power.declarations import CODE as DOLLARS_FOR_POWER
from tariffs.rules.nipsco import contract as rate_831


def _contract(request: SignedIn, pk: int, program: str) -> Enrolment:
    enrolment = find(request, Enrolment, pk)
    if enrolment.program != program:
        raise Http404
    return enrolment


@allow(EVERYONE)
def contract_details(request: SignedIn, pk: int) -> HttpResponse:
    """What the program adds to a contract's card on the site's page."""
    enrolment = find(request, Enrolment, pk)
    today = clock.today(enrolment.site.zone)
    context: dict[str, Any] = {"enrolment": enrolment}
    if enrolment.program == DOLLARS_FOR_POWER:
        context |= {
            "price": dollars_for_power.price_on(enrolment, today),
            "changes": enrolment.price_choices.filter(first_date__gt=today),
            "service_start": service.service_start(enrolment.contract_on(today), enrolment.first_date),
        }
    if enrolment.program == rate_831.CODE:
        current = levels.registration_on(enrolment, today)
        context["resources"] = [
            overviews.Resource(enrolment, each, today if each == current else None)
            for each in enrolment.registrations.all()
        ]
    if enrolment.program in suspensions.programs():
        context["can_suspend"] = request.user.is_utility_staff
        context["suspensions"] = enrolment.site.suspensions.touching(enrolment.program, today, date.max)
    return render(request, "events/contract_details.html", context)


@allow(STAFF | OPERATORS)
def choose_price(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = _contract(request, pk, DOLLARS_FOR_POWER)
    today = clock.today(enrolment.site.zone)
    figures = dollars_for_power.figures(enrolment.site.utility, today)

    class PageForm(forms.PriceForm):
        def adapt(self) -> None:
            choices = [(trimmed(price), f"{rate_usd(price)}/kWh") for price in figures.prices]
            self.fields["price"].widget = django_forms.RadioSelect(choices=choices)

    def choose(**values: Any) -> None:
        dollars_for_power.choose_price(request.user, enrolment=enrolment, **values)

    intro = (
        f"It takes effect on {service.price_change_date(enrolment.contract_on(today), figures, today, [])}, and "
        "can be changed once in a billing period. A higher price earns more in each call, and is called less often."
    )
    title = f"Change the price of {enrolment.site}"
    return form_page(
        request,
        PageForm,
        choose,
        title=title,
        intro=intro,
        submit="Give notice",
        done="Notice is given.",
        back=enrolment,
    )


@allow(ANALYSTS)
def refuse_service(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    refuse = partial(dollars_for_power.refuse_service, request.user, site=site)
    title = f"Refuse Dollars for Power to {site}?"
    intro = "The customer is told at once, with your reason. The message cannot be taken back."
    return form_page(
        request,
        forms.RefusalForm,
        refuse,
        title=title,
        intro=intro,
        submit="Refuse",
        is_destructive=True,
        done="The customer has been told.",
        back=site,
    )


@allow(EVERYONE)
def reference_shape(request: SignedIn, pk: int) -> HttpResponse:
    enrolment, form = _contract(request, pk, DOLLARS_FOR_POWER), forms.ShapeDateForm(request.GET, user=request.user)
    day = (form.is_valid() and form.cleaned_data["day"]) or clock.today(enrolment.site.zone)
    context = {"title": "Reference Load Shape", "site": enrolment.site}
    context["form"] = form if form.errors else forms.ShapeDateForm(initial={"day": day}, user=request.user)
    try:
        found = overviews.reference_shape(enrolment, day)
    except Refused as refusal:
        return render(request, "events/reference_shape.html", context | {"problem": refusal})
    kept = {verdict.day for verdict in found.days if verdict.kept}
    lines = [
        charts.line(
            f"{day} ({'used' if day in kept else 'dropped'})", shape.slots_kw, "kept" if day in kept else "dropped"
        )
        for day, shape in found.by_day.items()
    ]
    lines += [charts.line("Alternate shape", found.alternate.slots_kw, "other")] if found.alternate else []
    lines += [charts.line("Reference Load Shape", found.shape.slots_kw, "actual")] if found.shape else []
    chart = charts.step_chart("The days and their average, by local clock time", "kW", CLOCK_LABELS, lines)
    return render(request, "events/reference_shape.html", context | {"found": found, "chart": chart})


@allow(EVERYONE)
def dollars_for_power_page(request: SignedIn) -> HttpResponse:
    utility = request.user.utility
    today = clock.today(utility.zone)
    contracts = overviews.current_contracts(request.user, DOLLARS_FOR_POWER)
    context = {
        "title": "Dollars for Power",
        "ladder": overviews.price_ladder(request.user) if request.user.is_utility_staff else None,
        "contracts": [
            (each, each.contract_on(today).nomination_kw, dollars_for_power.price_on(each, today)) for each in contracts
        ],
        "day_lists": DayList.visible_to(request.user).distinct("year"),
        "expires": dollars_for_power.figures(utility, today).expires,
        "today": today,
    }
    return render(request, "events/dollars_for_power.html", context)


@allow(STAFF)
def set_days(request: SignedIn) -> HttpResponse:
    def save(**values: Any) -> None:
        dollars_for_power.set_days(request.user, **values)

    return form_page(
        request,
        forms.DayListForm,
        save,
        title="Set the Primary and Substitute Days",
        intro="They replace any earlier lists of that year, and its settled calls are corrected.",
        initial={"year": clock.today(request.user.utility.zone).year},
        done="The days are set.",
        back="dollars-for-power",
    )


@allow(ANALYSTS)
def register(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = _contract(request, pk, rate_831.CODE)

    def save(**values: Any) -> None:
        nipsco.register(request.user, enrolment=enrolment, **values)

    return form_page(
        request,
        forms.RegistrationForm,
        save,
        title=f"Register {enrolment.site} for a planning year",
        intro="What procured capacity does not back is registered as a Load Modifying Resource, and can be curtailed.",
        initial={"planning_year": rate_831.planning_year(clock.today(enrolment.site.zone))},
        submit="Register",
        done="It is registered.",
        back=enrolment,
    )


@allow(STAFF)
def nipsco_page(request: SignedIn) -> HttpResponse:
    resources = overviews.resources(request.user)
    total_kw = sum(each.curtailable_kw or 0 for each in resources)
    return render(
        request, "events/nipsco.html", {"title": "Curtailable load", "resources": resources, "total_kw": total_kw}
    )


def _price_chart(outlook: alliant.Outlook, zone: Any) -> dict[str, Any] | None:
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
def alliant_page(request: SignedIn) -> HttpResponse:
    utility, sections = request.user.utility, []
    real = Event.visible_to(request.user).filter(kind="alliant-economic", is_drill=False)
    for outlook in alliant.outlooks(utility, clock.now()):
        # A run called for sites with another threshold or node is still to be called for these.
        called = Q(calls__enrolment__in=outlook.contracts, calls__released_at=None)
        events = real.filter(called | Q(state=Event.State.DRAFT)).distinct()
        runs = [
            {
                "period": run,
                "deadline": alliant.notice_deadline(run, utility),
                "events": events.filter(start__lt=run.end, end__gt=run.start),
                "start": f"{run.start.astimezone(utility.zone):%Y-%m-%dT%H:%M}",
                "end": f"{run.end.astimezone(utility.zone):%Y-%m-%dT%H:%M}",
            }
            for run in outlook.runs
        ]
        sections.append({"outlook": outlook, "chart": _price_chart(outlook, utility.zone), "runs": runs})
    return render(request, "events/alliant.html", {"title": "Proposed economic interruptions", "sections": sections})
