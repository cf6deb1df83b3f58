from functools import partial

from django.http import HttpResponse
from django.urls import reverse

from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS
from metering import forms
from metering.operations import roster
from metering.views.sheets import sheet_page


@allow(ANALYSTS)
def upload(request: SignedIn) -> HttpResponse:
    return sheet_page(
        request,
        forms.RosterForm,
        read=lambda file: roster.read(file.read()),
        enter=partial(roster.enter, request.user),
        done=lambda outcome: "The customers, sites and meters are added.",
        title="Add sites from a spreadsheet",
        intro="You will see what is added before anything is stored. What is there already stays as it is.",
        preview_title="Check the sites",
        preview_template="metering/roster.html",
        back=reverse("sites"),
    )
