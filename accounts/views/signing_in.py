"""The ways in: the first run, the password, and the second factor."""

import base64
import time
from functools import partial
from typing import Any

import segno
from django.conf import settings
from django.contrib.auth import login
from django.contrib.auth.views import LoginView
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from accounts import forms
from accounts.access import SignedIn, allow
from accounts.models import User, Utility
from accounts.operations import first_run, second_factor, single_sign_on
from accounts.roles import ADMINISTRATORS, EVERYONE
from common.errors import Refused
from common.pages import Form, find, form_page, show_refusal

CODE_WAIT_SECONDS = 300


def sign_in(request: HttpRequest, user: User) -> None:
    login(request, user, "django.contrib.auth.backends.ModelBackend")


@never_cache
def set_up(request: HttpRequest, secret: str) -> HttpResponse:
    if not first_run.opens_with(secret):
        return render(request, "accounts/first_run.html", {"title": "This link no longer works"}, status=404)
    form = forms.FirstRunForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            user = first_run.set_up(**{name: value for name, value in form.cleaned_data.items() if name != "again"})
        except Refused as refusal:
            show_refusal(form, refusal)
        else:
            sign_in(request, user)
            return redirect("checklist")
    context = {"title": "Set up Negawatt", "form": form}
    return render(request, "accounts/first_run.html", context, status=400 if form.errors else 200)


def admit(request: HttpRequest, user: User, next_url: str) -> HttpResponse:
    """After the first factor, be it a password or a provider's word."""
    if not second_factor.is_on(user):
        sign_in(request, user)
        return HttpResponseRedirect(next_url)
    request.session.cycle_key()
    request.session["awaits_code"] = {
        "user": user.pk,
        "password": user.get_session_auth_hash(),
        "until": time.time() + CODE_WAIT_SECONDS,
        "next": next_url,
    }
    return redirect("login-code")


class PasswordStep(LoginView):
    redirect_authenticated_user = True

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        provider = single_sign_on.is_offered() and settings.OIDC_NAME
        return super().get_context_data(**context, provider=provider, is_set_up=Utility.objects.exists())

    def form_valid(self, form: Any) -> HttpResponse:
        return admit(self.request, form.get_user(), self.get_success_url())


@never_cache
def code_step(request: HttpRequest) -> HttpResponse:
    waiting = request.session.get("awaits_code", {})
    user = User.objects.filter(pk=waiting.get("user"), is_active=True).first()
    if not user or waiting["until"] < time.time() or waiting["password"] != user.get_session_auth_hash():
        return redirect("login")
    form = forms.CodeForm(request.POST if request.method == "POST" else None, user=user)
    if form.is_valid():
        try:
            second_factor.check(user, form.cleaned_data["code"])
        except Refused as refusal:
            show_refusal(form, refusal)
        else:
            del request.session["awaits_code"]
            sign_in(request, user)
            return HttpResponseRedirect(waiting["next"])
    intro = "Enter the six digits from your authenticator app, or one of your recovery codes."
    context = {"title": "Enter your code", "intro": intro, "form": form, "submit": "Sign in", "back": reverse("login")}
    return render(request, "form.html", context, status=400 if form.errors else 200)


@allow(EVERYONE, before_second_factor=True)
def two_factor(request: SignedIn) -> HttpResponse:
    user = request.user
    title = "Two-factor sign-in"

    def turn_off(code: str) -> str:
        second_factor.check(user, code)
        second_factor.turn_off(user, user)
        return "two-factor"

    def turn_on(code: str) -> HttpResponse:
        intro = "Two-factor sign-in is on. If you lose your phone, each of these recovery codes signs you in once."
        codes = "\n".join(second_factor.turn_on(user, code=code))
        context = {"title": "Your recovery codes", "intro": intro, "secret": codes, "back": reverse("home")}
        return render(request, "accounts/secret.html", context)

    if second_factor.is_on(user):
        intro = (
            f"It is on, and {second_factor.codes_left(user)} recovery codes are left. "
            "For a new phone or new recovery codes, turn it off and set it up again."
        )
        return form_page(request, forms.CodeForm, turn_off, title=title, intro=intro, submit="Turn it off", back="home")
    device = second_factor.begin(user)
    return form_page(
        request,
        forms.CodeForm,
        turn_on,
        title=title,
        submit="Turn it on",
        back="home",
        template="accounts/two_factor.html",
        qr_code=segno.make(device.config_url).svg_data_uri(scale=4, light="#fff"),
        key=base64.b32encode(device.bin_key).decode(),
    )


@allow(ADMINISTRATORS)
def reset_two_factor(request: SignedIn, pk: int) -> HttpResponse:
    user = find(request, User, pk)
    return form_page(
        request,
        Form,
        partial(second_factor.turn_off, request.user, user),
        title=f"Turn off two-factor sign-in for {user}?",
        intro="Their password alone will sign them in until they set it up again. Be sure that it is they who ask.",
        submit="Turn it off",
        back="users",
        done="Their two-factor sign-in is off.",
        is_destructive=True,
    )
