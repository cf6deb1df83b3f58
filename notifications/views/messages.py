from contextlib import suppress
from functools import partial

from django.contrib.messages import success
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from accounts.access import SignedIn, allow
from accounts.roles import EVERYONE, STAFF
from common.amounts import counted
from common.errors import Conflict
from common.pages import Form, find, form_page, list_page
from common.tables import Column, Table
from notifications import forms, links, outbox
from notifications.models import Delivery
from notifications.operations import escalating

MESSAGE_TABLE = Table(
    [
        Column("When", "written_at", sort="pk", style="nowrap"),
        Column("Subject", "alert.subject", link=True),
        Column("To", "address"),
        Column("By", lambda delivery: delivery.gateway or delivery.get_transport_display(), sort="transport"),
        Column("Status", lambda delivery: delivery.get_state_display(), sort="state", style="badge"),
    ],
    empty="There are no messages yet.",
    search=["alert__subject", "address", "state"],
    search_labels={"state": dict(Delivery.State.choices)},
)


@allow(EVERYONE)
def messages(request: SignedIn) -> HttpResponse:
    intro = "Everything that Negawatt has written to " + (
        "anyone." if request.user.is_utility_staff else "you and your call lists."
    )
    if not outbox.can_mail(request.user.utility_id):
        intro += " No mail server is set, so mail is kept here instead of being sent."
    has_failed = outbox.failed_lately(request.user, outbox.FAILED_DAYS).exists()
    actions = [("Send the failed ones again", "message-send-failed")] if has_failed else []
    rows = Delivery.visible_to(request.user).select_related("gateway")
    return list_page(request, rows, MESSAGE_TABLE, title="Messages", intro=intro, actions=actions)


@allow(EVERYONE)
def message(request: SignedIn, pk: int) -> HttpResponse:
    delivery = find(request, Delivery, pk)
    context = {
        "title": delivery.alert.subject,
        "delivery": delivery,
        "body": outbox.readable_body(request.user, delivery.alert),
        "can_send": outbox.can_send_again(delivery),
    }
    return render(request, "notifications/message.html", context)


@allow(STAFF)
def send_again(request: SignedIn, pk: int) -> HttpResponse:
    delivery = find(request, Delivery, pk)
    return form_page(
        request,
        Form,
        partial(outbox.send_again, request.user, delivery),
        title="Send this message again?",
        intro=str(delivery),
        submit="Send again",
        back=delivery,
    )


@allow(STAFF)
def send_failed_again(request: SignedIn) -> HttpResponse:
    def send(days: int | None) -> None:
        count = outbox.send_failed_again(request.user, days=days)
        success(request, f"Queued again: {counted(count, 'message')}.")

    intro = "A message that later news has overtaken, such as a call that was cancelled, is not sent."
    title = "Send the failed messages again?"
    return form_page(request, forms.SendAgainForm, send, title=title, intro=intro, submit="Send again", back="messages")


@csrf_exempt  # The link is the only credential, and a cookie gives it nothing.
@never_cache
def acknowledge(request: HttpRequest, code: str) -> HttpResponse:
    """Opening the link changes nothing, because mail scanners open links. Only the button does."""
    if not (delivery := links.delivery_of(code)):
        raise Http404
    escalation = delivery.alert.escalation
    if request.method == "POST":
        with suppress(Conflict):
            escalation = escalating.acknowledge(delivery)
    timezone.activate(escalation.site.zone)
    return render(request, "notifications/acknowledge.html", {"title": "Acknowledge", "escalation": escalation})
