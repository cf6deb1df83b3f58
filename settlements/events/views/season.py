from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import STAFF
from common import charts
from common.amounts import number, rate_usd, rounded, usd
from common.forms import Date
from common.pages import Form
from common.tables import Column, Table
from common.times import Period
from settlements.events.queries import season


class SeasonForm(Form):
    first_date = Date(label="From")
    last_date = Date(label="Through")

    def clean_last_date(self) -> Any:
        last = self.cleaned_data["last_date"]
        if last < self.cleaned_data.get("first_date", last):
            raise ValidationError("The last day cannot be before the first.")
        return last


def _figure(title: str, name: str, places: int, show: Callable[[Decimal], str] = number) -> Column:
    def value(row: season.Summary) -> Decimal | None:
        return None if (exact := getattr(row, name)) is None else rounded(exact, places)

    return Column(title, value, show=show, style="number")


TABLE = Table(
    [
        Column("Customer", lambda row: row.key[0], link=lambda row: reverse("customer", args=[row.key[1]])),
        Column("Paid events", "paid_events", style="number"),
        _figure("Committed (kW)", "committed_kw", 0),
        _figure("Delivered (kW)", "delivered_kw", 0),
        _figure("Delivered (kWh)", "delivered_kwh", 0),
        _figure("Credits less penalties ($)", "cost_usd", 2, usd),
        _figure("Cost ($/kWh)", "usd_per_kwh", 4, rate_usd),
        _figure("Reliability (%)", "reliability_percent", 1),
        Column("Mandatory events", "mandatory", style="number"),
        Column("Complied", "complied", style="number"),
    ],
    empty="Nothing has settled in these dates. Choose others, or come back when an event has ended.",
)


def _totals(whole: season.Summary) -> dict[str, str]:
    energy, money, cost, reliability = (column.text(whole) for column in TABLE.columns[4:8])
    return {
        "Delivered": energy and f"{energy}\u00a0kWh",
        "Credits less penalties": money,
        "Cost": cost and f"{cost}/kWh",
        "Reliability": reliability and f"{reliability}%",
    }


@allow(STAFF)
def report(request: SignedIn) -> HttpResponse:
    user = request.user
    zone = request.user.utility.zone
    today = clock.today(zone)
    this_year = {"first_date": str(today.replace(month=1, day=1)), "last_date": str(today)}
    form = SeasonForm(this_year | request.GET.dict(), user=user)
    if not form.is_valid():
        return render(request, "settlements/season.html", {"title": "Season report", "form": form}, status=400)
    period = Period.of_days(form.cleaned_data["first_date"], form.cleaned_data["last_date"], zone)
    customers = season.by_customer(user, period)
    if "export" in request.GET:
        return TABLE.export(request, customers, "Season report")
    days = [day for day in season.by_day(user, period) if day.paid_events]
    bars = [
        charts.line("Committed", [day.committed_kw for day in days], "baseline"),
        charts.line("Delivered", [day.delivered_kw for day in days], "actual"),
    ]
    context = {
        "title": "Season report",
        "form": form,
        "table": TABLE.page(request, customers),
        "totals": _totals(season.whole(customers)) if customers else {},
        "chart": days and charts.bar_chart("Paid reductions by day", "kW", [str(day.key[0]) for day in days], bars),
    }
    return render(request, "settlements/season.html", context)
