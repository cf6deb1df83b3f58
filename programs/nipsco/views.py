from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS, STAFF
from common.errors import Refused
from common.pages import find, form_page, values_of
from exchange.models import Event
from programs.nipsco import forms, penalties
from programs.nipsco import forms as nipsco_forms
from programs.nipsco import operations as nipsco
from programs.nipsco import queries as levels
from programs.nipsco.models import MisoPenalty
from settlements.events.models import Settlement
from tariffs.contracts.views import find_contract
from tariffs.rules.nipsco import contract


@allow(ANALYSTS)
def register(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = find_contract(request, pk, contract.CODE)

    def save(**values: Any) -> None:
        nipsco.register(request.user, enrolment=enrolment, **values)

    return form_page(
        request,
        forms.RegistrationForm,
        save,
        title=f"Register {enrolment.site} for a planning year",
        intro="What procured capacity does not back is registered as a Load Modifying Resource, and can be curtailed.",
        initial={"planning_year": contract.planning_year(clock.today(enrolment.site.zone))},
        submit="Register",
        done="It is registered.",
        back=enrolment,
    )


@allow(STAFF)
def curtailable_load(request: SignedIn) -> HttpResponse:
    resources = levels.resources(request.user)
    total_kw = sum(each.curtailable_kw or 0 for each in resources)
    return render(
        request,
        "programs/nipsco/curtailable_load.html",
        {"title": "Curtailable load", "resources": resources, "total_kw": total_kw},
    )


@allow(ANALYSTS)
def enter_penalty(request: SignedIn, pk: int) -> HttpResponse:
    event = find(request, Event, pk)

    unjudged = [each.site_id for each in penalties.not_judged(event)]
    has_failure = Settlement.objects.filter(call__event=event, complied=False).exists()
    initial = {}
    if entered := MisoPenalty.objects.filter(event=event).first():
        initial = values_of(entered, nipsco_forms.PenaltyForm) | {"sites": list(entered.sites.all())}

    class PageForm(nipsco_forms.PenaltyForm):
        def adapt(self) -> None:
            field: Any = self.fields["sites"]
            field.queryset = field.queryset.filter(pk__in=unjudged)
            if not unjudged:
                del self.fields["sites"], self.fields["reason"]

    def enter(**values: Any) -> None:
        if unjudged and values["amount"] and not (has_failure or values["sites"]):
            raise Refused("No customer failed. Choose those that are to bear it.", "sites")
        if values.get("sites") and not values["reason"]:
            raise Refused("Say why a site that was not judged should bear it.", "reason")
        penalties.enter_penalty(request.user, event, **values)

    return form_page(
        request,
        PageForm,
        enter,
        title=f"MISO's penalty for {event}",
        intro="It is shared among the customers that failed, by their excess kWh, to the exact cent.",
        initial=initial,
        submit="Share it out",
        back=event,
    )
