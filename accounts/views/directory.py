"""Pages for the utility, its customers and their sites."""

from functools import partial

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import render

from accounts import forms
from accounts.access import SignedIn, allow
from accounts.models import AuditEntry, Customer, Site, User
from accounts.operations import directory
from accounts.roles import ADMINISTRATORS, ANALYSTS, EVERYONE, STAFF
from common.pages import find, form_page, list_page, values_of
from common.tables import Column, Table

CUSTOMER_TABLE = Table(
    [
        Column("Customer", "name", link=True),
        Column("Account", "account_number"),
        Column("Sites", "site_count", style="number"),
    ],
    empty="There are no customers yet. An administrator or a billing analyst adds them.",
    search=["name", "account_number"],
)
SITE_TABLE = Table(
    [Column("Site", "name", link=True), Column("Customer", "customer.name"), Column("Location", "location")],
    empty="There are no sites yet. An administrator or a billing analyst adds them.",
    search=["name", "customer__name", "location"],
)
CONTACT_TABLE = Table(
    [Column("Name", "name"), Column("Role", lambda user: user.get_role_display()), Column("E-mail", "email")],
    empty="Nobody at this customer can sign in yet. An administrator invites them, under People.",
)
AUDIT_TABLE = Table(
    [
        Column("When", "at", style="nowrap"),
        Column("Who", "actor_name"),
        Column("Customer", "customer", sort="customer__name"),
        Column("What", "summary"),
        Column("Why", "reason"),
    ],
    empty="Nothing has been recorded yet.",
    search=["actor_name", "action", "summary", "reason", "customer__name"],
)


@allow(ADMINISTRATORS)
def utility(request: SignedIn) -> HttpResponse:
    return form_page(
        request,
        forms.UtilityForm,
        partial(directory.change_utility, request.user),
        title="Utility",
        initial=values_of(request.user.utility, forms.UtilityForm),
        back="home",
        done="Saved.",
    )


@allow(STAFF)
def customers(request: SignedIn) -> HttpResponse:
    rows = Customer.visible_to(request.user).annotate(site_count=Count("sites")).order_by("name", "pk")
    return list_page(request, rows, CUSTOMER_TABLE, title="Customers", actions=[("Add a customer", "customer-new")])


@allow(EVERYONE)
def customer(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Customer, pk)
    people = User.serving([pk]).filter(is_active=True)
    tables = {"sites": SITE_TABLE.of(row.sites.all()), "people": CONTACT_TABLE.of(people)}
    return render(request, "accounts/customer.html", {"customer": row, "title": row.name, **tables})


@allow(ANALYSTS)
def save_customer(request: SignedIn, pk: int | None = None) -> HttpResponse:
    row = None if pk is None else find(request, Customer, pk)
    return form_page(
        request,
        forms.CustomerForm,
        partial(directory.save_customer, request.user, row),
        title=f"Edit {row}" if row else "Add a customer",
        initial=values_of(row, forms.CustomerForm),
        back=row or "customers",
    )


@allow(EVERYONE)
def sites(request: SignedIn) -> HttpResponse:
    actions = [("Add from a spreadsheet", "roster")]
    return list_page(request, Site.visible_to(request.user), SITE_TABLE, title="Sites", actions=actions)


@allow(EVERYONE)
def site(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Site, pk)
    return render(request, "accounts/site.html", {"site": row, "title": row.name})


@allow(ANALYSTS)
def new_site(request: SignedIn, pk: int) -> HttpResponse:
    owner = find(request, Customer, pk)
    save = partial(directory.save_site, request.user, customer=owner)
    return form_page(request, forms.SiteForm, save, title=f"Add a site of {owner}", back=owner)


@allow(ANALYSTS)
def edit_site(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Site, pk)
    save = partial(directory.save_site, request.user, row, customer=row.customer)
    initial = values_of(row, forms.SiteForm)
    return form_page(request, forms.SiteForm, save, title=f"Edit {row}", initial=initial, back=row)


@allow(EVERYONE)
def audit_log(request: SignedIn) -> HttpResponse:
    return list_page(
        request,
        AuditEntry.visible_to(request.user).select_related("customer"),
        AUDIT_TABLE,
        title="Audit log",
        intro="Every change of money, terms or commitments. Nobody can alter or remove an entry.",
    )
