"""The demo's controls: skipping the clock ahead, and having the made-up meters report."""

from datetime import datetime

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import EVERYONE
from common.errors import Refused
from common.forms import Choice, LocalTime
from common.pages import Form, find, form_page
from common.times import DAY, stamp
from exchange.models import Acceptance, Call
from negawatt.demo import meters
from notifications import live


class SkipForm(Form):
    outcome = Choice(
        [
            ("delivers", "It reduces its load as promised"),
            ("falls_short", "It gives up halfway"),
        ],
        initial="delivers",
        label="What does the plant do?",
    )


class ClockForm(Form):
    moment = LocalTime(
        label="Skip ahead to",
        required=False,
        help_text="Leave empty to keep the clock as it is and only have the meters report.",
    )


def _move_clock(request: SignedIn, moment: datetime) -> None:
    clock.move_to(moment)
    live.announce(request.user.utility, {"topic": "clock"})


def _only_in_demo() -> None:
    if not settings.DEMO:
        raise Http404


@allow(EVERYONE)
def controls(request: SignedIn) -> HttpResponse:
    _only_in_demo()

    @transaction.atomic
    def skip(moment: datetime | None) -> None:
        meters.hold_all()
        if moment:
            if not clock.now() < moment <= clock.now() + 400 * DAY:
                raise Refused("Choose a time after the demo's clock, and within 400 days of it.", "moment")
            _move_clock(request, moment)
        messages.success(request, f"The made-up meters reported {meters.report():,} readings.")

    upcoming = Acceptance.visible_to(request.user).filter(denied_at=None, offer__end__gt=clock.now())
    return form_page(
        request,
        ClockForm,
        skip,
        title="Demo controls",
        submit="Have the meters report",
        back="demo",
        template="demo/controls.html",
        upcoming=upcoming.select_related("offer", "site").order_by("offer__end")[:20],
    )


@allow(EVERYONE)
def skip_to_end(request: SignedIn, pk: int, model: type[Acceptance | Call]) -> HttpResponse:
    _only_in_demo()
    commitment = find(request, model, pk)
    end = commitment.offer.end if isinstance(commitment, Acceptance) else commitment.end

    @transaction.atomic
    def skip(outcome: str) -> HttpResponse:
        meters.hold_all()
        if clock.now() < end:
            _move_clock(request, end)
        meters.report(falling_short=[commitment] if outcome == "falls_short" else [])
        return redirect(commitment)

    return form_page(
        request,
        SkipForm,
        skip,
        title="Skip to the end of this commitment",
        intro=f"The demo's clock moves to {stamp(end, commitment.site.zone)} for everyone, and the made-up meters "
        "report. The commitment then settles by itself within a few seconds.",
        submit="Skip ahead",
        back=commitment,
    )
