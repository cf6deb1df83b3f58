"""Accepting, estimating and editing readings."""

from datetime import datetime
from fractions import Fraction
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme

from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS
from common.amounts import trimmed
from common.errors import Refused
from common.pages import find, form_page, show_refusal
from common.times import HOUR, Period
from metering import charts, forms
from metering.models import Channel, Finding, Meter
from metering.operations import meters
from metering.quality import corrections, findings
from metering.queries import loads
from metering.series import MICRO

MOST_VALUES_SHOWN = 500


def _return_url(request: SignedIn, meter: Meter) -> str:
    """Where the analyst came from: the queue, a settlement, or the meter."""
    wanted = request.GET.get("next", "")
    return (
        wanted if wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None) else meter.get_absolute_url()
    )


def _asked(request: SignedIn) -> dict[str, Any]:
    """The span that a link names."""
    form = forms.EstimatePreviewForm(request.GET, user=request.user)
    return {name: value for name, value in form.cleaned_data.items() if value} if form.is_valid() else {}


def _chart(meter: Meter, channel: str, period: Period, title: str, **more: Any) -> dict[str, Any]:
    source = meters.channel_of(meter, channel)
    zone = meter.utility.zone
    days = Period(period.start - 6 * HOUR, period.end + 6 * HOUR).days(zone)
    minutes = next((each.interval_minutes for each in more.values()), loads.stored_minutes(source, days[0], days[-1]))
    around = Period.of_days(days[0], days[-1], zone)
    named = {"Stored": loads.channel_series(source, around, minutes)} | {
        name: each.window(around) for name, each in more.items()
    }
    return charts.timeline(title, "kVAr" if channel == Channel.Kind.REACTIVE else "kW", named, zone)


@allow(ANALYSTS)
def accept(request: SignedIn, pk: int) -> HttpResponse:
    finding = find(request, Finding, pk)
    meter = finding.meter

    def perform(reason: str) -> None:
        findings.accept(request.user, finding, reason=reason)

    return form_page(
        request,
        forms.ReasonForm,
        perform,
        title=f"Accept these readings of meter {meter.number}?",
        intro=f"{finding}, {finding.period.describe(meter.utility.zone)}. {finding.detail}",
        submit="Accept them",
        done="The readings are accepted.",
        back=_return_url(request, meter),
        chart=_chart(meter, Channel.Kind.LOAD, finding.period, "The readings and those around them"),
    )


@allow(ANALYSTS)
def estimate(request: SignedIn, pk: int) -> HttpResponse:
    """Two steps: the span and the method, then a chart of the estimate, which the analyst confirms."""
    meter = find(request, Meter, pk)
    posted = request.method == "POST"
    form = forms.EstimateForm(request.POST if posted else None, initial=_asked(request), user=request.user)
    context: dict[str, Any] = {
        "title": f"Estimate readings of meter {meter.number}",
        "form": form,
        "back": _return_url(request, meter),
    }
    status = 400 if posted else 200
    if form.is_valid():
        values = form.cleaned_data
        try:
            if "confirm" in request.POST:
                plan = corrections.estimate(request.user, meter, **values)
                messages.success(
                    request, f"{plan.added + plan.replaced + plan.replaced_estimates:,} readings are estimated."
                )
                return redirect(context["back"])
            if "change" not in request.POST:
                made = corrections.propose_estimate(
                    meter, **{name: values[name] for name in values if name != "reason"}
                )
                proposed = made.series.where(made.series.known)
                proposed.estimated[:] = False
                chart = _chart(meter, values["channel"], made.series.period, "The estimate", Estimate=proposed)
                context |= {"estimate": made, "chart": chart}
            status = 200
        except Refused as refusal:
            status = show_refusal(form, refusal)
    return render(request, "metering/estimate.html", context, status=status)


def _stored_values(meter: Meter, start: datetime, end: datetime, channel: str, **_: Any) -> list[Any]:
    try:
        stored = corrections.stored(meter, channel, Period(start, end)).window(Period(start, end))
    except Refused:
        return []
    shown = stored.known.all() and len(stored) <= MOST_VALUES_SHOWN
    return [trimmed(Fraction(value, MICRO)) for value in stored.values.tolist()] if shown else []


@allow(ANALYSTS)
def edit(request: SignedIn, pk: int) -> HttpResponse:
    meter = find(request, Meter, pk)
    asked = _asked(request)

    def perform(**values: Any) -> None:
        corrections.edit(request.user, meter, **values)

    return form_page(
        request,
        forms.EditForm,
        perform,
        title=f"Edit readings of meter {meter.number}",
        intro="The earlier values are kept as a version, and a measured reading that arrives later supersedes yours.",
        initial=asked | {"values": _stored_values(meter, **asked)} if asked else None,
        done="The readings are stored.",
        back=_return_url(request, meter),
    )
