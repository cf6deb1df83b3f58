"""The pages on which people manage a site's OpenADR."""

from functools import partial

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ADMINISTRATORS, ANALYSTS, EVERYONE, OPERATORS
from common.pages import Form, find, form_page, list_page
from common.tables import Column, Table
from exchange.openadr import billing, challenges, credentials, forms
from exchange.openadr.models import OpenAdrCallback, OpenAdrClient, OpenAdrObject

State = OpenAdrCallback.State


@allow(EVERYONE)
def site_openadr(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    owed = OpenAdrCallback.objects.filter(subscription__site=site, subscription__is_deleted=False)
    troubled = owed.filter(state__in=[State.WAITING, State.FAILED]).exclude(answer="")
    context = {
        "site": site,
        "url": credentials.base_url(),
        "clients": site.openadr_clients.filter(revoked_at=None),
        "meter": billing.meter_of(site),
        "troubled": troubled.select_related("subject", "subscription__client").order_by("-pk")[:5],
    }
    return render(request, "openadr/site.html", context)


def _standing(row: OpenAdrObject) -> str:
    return " ".join(row.faults) or ("None" if row.challenged_at else challenges.UNANSWERED)


@allow(ADMINISTRATORS)
def subscriptions(request: SignedIn) -> HttpResponse:
    table = Table(
        [
            Column("Site", "site.name", link=lambda row: row.site.get_absolute_url()),
            Column("Control system", "client.name"),
            Column("Subscription", "key"),
            Column("Faults", _standing, sort="faults"),
        ],
        empty="No control system has subscribed to callbacks.",
        search=["site__name", "client__name"],
    )
    outcome = (
        "One that lacks either is refused, and gets no callbacks."
        if settings.OPENADR_STRICT_CALLBACKS
        else "One that lacks either still gets its callbacks, unless whoever runs the server sets it to refuse them."
    )
    intro = f"OpenADR 3.1 wants each callback address to use HTTPS and to answer a challenge. {outcome}"
    rows = challenges.of_utility(request.user).order_by("-faults", "pk")
    return list_page(request, rows, table, title="OpenADR subscriptions", intro=intro)


@allow(OPERATORS)
def new_client(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)

    def create(name: str) -> HttpResponse:
        client, secret = credentials.create(request.user, site=site, name=name)
        context = {
            "title": f"OpenADR credentials for {site}",
            "intro": f"Enter these in “{client}”.",
            "secret": f"VTN address: {credentials.base_url()}\nClient ID: {client.client_id}\nClient secret: {secret}",
            "back": site.get_absolute_url(),
        }
        return render(request, "accounts/secret.html", context)

    intro = "A control system that has them can read this site's events and report its usage."
    title = f"Make OpenADR credentials for {site}"
    return form_page(request, forms.ClientForm, create, title=title, intro=intro, submit="Make them", back=site)


@allow(OPERATORS)
def revoke_client(request: SignedIn, pk: int) -> HttpResponse:
    client = find(request, OpenAdrClient, pk)

    def revoke() -> None:
        credentials.revoke(request.user, client)

    intro = "Its tokens and subscriptions end at once, and it hears of no more events. This cannot be undone."
    return form_page(
        request,
        Form,
        revoke,
        title=f"Revoke “{client}”",
        intro=intro,
        submit="Revoke",
        is_destructive=True,
        done="Revoked.",
        back=client.site,
    )


@allow(ANALYSTS)
def bill_from_reports(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    perform = partial(billing.bill_from, request.user, site=site)
    intro = "From this day, settlements and bills rest on the usage that the customer's own control system reports."
    return form_page(request, forms.BillingForm, perform, title=f"Bill {site} from OpenADR", intro=intro, back=site)
