"""The operator's page for a call, and its answers."""

from functools import partial

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.roles import EVERYONE, OPERATORS
from common import charts
from common.errors import Refused
from common.pages import find, form_page
from exchange import commitments
from exchange.calls import alerts, forms
from exchange.calls.models import Call, Event
from exchange.calls.operations import answers
from exchange.calls.queries import progress
from exchange.calls.queries.timeline import Timeline
from exchange.live import measuring
from tariffs.rules.calls import FORCE_MAJEURE

State = Event.State


@allow(EVERYONE)
def call(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Call, pk)
    now = clock.now()
    state = row.event.state_at(now)
    doing = progress.of_call(row, now)
    is_lapsed = not row.is_drill and not row.released_at and commitments.of(row).is_lapsed
    others = [
        each for each in commitments.of_site(row.site, row.period) if each.source != row and each.period.end > now
    ]
    lines = [
        charts.line("Usual load", doing.usual_kw, "baseline"),
        charts.line("Target", doing.levels_kw, "required"),
        charts.line("Actual load", doing.actual_kw, "actual"),
    ]
    context = {
        "title": row,
        "call": row,
        "event": row.event,
        "status": "Lapsed" if is_lapsed else row.status_at(now),
        "has_ended": now >= row.end,
        "is_open": state in (State.CALLED, State.UNDER_WAY) and not row.released_at and not is_lapsed,
        "instruction": alerts.instruction(row),
        "progress": doing,
        "level_kw": doing.level_at(now),
        "others": others,
        "added": [each.period for each in Timeline(row).latest_requests if each.revision],
        "answers": row.answers.select_related("answered_by"),
        "responses": [(code, label) for code, label in row.event.rules.responses.items() if code != FORCE_MAJEURE],
        "readout": measuring.of_call(row, doing),
        "chart": charts.over_time("Load", "kW", row.period, row.site.zone, lines, now),
        "history": audit.history(request.user, row),
    }
    return render(request, "events/call.html", context)


@allow(OPERATORS)
def respond(request: SignedIn, pk: int) -> HttpResponse:
    """The buttons of the call's page post here."""
    row = find(request, Call, pk)
    if request.method == "POST":
        form = forms.ResponseForm(request.POST, user=request.user)
        try:
            if not form.is_valid():
                raise Refused(" ".join(str(error) for errors in form.errors.values() for error in errors))
            answers.respond(request.user, row, **form.cleaned_data)
            if form.cleaned_data["response"]:
                messages.success(request, "The dispatcher has your answer.")
            else:
                messages.success(request, "The dispatcher knows that you have seen this. That is not an answer.")
        except Refused as refusal:
            messages.error(request, str(refusal))
    return redirect(row)


class _DetailsForm(forms.ResponseForm):
    def adapt(self) -> None:
        del self.fields["response"]
        self.fields["kw"].required = True


class _AmountForm(_DetailsForm):
    def adapt(self) -> None:
        super().adapt()
        self.fields["note"].label = "Note to the dispatcher"


@allow(OPERATORS)
def respond_with_kw(request: SignedIn, pk: int) -> HttpResponse:
    """A force majeure, or a voluntary reduction other than the one nominated."""
    row = find(request, Call, pk)
    voluntary = row.event.rules.is_voluntary
    return form_page(
        request,
        _AmountForm if voluntary else _DetailsForm,
        partial(answers.respond, request.user, row, response="shed" if voluntary else FORCE_MAJEURE),
        title="Reduce by another amount" if voluntary else "Report a force majeure",
        intro="" if voluntary else "The dispatchers are told at once. It does not change the firm level by itself.",
        submit="Send",
        done="The dispatcher has your answer.",
        back=row,
    )
