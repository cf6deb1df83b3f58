from collections import ChainMap
from datetime import date
from functools import partial
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ADMINISTRATORS, ANALYSTS, EVERYONE, STAFF
from common.pages import find, form_page
from tariffs import fields
from tariffs.contracts import amendments, conditions, forms, queries
from tariffs.contracts import operations as enrolments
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
        }
        for enrolment in site.enrolments.all()
    ]
    offered = [rule for code, rule in queries.programs().items() if site.utility.runs(code)]
    rules = sorted(offered, key=lambda rule: rule.title.casefold())
    groups = {
        "Tariffs that bill it": [rule for rule in rules if rule.billing],
        "Load reduction programs": [rule for rule in rules if not rule.billing],
    }
    context = {"site": site, "cards": cards, "groups": groups}
    context["premise_of"] = queries.including([site.pk]).exclude(site=site)
    context["can_enrol"] = request.user.role in ANALYSTS
    return render(request, "tariffs/site_enrolments.html", context)


@allow(ANALYSTS)
def enrol(request: SignedIn, pk: int, program: str) -> HttpResponse:
    site = find(request, Site, pk)
    rule = queries.programs().get(program)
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


def find_contract(request: SignedIn, pk: int, program: str) -> Enrolment:
    enrolment = find(request, Enrolment, pk)
    if enrolment.program != program:
        raise Http404
    return enrolment


@allow(ADMINISTRATORS)
def switch_programs(request: SignedIn) -> HttpResponse:
    return form_page(
        request,
        forms.ProgramsForm,
        partial(enrolments.switch_programs, request.user),
        title="Programs",
        intro="Your staff and customers see only these, in menus, in forms and under “Call an event”. "
        "Past bills and settlements stay.",
        initial={"programs_on": [code for code in queries.programs() if request.user.utility.runs(code)]},
        done="The programs are set.",
        back="utility",
    )
