"""Looking at stored data: a meter's readings, a node's prices, the CTHI."""

from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.db.models import Max
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common.amounts import number
from common.errors import Refused
from common.pages import find, form_page, list_page, show_refusal, values_of
from common.tables import Column, Table, csv_download
from common.times import DAY
from metering import charts, forms
from metering.models import Batch, Channel, Finding, Meter, PriceNode
from metering.operations import exchanges, meters, prices, weather
from metering.queries import loads
from metering.queries.windows import MOST_DAYS, Window

MOST_LISTED = 50
CTHI_TABLE = Table(
    [Column("Date", "day"), Column("CTHI", "value", show=number, style="number")],
    empty="No CTHI has been uploaded. Upload a table of date and CTHI under Meter data.",
    search=["day"],
)


def _version_url(batch: Batch) -> str:
    first = max(batch.first_date, batch.last_date - (MOST_DAYS - 1) * DAY)
    return "?" + urlencode({"first_date": first, "last_date": batch.last_date, "version": batch.pk})


def _version_table(request: SignedIn) -> Table:
    def file_url(batch: Batch) -> str | None:
        return reverse("upload", args=[batch.upload_id]) if batch.upload_id and request.user.is_utility_staff else None

    return Table(
        [
            Column("Stored", "at", link=_version_url, style="nowrap"),
            Column("Days", lambda batch: f"{batch.first_date} to {batch.last_date}"),
            Column("Added", "added", show=number, style="number"),
            Column("Replaced", "replaced", show=number, style="number"),
            Column("From", "source", link=file_url),
            Column("By", "actor"),
            Column("Why", "reason"),
        ],
        empty="Nothing has been stored yet.",
    )


def _window_page(request: SignedIn, owner: Meter | PriceNode) -> tuple[Window, dict[str, Any]]:
    form = forms.DatesForm(request.GET, user=request.user)
    only_in_service = not request.user.is_utility_staff
    try:
        window = Window.of(owner, **form.cleaned_data if form.is_valid() else {}, only_in_service=only_in_service)
    except Refused as refusal:
        show_refusal(form, refusal)
        window = Window.of(owner, only_in_service=only_in_service)
    if not form.errors:
        form = forms.DatesForm(initial=vars(window), user=request.user)
    gaps = window.gaps()
    versions = owner.batches.select_related("actor")
    if isinstance(owner, Meter):
        versions = Batch.visible_to(request.user).filter(meter=owner).select_related("actor")
    return window, {
        "title": owner,
        "window": window,
        "form": form,
        "gaps": gaps[:MOST_LISTED],
        "gap_count": len(gaps),
        "as_of": versions.filter(pk=window.version or 0).first(),
        "versions": _version_table(request).of(
            versions.filter(first_date__lte=window.last_date, last_date__gte=window.first_date)[:MOST_LISTED]
        ),
    }


def _export(window: Window) -> HttpResponse:
    return csv_download(f"{window.owner} {window.first_date} to {window.last_date}", *window.table())


@allow(EVERYONE)
def meter(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Meter, pk)
    window, context = _window_page(request, row)
    if "export" in request.GET:
        return _export(window)
    zone = row.utility.zone
    load = window.counted(Channel.Kind.LOAD) if window.main else None
    context["uncounted"] = window.uncounted(Channel.Kind.LOAD).count if window.main else 0
    if load is not None and load.count:
        names = {
            Channel.Kind.LOAD: "Delivered",
            Channel.Kind.EXPORT: "Received",
            Channel.Kind.REACTIVE: "Reactive (kVAr)",
        }
        named = {name: window.counted(kind) for kind, name in names.items() if kind in window.series}
        context |= {
            "load": load,
            "estimated_count": int(load.estimated.sum()),
            "chart": charts.timeline("Load. Drag across it to zoom, and double-click to go back", "kW", named, zone),
            "heat_map": charts.heat_map(load, zone),
        }
    doubts = Finding.visible_to(request.user).filter(
        meter=row, start__lt=window.period.end, end__gt=window.period.start
    )
    context["findings"] = doubts[:MOST_LISTED]
    # Meters of the site's other customers are left to the site's page.
    context["replaces"] = row.site.meters.filter(pk=row.replaces_id or 0).first()
    context["successor"] = row.site.meters.filter(replaces=row).first()
    return render(request, "metering/meter.html", context | {"meter": row})


@allow(EVERYONE)
def site_meters(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    meters_in_order = site.meters.select_related("utility").order_by(Meter.BY_START, "number")
    rows = [(each, loads.stored_dates(each, in_service=True)) for each in meters_in_order]
    return render(request, "metering/site_meters.html", {"site": site, "meters": rows})


@allow(ANALYSTS)
def new_meter(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    save = partial(meters.save_meter, request.user, site=site)
    return form_page(request, forms.MeterForm, save, title=f"Add a meter to {site}", back=site)


@allow(ANALYSTS)
def edit_meter(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Meter, pk)
    save = partial(meters.save_meter, request.user, row, site=row.site)
    initial = values_of(row, forms.EditMeterForm)
    return form_page(request, forms.EditMeterForm, save, title=f"Edit meter {row.number}", initial=initial, back=row)


@allow(ANALYSTS)
def exchange_meter(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Meter, pk)
    intro = "Bills and settlements that rest on later readings are recalculated from those of the new meter."
    initial = None
    if successor := row.site.meters.filter(replaces=row).first():
        intro = f"It was exchanged for meter {successor.number}. Change the time to correct both meters at once."
        initial = {"at": row.ends_at, "number": successor.number}
    return form_page(
        request,
        forms.ExchangeForm,
        partial(exchanges.exchange, request.user, row),
        title=f"Exchange meter {row.number}",
        intro=intro,
        initial=initial,
        submit="Record the exchange",
        done="The exchange is recorded.",
        back=row,
    )


@allow(EVERYONE)
def nodes(request: SignedIn) -> HttpResponse:
    table = Table(
        [
            Column("Node", "name", link=True),
            Column("Market", lambda node: node.get_market_display(), sort="market"),
            Column("Prices through", "last_date"),
        ],
        empty="There is no price node yet. Add one, then upload a market's price file.",
        search=["name"],
    )
    rows = PriceNode.visible_to(request.user).annotate(last_date=Max("batches__last_date")).order_by("name", "market")
    actions = [("Add a price node", "node-new"), ("Daily CTHI", "cthi")]
    return list_page(request, rows, table, title="Prices", actions=actions)


@allow(STAFF)
def new_node(request: SignedIn) -> HttpResponse:
    return form_page(
        request, forms.NodeForm, partial(prices.add_node, request.user), title="Add a price node", back="nodes"
    )


@allow(EVERYONE)
def node(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, PriceNode, pk)
    window, context = _window_page(request, row)
    if "export" in request.GET:
        return _export(window)
    if window.main is not None and window.main.count:
        context["chart"] = charts.timeline(
            "Hourly price", "$/MWh", {row.name: window.main}, row.utility.zone, is_energy=False
        )
    return render(request, "metering/node.html", context | {"node": row})


@allow(EVERYONE)
def cthi(request: SignedIn) -> HttpResponse:
    intro = "The cumulative temperature-humidity index of each day. Dollars for Power ranks hot days by it."
    rows = weather.current(request.user.utility)
    return list_page(
        request, rows, CTHI_TABLE, title="Daily CTHI", intro=intro, actions=[("Upload a file", "upload-new")]
    )
