"""Pages for charges that are entered by hand."""

from functools import partial

from django.http import HttpResponse

from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS, EVERYONE
from common.amounts import owed
from common.pages import form_page, list_page
from common.tables import Column, Table
from settlements.bills import forms
from settlements.bills.models import Charge
from settlements.bills.operations import charges

CHARGE_TABLE = Table(
    [
        Column("Date", "day"),
        Column("Site", "site.name"),
        Column("What", str, sort="kind"),
        Column("Reference", "reference"),
        Column("Amount", "amount", show=owed, style="number"),
    ],
    empty="No charge has been entered.",
    search=["site__name", "reference"],
)


@allow(EVERYONE)
def charge_list(request: SignedIn) -> HttpResponse:
    rows = Charge.visible_to(request.user).select_related("site")
    intro = "Amounts that no meter gives, such as capacity or an adjustment. Each goes on the site's next bill."
    return list_page(
        request, rows, CHARGE_TABLE, title="Entered charges", intro=intro, actions=[("Enter a charge", "charge-new")]
    )


@allow(ANALYSTS)
def new_charge(request: SignedIn) -> HttpResponse:
    enter = partial(charges.enter_charge, request.user)
    intro = "It cannot be changed afterwards. To undo one, enter the same amount as a credit."
    return form_page(
        request, forms.ChargeForm, enter, title="Enter a charge", intro=intro, submit="Enter it", back="charges"
    )
