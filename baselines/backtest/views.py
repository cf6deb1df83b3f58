from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import EVERYONE
from baselines.backtest import charts, queries
from baselines.backtest.forms import PageForm
from baselines.methods.backtest import report
from common.errors import Refused
from common.pages import find, show_refusal
from common.tables import Column, Table

SCORE_TABLE = Table(
    [Column(title, show, style="" if title == "Method" else "number") for title, show in report.COLUMNS.items()],
    empty="",
)


@allow(EVERYONE)
def backtest(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    # Bound even on the first visit, so that the page opens with a result.
    defaults = {name: field.initial for name, field in PageForm.base_fields.items()}
    form = PageForm(defaults | request.GET.dict(), user=request.user)
    context: dict[str, Any] = {"title": f"Back-test of baselines for {site}", "site": site, "form": form}
    if form.is_valid():
        options = dict(form.cleaned_data)
        day = options.pop("day")
        try:
            result = queries.backtest_site(site, **options)
            context |= {
                "result": result,
                "summary": report.summary(result),
                "key": report.key(result),
                "table": SCORE_TABLE.of(result.scores.values()),
                "shape_kw": ",".join(map(str, result.suggested_shape_kw)),
                "can_negotiate": queries.can_negotiate(site),
            }
            context["chart"] = charts.day_chart(result, day)
        except Refused as refusal:
            show_refusal(form, refusal)
    context["shows_lists"] = any(request.GET.get(name) for name in form.LISTED_DAYS)
    return render(request, "baselines/backtest.html", context, status=400 if form.errors and request.GET else 200)
