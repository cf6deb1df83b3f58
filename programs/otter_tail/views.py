from decimal import Decimal
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import EVERYONE
from baselines.contracted import versions
from baselines.contracted.versions import Kind
from baselines.contracted.views import nearest_day
from baselines.methods.months import months_after
from baselines.models import BaselineVersion
from common import charts
from common.errors import Refused
from common.pages import find, show_refusal
from common.tables import csv_download
from common.times import DAY, HOUR, YEARS
from metering.charts import timeline
from metering.queries import loads
from programs.otter_tail import day_prices
from programs.otter_tail import forms as otter_tail_forms
from programs.otter_tail import queries as contracted
from tariffs.models import Enrolment


def _find_cbl(request: SignedIn, pk: int) -> BaselineVersion:
    row = find(request, BaselineVersion, pk)
    if row.kind != Kind.CBL:
        raise Http404
    return row


@allow(EVERYONE)
def download_hours(request: SignedIn, pk: int) -> HttpResponse:
    """In the plain series format, so that it can be the `cbl` of a case."""
    row = _find_cbl(request, pk)
    series = contracted.cbl_year(row).series
    zone = row.site.zone
    hours = zip(series.period.starts(HOUR), series.values.tolist(), strict=True)
    rows = [(start.astimezone(zone).isoformat(), f"{Decimal(micros).scaleb(-6):f}") for start, micros in hours]
    return csv_download(f"{row.site} {row} hours", ["start", "kwh"], rows)


@allow(EVERYONE)
def mapping(request: SignedIn, pk: int) -> HttpResponse:
    row = _find_cbl(request, pk)
    site = row.site
    form = otter_tail_forms.MonthForm(
        {"month": request.GET.get("month", f"{nearest_day(row):%Y-%m}")}, user=request.user
    )
    context: dict[str, Any] = {"title": "Calendar mapping", "version": row, "site": site, "form": form}
    if form.is_valid():
        month = form.cleaned_data["month"]
        try:
            days, series = contracted.mapped_month(row, month)
        except Refused as refusal:
            show_refusal(form, refusal)
        else:
            named = {"CBL": series}
            actual = loads.site_load(site, [series.period], 60)
            if actual.count:
                named["Metered load"] = actual
            nearby = {"Previous month": months_after(month, -1), "Next month": months_after(month, 1)}
            context |= {
                "title": f"Calendar mapping of {month:%B %Y}",
                "days": days,
                "total_kwh": series.total(),
                "demand_kw": row.cbl_year.demands_kw[month.month - 1],
                "reactive_kvar": row.cbl_year.reactive_kvar[month.month - 1],
                "governs": all(versions.in_force(site, Kind.CBL, each.day) == row for each in days),
                "chart": timeline("The mapped CBL, hour by hour", "kW", named, site.zone),
                "nearby": {label: f"{first:%Y-%m}" for label, first in nearby.items() if first.year in YEARS},
            }
    return render(request, "programs/otter_tail/mapping.html", context, status=400 if form.errors else 200)


@allow(EVERYONE)
def prices(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = find(request, Enrolment, pk)
    if enrolment.program != day_prices.PROGRAM:
        raise Http404
    form = otter_tail_forms.DayForm(request.GET, user=request.user)
    found = day_prices.of_contract(enrolment, form.cleaned_data["day"] if form.is_valid() else None)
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
    return render(request, "programs/otter_tail/prices.html", context, status=400 if form.errors else 200)
