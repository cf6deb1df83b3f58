"""Pages for people: invitations, roles and API tokens."""

from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from accounts import clock, forms
from accounts.access import SignedIn, allow
from accounts.models import Customer, Invitation, Token, User
from accounts.operations import people, second_factor, shared_logins
from accounts.roles import ADMINISTRATORS, EVERYONE
from accounts.views.signing_in import sign_in
from common.errors import Refused
from common.pages import Form, find, form_page, list_page, show_refusal, values_of
from common.tables import Column, Table
from common.times import DAY

_ROLE = Column("Role", lambda person: person.get_role_display(), sort="role")


def _employer(person: User | Invitation) -> str:
    others = len(getattr(person, "also_serves", ()))
    return f"{person.customer or person.utility}{f' and {others} more' if others else ''}"


_EMPLOYER = Column("Works for", _employer, sort="customer__name")
USER_TABLE = Table(
    [
        Column("Name", "name", link=True),
        Column("Username", "username"),
        Column("E-mail", "email"),
        _ROLE,
        _EMPLOYER,
        Column("Status", lambda user: "Active" if user.is_active else "Removed", sort="is_active", style="badge"),
    ],
    empty="Nobody is here yet.",
    search=["name", "username", "email", "customer__name"],
)
INVITATION_TABLE = Table(
    [
        Column("Name", "name"),
        Column("E-mail", "email"),
        _ROLE,
        _EMPLOYER,
        Column("Expires", "expires_at"),
        Column("Action", lambda _: "Revoke", link=lambda row: reverse("invitation-revoke", args=[row.pk])),
    ],
    empty="No invitation is waiting.",
)
TOKEN_TABLE = Table(
    [
        Column("Name", "name"),
        Column("Ends with", "ends_with"),
        Column("Can", lambda token: "Read" if token.is_read_only else "Read and write", sort="is_read_only"),
        Column("Made", "created_at"),
        Column("Last used", lambda token: token.last_used_at or "Not yet", sort="last_used_at"),
        Column("Expires", lambda token: token.expires_at or "Never", sort="expires_at"),
        Column("Action", lambda _: "Revoke", link=lambda row: reverse("token-revoke", args=[row.pk])),
    ],
    empty="You have no tokens.",
)


@allow(ADMINISTRATORS)
def users(request: SignedIn) -> HttpResponse:
    return list_page(
        request,
        User.visible_to(request.user),
        USER_TABLE,
        title="People",
        actions=[("Invite someone", "invitation-new")],
        template="accounts/people.html",
        invitations=INVITATION_TABLE.of(Invitation.visible_to(request.user).select_related("customer", "utility")),
    )


@allow(ADMINISTRATORS)
def edit_user(request: SignedIn, pk: int) -> HttpResponse:
    user = find(request, User, pk)

    def change(**values: Any) -> None:
        people.change_user(request.user, user, **values)

    return form_page(
        request,
        forms.UserForm,
        change,
        title=user.name,
        initial=values_of(user, forms.UserForm),
        back="users",
        done="Saved.",
        template="accounts/user.html",
        person=user,
        has_two_factor=second_factor.is_on(user),
        customers=Customer.visible_to(request.user).filter(pk__in=user.customer_ids),
    )


@allow(ADMINISTRATORS)
def add_customer(request: SignedIn, pk: int) -> HttpResponse:
    user = find(request, User, pk)
    return form_page(
        request,
        forms.ServedCustomerForm,
        partial(shared_logins.add_customer, request.user, user),
        title=f"Let {user} serve another customer",
        intro="They will see its sites, readings and bills, get its alerts, and be its "
        f"{user.get_role_display().lower()}. Be sure that the customer has asked for this.",
        submit="Add the customer",
        back=user,
        done="The customer is added.",
    )


@allow(ADMINISTRATORS)
def remove_customer(request: SignedIn, pk: int, customer_pk: int) -> HttpResponse:
    user, customer = find(request, User, pk), find(request, Customer, customer_pk)
    return form_page(
        request,
        Form,
        partial(shared_logins.remove_customer, request.user, user, customer=customer),
        title=f"Stop {user} serving {customer}?",
        intro="At once, they will no longer see its data or get its alerts. Check its sites' call lists as well.",
        submit="Remove the customer",
        is_destructive=True,
        back=user,
        done="The customer is removed.",
    )


def _show_once(request: SignedIn, title: str, intro: str, secret: str, back: str) -> HttpResponse:
    context = {"title": title, "intro": intro, "secret": secret, "back": reverse(back)}
    return render(request, "accounts/secret.html", context)


@allow(ADMINISTRATORS)
def invite(request: SignedIn) -> HttpResponse:
    def send(**values: Any) -> HttpResponse:
        invitation, link = people.invite(request.user, request.user.utility, **values)
        context = {"title": f"{invitation.name} is invited", "secret": link, "back": reverse("users")}
        return render(request, "accounts/invited.html", context | {"invitation": invitation})

    return form_page(request, forms.InvitationForm, send, title="Invite someone", submit="Invite", back="users")


@allow(ADMINISTRATORS)
def revoke_invitation(request: SignedIn, pk: int) -> HttpResponse:
    invitation = find(request, Invitation, pk)
    return form_page(
        request,
        Form,
        partial(people.revoke_invitation, request.user, invitation),
        title=f"Revoke the invitation of {invitation.name}?",
        intro="Its link will stop working.",
        submit="Revoke",
        is_destructive=True,
        back="users",
    )


@never_cache
def accept_invitation(request: HttpRequest, secret: str) -> HttpResponse:
    invitation = people.open_invitation(secret)
    form = forms.JoinForm(request.POST if request.method == "POST" else None)
    if invitation and form.is_valid():
        try:
            user = people.accept_invitation(
                invitation, username=form.cleaned_data["username"], password=form.cleaned_data["password"]
            )
        except Refused as refusal:
            show_refusal(form, refusal)
        else:
            sign_in(request, user)
            return redirect("home")
    context = {"form": form, "invitation": invitation, "title": "Join Negawatt"}
    return render(request, "accounts/join.html", context, status=404 if not invitation else 400 if form.errors else 200)


@allow(EVERYONE)
def tokens(request: SignedIn) -> HttpResponse:
    return list_page(
        request,
        Token.visible_to(request.user),
        TOKEN_TABLE,
        title="API tokens",
        intro="A token lets a program do through the API all that you can do here.",
        actions=[("Make a token", "token-new"), ("API reference", "api-docs")],
    )


@allow(EVERYONE)
def new_token(request: SignedIn) -> HttpResponse:
    def make(**values: Any) -> HttpResponse:
        _, secret = people.create_token(request.user, **values)
        intro = "Send it in each request as “Authorization: Bearer TOKEN”."
        return _show_once(request, "Your new token", intro, secret, "tokens")

    initial = {"last_date": clock.real_now().date() + 365 * DAY}
    return form_page(
        request, forms.TokenForm, make, title="Make an API token", initial=initial, submit="Make it", back="tokens"
    )


@allow(EVERYONE)
def revoke_token(request: SignedIn, pk: int) -> HttpResponse:
    token = find(request, Token, pk)
    return form_page(
        request,
        Form,
        partial(people.revoke_token, request.user, token),
        title=f"Revoke “{token}”?",
        intro="Programs that use this token will stop working at once.",
        submit="Revoke",
        is_destructive=True,
        back="tokens",
    )
