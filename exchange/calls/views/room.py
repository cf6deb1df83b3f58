"""An event's own page: who a draft would call, and then the event room."""

from typing import Any

from django.core.paginator import Paginator
from django.db.models import Case, Count, Q, When
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import EVERYONE
from common.background import hand_over
from common.errors import Refused
from common.pages import find
from common.tables import ROWS_PER_PAGE
from exchange.calls.models import Call, Event
from exchange.calls.queries import eligibility, progress
from exchange.live import readouts
from exchange.live.models import Readout
from exchange.live.totals import Totals
from notifications.models import Escalation
from notifications.operations import contacts


def _draft_context(event: Event) -> dict[str, Any]:
    now = clock.now()
    chosen = list(event.chosen_sites.all())
    problem = None
    try:
        eligibility.choose(event, now, chosen)
    except Refused as refusal:
        problem = refusal
    rows: list[dict[str, Any]] = []
    for each in eligibility.candidates(event, eligibility.notice_of(event, now)):
        why_not = each.why_not or ("It was not chosen" if chosen and each.enrolment.site not in chosen else "")
        kw = each.standing.offered_kw
        prices = each.standing.prices
        row = {"site": each.enrolment.site, "standing": each.standing, "why_not": why_not, "warnings": each.warnings}
        rows.append(row | {"cost": progress.cost_usd(kw, prices) if kw and prices else None})
    called = [row for row in rows if not row["why_not"]]
    totals = {
        "kw": sum(row["standing"].offered_kw or 0 for row in called),
        "cost": sum(row["cost"] or 0 for row in called),
    }
    return {
        "candidates": sorted(rows, key=lambda row: bool(row["why_not"])),
        "called": called,
        "totals": totals,
        "problem": problem,
        "warned": sum(bool(row["warnings"]) for row in called),
        "unreachable": set(contacts.unreachable(Site.objects.filter(pk__in=[row["site"].pk for row in rows]))),
    }


def _room_context(request: SignedIn, event: Event) -> dict[str, Any]:
    """Sites that need the dispatcher come first: those over their target, the stale, and then the silent."""
    now = clock.now()
    calls = event.calls.filter(released_at=None, lapsed_at=None)
    is_behind = readouts.stale(event, now)[readouts.AT_ONCE :].exists()
    if is_behind:
        hand_over("exchange.tasks.refresh_room", event.pk)
    else:
        readouts.refresh(event, now)
    totals = calls.aggregate(
        called=Count("pk"),
        acknowledged=Count("acknowledged_at"),
        answered=Count("answered_at"),
    )
    of_calls = Readout.objects.filter(call__in=calls).select_related("call")
    load = Totals(list(of_calls), now)
    to_phone = calls.filter(acknowledged_at=None, asked__state=Escalation.State.PHONE).select_related("site")
    shown = calls.select_related("site__customer", "responded_by", "asked", "readout")
    shown = shown.alias(is_acknowledged=Q(acknowledged_at__isnull=False), is_answered=Q(answered_at__isnull=False))
    shown = shown.prefetch_related("alert__deliveries__gateway")
    for word in request.GET.get("q", "").replace("\0", " ").split()[:10]:
        shown = shown.filter(Q(site__name__icontains=word) | Q(site__customer__name__icontains=word))
    over, stale = ([readout.call_id for readout in found] for found in (load.over, load.stale))
    urgency = Case(When(pk__in=over, then=0), When(pk__in=stale, then=1), default=2)
    shown = shown.order_by(urgency, "is_acknowledged", "is_answered", "pk")
    page = Paginator(shown, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    return totals | {
        "page": page,
        "is_behind": is_behind,
        "to_phone": to_phone.prefetch_related("site__contacts", "asked__phone_calls")[:ROWS_PER_PAGE],
        "unreachable": set(contacts.unreachable(Site.objects.filter(pk__in=[call.site_id for call in page]))),
        "totals": load,
        "over": len(over),
        "stale": len(stale),
        "chart": load.chart("Load reduction", event.period, event.utility.zone) if now >= event.start else None,
        "lapsed": event.calls.filter(released_at=None).exclude(lapsed_at=None).select_related("site"),
        "released": event.calls.exclude(released_at=None).select_related("site"),
    }


@allow(EVERYONE)
def event(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Event, pk)
    if not request.user.is_utility_staff:
        calls = Call.visible_to(request.user).filter(event=row)
        return redirect(calls.get() if calls.count() == 1 else "events")
    context = {
        "title": row,
        "event": row,
        "state": row.state_at(clock.now()),
        "history": audit.history(request.user, row),
    }
    if row.state == Event.State.DRAFT:
        return render(request, "events/draft.html", context | _draft_context(row))
    return render(request, "events/room.html", context | _room_context(request, row))
