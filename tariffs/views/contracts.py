from collections import ChainMap
from datetime import date
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.models import Site
from accounts.pages import SignedIn, allow, find, form_page
from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common import charts
from common.times import DAY, HOUR
from tariffs import amendments, conditions, dayprices, enrolments, fields, forms
from tariffs.models import Enrolment


def _changes(enrolment: Enrolment, today: date) -> list[dict[str, Any]]:
    """Each version, with what it changes. Empty for a contract that has only one."""
    if len(enrolment.timeline) == 1:
        return []
    described = [amendments.described(version) for version in enrolment.timeline]
    changing = [name for name in ChainMap(*described) if len({each.get(name) for each in described}) > 1]
    return [
        {
            "first_date": version.first_date,
            "is_in_force": version is enrolment.version_on(today),
            "terms": "; ".join(f"{name} {terms.get(name, 'none')}" for name in changing),
        }
        for version, terms in zip(enrolment.timeline, described, strict=True)
    ]


@allow(EVERYONE)
def site_enrolments(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    today = clock.today(site.zone)
    cards = [
        {
            "enrolment": enrolment,
            "terms": fields.described(enrolment.contract_on(today)),
            "sites": enrolment.sites_on(today),
            "changes": _changes(enrolment, today),
            "deadlines": conditions.deadlines(enrolment, today),
            "flags": conditions.flags(enrolment, today) if request.user.role in STAFF else [],
            "takes_notice": enrolment.rule.contract_rules and (enrolment.last_date or today) >= today,
            "earliest_end": None if enrolment.last_date else conditions.earliest_end(enrolment, today),
            "has_prices": enrolment.program == dayprices.PROGRAM,
        }
        for enrolment in site.enrolments.all()
    ]
    rules = sorted(enrolments.programs().values(), key=lambda rule: rule.title.casefold())
    groups = {
        "Tariffs that bill it": [rule for rule in rules if rule.billing],
        "Load reduction programs": [rule for rule in rules if not rule.billing],
    }
    context = {"site": site, "cards": cards, "groups": groups}
    context["premise_of"] = enrolments.including([site.pk]).exclude(site=site)
    context["can_enrol"] = request.user.role in ANALYSTS
    return render(request, "tariffs/site_enrolments.html", context)


@allow(ANALYSTS)
def enrol(request: SignedIn, pk: int, program: str) -> HttpResponse:
    site, rule = find(request, Site, pk), enrolments.programs().get(program)
    if not rule or not (contract := rule.contract):
        raise Http404

    def save(**values: Any) -> Enrolment:
        terms = fields.take_terms(contract, values)
        return enrolments.enrol(request.user, site=site, program=program, terms=terms, **values)

    return form_page(
        request,
        forms.contract_form(rule, site),
        save,
        title=f"Enrol {site}: {rule.title}",
        initial={"first_date": clock.today(site.zone)},
        submit="Enrol",
        done=f"{site} is enrolled.",
        back=site,
    )


@allow(EVERYONE)
def prices(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = find(request, Enrolment, pk)
    if enrolment.program != dayprices.PROGRAM:
        raise Http404
    form = forms.DayForm(request.GET, user=request.user)
    found = dayprices.of_contract(enrolment, form.cleaned_data["day"] if form.is_valid() else None)
    starts = [hour.start for hour in found.hours]
    context = {
        "title": f"Prices for {found.day:%A %Y-%m-%d}",
        "site": enrolment.site,
        "prices": found,
        "errors": form.errors.get("day"),
        "is_late": not found.is_complete and clock.now() > found.due_at,
        "before": (found.day - DAY).isoformat(),
        "after": (found.day + DAY).isoformat(),
    }
    if found.version:
        cents = [hour.usd_per_kwh and hour.usd_per_kwh * 100 for hour in found.hours]
        labels = charts.time_labels([*starts, starts[-1] + HOUR], enrolment.site.zone)
        context["chart"] = charts.step_chart("Price by hour", "¢/kWh", labels, [charts.line("Price", cents, "actual")])
    return render(request, "tariffs/prices.html", context, status=400 if form.errors else 200)
