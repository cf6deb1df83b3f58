from datetime import date
from decimal import Decimal
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import Utility
from accounts.roles import ANALYSTS, EVERYONE
from common.amounts import rate_usd
from common.pages import form_page
from tariffs import fields
from tariffs.contracts import cycles
from tariffs.figures import forms, parameters
from tariffs.figures.declared_values import title_of
from tariffs.rules import all_rules
from tariffs.rules.base import Rule


def _written(value: Any, title: str) -> str:
    return rate_usd(value) if isinstance(value, Decimal) and "($" in title else fields.written(value)


def _rows(utility: Utility, rule: Rule, today: date) -> list[dict[str, Any]]:
    entries = parameters.entries(utility, rule)
    sheet, standing = parameters.on_day(rule, entries, today, utility.zone)
    current = dict(sheet) | standing
    rows = []
    for name, table in parameters.declarations(rule).items():
        info = table.model_fields[name]
        title = title_of(table, name)
        rows.append(
            {
                "name": name,
                "title": title,
                "clause": info.description or "",
                "shipped": "" if info.is_required() or info.default is None else _written(info.default, title),
                "today": None if current.get(name) is None else _written(current[name], title),
                "is_required": info.is_required(),
                "entries": [
                    (entry, _written(parameters.value_of(rule, entry, utility.zone), title))
                    for entry in entries
                    if entry.name == name
                ],
            }
        )
    return rows


@allow(EVERYONE)
def figures(request: SignedIn) -> HttpResponse:
    utility = request.user.utility
    today = clock.today(utility.zone)
    offered = [rule for rule in all_rules().values() if utility.runs(rule.program_code)]
    tariffs = [(rule, rows) for rule in offered if (rows := _rows(utility, rule, today))]
    return render(request, "tariffs/figures.html", {"title": "Tariff rates", "tariffs": tariffs})


@allow(ANALYSTS)
def supersede(request: SignedIn, program: str, name: str) -> HttpResponse:
    rule = all_rules().get(program)
    if not rule or not (table := parameters.declarations(rule).get(name)):
        raise Http404

    def save(**values: Any) -> None:
        parameters.supersede(request.user, program=program, name=name, **values)

    month = cycles.month_in(request.GET.get("month", ""))
    return form_page(
        request,
        forms.figure_form(table, name),
        save,
        title=f"{rule.title}: {title_of(table, name)}",
        initial={"first_date": request.GET.get("since")},
        done="The figure is entered.",
        back=reverse("month-figures", query={"month": f"{month:%Y-%m}"}) if month else "figures",
    )
