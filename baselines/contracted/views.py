from datetime import date
from functools import partial
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE, OPERATORS
from baselines.contracted import forms, grids, history, presenters, proposal_types, versions
from baselines.contracted.kinds import KINDS
from baselines.contracted.versions import Kind, State
from baselines.methods.months import Year
from baselines.models import BaselineVersion
from common.errors import Refused
from common.pages import find, form_page, show_refusal
from common.tables import Column, Table, csv_download

VERSION_TABLE = Table(
    [
        Column("Version", lambda version: f"Version {version.number}", link=True, style="nowrap"),
        Column("Basis", lambda version: version.get_basis_display()),
        Column("Applies", "applies", style="nowrap"),
        Column("Status", lambda version: version.get_state_display(), style="badge"),
        Column("Reason", "reason"),
    ],
    empty="Nothing has been proposed.",
)


def _standing(site: Site, kind: Kind) -> dict[str, Any]:
    today = clock.today(site.zone)
    due = proposal_types.due(site, kind)
    return {
        "kind": kind,
        "tariff": KINDS[kind].tariff,
        "current": versions.in_force(site, kind, today),
        "coming": versions.agreed(site, kind).filter(first_date__gt=today).first(),
        "waiting": site.baseline_versions.filter(kind=kind, state=State.PROPOSED).first(),
        "due": due and {"what": due[0], "date": due[1], "is_now": due[1] <= today},
    }


@allow(EVERYONE)
def site_baselines(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    used = set(site.baseline_versions.values_list("kind", flat=True))
    kinds = Kind if request.user.role in ANALYSTS else ()
    offered = [kind for kind in kinds if site.utility.runs(KINDS[kind].program)]
    context = {
        "site": site,
        "standings": [_standing(site, kind) for kind in Kind if kind in used],
        "unused": [(kind, KINDS[kind].tariff) for kind in offered if kind not in used],
    }
    return render(request, "baselines/site_baselines.html", context)


@allow(EVERYONE)
def baseline(request: SignedIn, pk: int, kind: str) -> HttpResponse:
    site = find(request, Site, pk)
    if kind not in Kind.values:
        raise Http404
    context = {
        "title": Kind(kind).label,
        "site": site,
        "standing": _standing(site, Kind(kind)),
        "ways": proposal_types.open_to(site, kind),
        "table": VERSION_TABLE.of(site.baseline_versions.filter(kind=kind)),
    }
    return render(request, "baselines/baseline.html", context)


@allow(ANALYSTS)
def propose(request: SignedIn, pk: int, name: str) -> HttpResponse:
    site = find(request, Site, pk)
    way = proposal_types.by_name().get(name)
    if way is None:
        raise Http404
    values = proposal_types.suggested(site, name)
    columns = grids.columns_of(way.form)
    # Pasting and starting from history only fill the grid, so that the analyst sees what will be proposed.
    step = request.POST.get("fill")
    paste = forms.PasteForm(request.POST if step == "paste" else None, user=request.user)
    start = forms.StartForm(request.POST if step == "history" else None, initial=values, user=request.user)
    form = way.form(request.POST if request.method == "POST" and not step else None, initial=values, user=request.user)
    posted = next((each for each in (paste, start, form) if each.is_bound), None)
    status = 200
    filled = ""
    try:
        if posted and not posted.is_valid():
            status = 400
        elif posted is form:
            return redirect(way.operation(request.user, site=site, **form.cleaned_data))
        elif posted is paste:
            values |= grids.read_pasted(paste.cleaned_data["pasted"], columns)
            filled = "The grid holds the pasted rows."
        elif posted is start and way.from_history:
            year = Year(start.cleaned_data["history_from"])
            load = history.load(site, year, "history_from")
            values |= proposal_types.as_columns(way.from_history(load, year, site.zone))
            filled = f"The grid holds the hourly averages and monthly peaks of {history.describe(load, year)}."
    except Refused as refusal:
        status = show_refusal(posted or form, refusal)
    context = {
        "title": f"{way.kind.label}: {way.label[0].lower()}{way.label[1:]}",
        "site": site,
        "way": way,
        "form": form,
        "grid": grids.grid_of(form),
        "paste": paste,
        "start": start if way.from_history else None,
        "filled": filled,
        "waiting": site.baseline_versions.filter(kind=way.kind, state=State.PROPOSED).first(),
        "back": reverse("baseline", args=[site.pk, way.kind]),
    }
    return render(request, "baselines/propose.html", context, status=status)


def nearest_day(row: BaselineVersion) -> date:
    """Of the version's dates, the nearest to today."""
    return min(max(clock.today(row.site.zone), row.first_date), row.last_date or date.max)


@allow(EVERYONE)
def version(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BaselineVersion, pk)
    context = {
        "title": row,
        "version": row,
        "site": row.site,
        "governing": versions.in_force(row.site, row.kind, nearest_day(row)),
        "replaced": versions.replaced_by(row),
        "charts": presenters.charts_of(row),
        "months": presenters.month_table(row),
        "hour_tables": presenters.hour_tables(row),
        "history": audit.history(request.user, row),
    }
    return render(request, KINDS[row.kind].version_template, context)


@allow(EVERYONE)
def download_months(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, BaselineVersion, pk)
    return csv_download(f"{row.site} {row}", *presenters.spreadsheet(row))


def _decide(request: SignedIn, pk: int, state: str) -> HttpResponse:
    row = find(request, BaselineVersion, pk)
    verb, intro = {
        State.AGREED: (
            "Agree to",
            f"It will govern the bills of {row.site} from {row.applies}. This cannot be undone.",
        ),
        State.DECLINED: ("Decline", "The baseline stays as it is, and the utility can propose another version."),
        State.WITHDRAWN: ("Withdraw", "The baseline stays as it is, and you can propose another version."),
    }[State(state)]
    perform = partial(versions.decide, request.user, row, state)
    title = f"{verb} {row}?"
    submit = f"{verb} it"
    return form_page(request, forms.DecisionForm, perform, title=title, intro=intro, submit=submit, back=row)


@allow(OPERATORS)
def answer(request: SignedIn, pk: int, state: str) -> HttpResponse:
    return _decide(request, pk, state)


@allow(ANALYSTS)
def withdraw(request: SignedIn, pk: int) -> HttpResponse:
    return _decide(request, pk, State.WITHDRAWN)
