from datetime import date
from itertools import groupby
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ANALYSTS, STAFF
from common.pages import find, form_page
from common.tables import csv_download, searched
from metering.views.sheets import sheet_page
from tariffs import fields
from tariffs.contracts import cycles
from tariffs.figures import forms, monthly, required_inputs, spreadsheet
from tariffs.models import MonthlyFigure
from tariffs.rules import billed_rules

FIGURES_PER_PAGE = 200
# The rows, and the source of those that give none.
Sheet = tuple[list[spreadsheet.Row], str]


def _last_month(request: SignedIn) -> date:
    return cycles.month_before(clock.today(request.user.utility.zone))


def _month(request: SignedIn) -> date:
    if not (text := request.GET.get("month")):
        return _last_month(request)
    if not (month := cycles.month_in(text)):
        raise Http404
    return month


def _page_of(month: date) -> str:
    return reverse("month-figures", query={"month": f"{month:%Y-%m}"})


@allow(STAFF)
def month_figures(request: SignedIn) -> HttpResponse:
    # This month is typed by hand in browsers that have no month picker.
    is_unclear = bool(request.GET.get("month")) and not cycles.month_in(request.GET["month"])
    month = _last_month(request) if is_unclear else _month(request)
    figures = required_inputs.for_month(request.user.utility, month)
    missing = [each for each in figures if each.is_missing]
    only_missing = "missing" in request.GET
    shown = missing if only_missing else figures
    found = searched(request, shown, lambda each: [each.rule.title, each.site or "All sites", each.title])
    page = Paginator(found, FIGURES_PER_PAGE).get_page(request.GET.get("page"))
    context = {
        "title": f"Figures for {month:%B %Y}",
        "month": f"{month:%Y-%m}",
        "before": cycles.month_before(month),
        "after": cycles.month_after(month),
        "is_unclear": is_unclear,
        "count": len(figures),
        "missing": len(missing),
        "only_missing": only_missing,
        "page": page,
        "programs": [(rule, list(rows)) for rule, rows in groupby(page, lambda each: each.rule)],
    }
    return render(request, "tariffs/month.html", context, status=400 if is_unclear else 200)


@allow(STAFF)
def download(request: SignedIn) -> HttpResponse:
    month = _month(request)
    rows = spreadsheet.rows_to_fill(required_inputs.for_month(request.user.utility, month), month)
    return csv_download(f"Figures {month:%Y-%m}", spreadsheet.HEADINGS, rows)


@allow(ANALYSTS)
def enter(request: SignedIn, program: str, pk: int | None = None) -> HttpResponse:
    site = None if pk is None else find(request, Site, pk)
    month = _month(request)
    rule = billed_rules().get(program)
    if not rule or not (table := monthly.table_of(rule, site is not None)).model_fields:
        raise Http404
    rows = MonthlyFigure.visible_to(request.user).filter(program=program, month=month, site=site)
    current = monthly.values(request.user.utility, program, month).get(pk, {})

    def save(source: str, **values: Any) -> None:
        values = {name: None if value == [] else value for name, value in values.items()}
        stored = monthly.enter(request.user, program=program, month=month, site=site, values=values, source=source)
        messages.success(request, "The figures are entered." if stored else "Nothing was changed.")

    return form_page(
        request,
        forms.month_form(table),
        save,
        title=f"{site or rule.title}: figures for {month:%B %Y}",
        intro=f"{rule.title}{'' if site else ', for all its sites'}. Enter what you have; the rest can follow. "
        "Emptying a field takes its figure back. A change to an issued bill's figure gives a linked correction.",
        initial={name: fields.as_text(value) if isinstance(value, bool) else value for name, value in current.items()},
        back=_page_of(month),
        template="tariffs/form_with_history.html",
        history=audit.history(request.user, *rows),
    )


def _changing_rows(sheet: Sheet, outcome: spreadsheet.Outcome) -> Sheet:
    (rows, source) = sheet
    changing = {each.row for each in outcome.changes}
    return [row for row in rows if row[0] in changing], source


def _entered(outcome: spreadsheet.Outcome) -> str:
    count = len(outcome.changes)
    return f"{count:,} {'figure is' if count == 1 else 'figures are'} entered."


@allow(ANALYSTS)
def upload(request: SignedIn) -> HttpResponse:
    month = _month(request)

    def enter_sheet(sheet: Sheet, store: bool) -> spreadsheet.Outcome:
        rows, source = sheet
        return spreadsheet.enter(request.user, month=month, rows=rows, source=source, store=store)

    return sheet_page(
        request,
        forms.SheetForm,
        read=lambda file, source: (spreadsheet.read(file.read()), source),
        enter=enter_sheet,
        done=_entered,
        to_confirm=_changing_rows,
        title=f"Upload figures for {month:%B %Y}",
        intro="You will see what changes before anything is stored. Rows with no value are passed over.",
        preview_title=f"Check the tariffs' rates for {month:%B %Y}",
        preview_template="tariffs/month_preview.html",
        back=_page_of(month),
    )
