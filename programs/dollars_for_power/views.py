from functools import partial
from typing import Any

from django import forms as django_forms
from django.http import HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE, OPERATORS, STAFF
from baselines.shapes.charts import CLOCK_LABELS
from common import charts
from common.amounts import rate_usd, trimmed
from common.errors import Refused
from common.pages import find, form_page
from programs.dollars_for_power import forms as dollars_for_power_forms
from programs.dollars_for_power import operations as dollars_for_power
from programs.dollars_for_power import queries, shapes
from programs.dollars_for_power.models import DayList
from tariffs.contracts import queries as enrolments
from tariffs.contracts.views import find_contract
from tariffs.rules.dollars_for_power import service
from tariffs.rules.dollars_for_power.declarations import CODE as DOLLARS_FOR_POWER


@allow(STAFF | OPERATORS)
def choose_price(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = find_contract(request, pk, DOLLARS_FOR_POWER)
    today = clock.today(enrolment.site.zone)
    figures = queries.figures(enrolment.site.utility, today)

    class PageForm(dollars_for_power_forms.PriceForm):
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
        dollars_for_power_forms.RefusalForm,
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
    enrolment = find_contract(request, pk, DOLLARS_FOR_POWER)
    form = dollars_for_power_forms.ShapeDateForm(request.GET, user=request.user)
    day = (form.is_valid() and form.cleaned_data["day"]) or clock.today(enrolment.site.zone)
    context = {"title": "Reference Load Shape", "site": enrolment.site}
    context["form"] = (
        form if form.errors else dollars_for_power_forms.ShapeDateForm(initial={"day": day}, user=request.user)
    )
    try:
        found = shapes.reference_shape(enrolment, day)
    except Refused as refusal:
        return render(request, "programs/dollars_for_power/reference_shape.html", context | {"problem": refusal})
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
    return render(
        request, "programs/dollars_for_power/reference_shape.html", context | {"found": found, "chart": chart}
    )


@allow(EVERYONE)
def overview(request: SignedIn) -> HttpResponse:
    utility = request.user.utility
    today = clock.today(utility.zone)
    contracts = enrolments.current_contracts(request.user, DOLLARS_FOR_POWER)
    context = {
        "title": "Dollars for Power",
        "ladder": queries.price_ladder(request.user) if request.user.is_utility_staff else None,
        "contracts": [
            (each, each.contract_on(today).nomination_kw, queries.price_on(each, today)) for each in contracts
        ],
        "day_lists": DayList.visible_to(request.user).distinct("year"),
        "expires": queries.figures(utility, today).expires,
        "today": today,
    }
    return render(request, "programs/dollars_for_power/overview.html", context)


@allow(STAFF)
def set_days(request: SignedIn) -> HttpResponse:
    def save(**values: Any) -> None:
        dollars_for_power.set_days(request.user, **values)

    return form_page(
        request,
        dollars_for_power_forms.DayListForm,
        save,
        title="Set the Primary and Substitute Days",
        intro="They replace any earlier lists of that year, and its settled calls are corrected.",
        initial={"year": clock.today(request.user.utility.zone).year},
        done="The days are set.",
        back="dollars-for-power",
    )
