"""The utility's gateways."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect

from accounts.access import SignedIn, allow
from accounts.roles import ADMINISTRATORS
from common.pages import find, form_page, list_page, values_of
from common.tables import Column, Table
from notifications import forms, outbox
from notifications.models import Gateway, Timing, Transport
from notifications.operations import gateways as operations


def _status(gateway: Gateway) -> str:
    if not gateway.is_active:
        return "Off"
    return "Failed" if not gateway.url or (hasattr(gateway, "health") and gateway.health.fault) else "Active"


GATEWAY_TABLE = Table(
    [
        Column("Gateway", "name", link=True),
        Column("Kind", lambda gateway: gateway.get_transport_display(), sort="transport"),
        Column("Status", _status, sort="is_active", style="badge"),
    ],
    empty="There is no gateway yet. Add a mail server, a pager service, or SMS, voice or chat.",
    search=["name"],
)


@allow(ADMINISTRATORS)
def gateways(request: SignedIn) -> HttpResponse:
    actions = [("Add a gateway", "gateway-new"), ("Escalation and reminders", "alert-timing")]
    return list_page(
        request,
        Gateway.visible_to(request.user).select_related("health"),
        GATEWAY_TABLE,
        title="Gateways",
        actions=actions,
    )


@allow(ADMINISTRATORS)
def save_gateway(request: SignedIn, pk: int | None = None) -> HttpResponse:
    gateway = None if pk is None else find(request, Gateway, pk)

    def save(**values: Any) -> None:
        operations.save_gateway(request.user, gateway, **values)

    form = forms.gateway_page_form(gateway) if gateway else forms.NewGatewayForm
    initial = values_of(gateway, form) | {"url": "", "secret": ""}
    return form_page(
        request, form, save, title=str(gateway or "Add a gateway"), initial=initial, done="Saved.", back="gateways"
    )


@allow(ADMINISTRATORS)
def set_mail_server(request: SignedIn) -> HttpResponse:
    if gateway := outbox.mail_gateway(request.user.utility_id):
        return redirect("gateway-edit", gateway.pk)

    def save(**values: Any) -> None:
        operations.save_gateway(request.user, name="Mail server", transport=Transport.EMAIL, **values)

    return form_page(
        request,
        forms.MailServerForm,
        save,
        title="Set a mail server",
        intro="Invitations, offers, alerts and bills go out through it. Whoever runs your mail has these details.",
        done="The mail server is set.",
        back="gateways",
    )


@allow(ADMINISTRATORS)
def timing(request: SignedIn) -> HttpResponse:
    def save(**minutes: int) -> None:
        operations.set_timing(request.user, **minutes)

    initial = values_of(Timing.of(request.user.utility_id), forms.TimingForm)
    return form_page(
        request,
        forms.TimingForm,
        save,
        title="Escalation and reminders",
        initial=initial,
        done="Saved.",
        back="gateways",
    )
