"""The way to an OpenID Connect provider and back, and connecting a login to an account there."""

from functools import partial

from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache

from accounts.access import SignedIn, allow
from accounts.models import User
from accounts.operations import single_sign_on
from accounts.roles import EVERYONE
from accounts.views.signing_in import admit
from common.errors import Refused
from common.pages import Form, form_page


def _show_refusal(request: HttpRequest, refusal: Refused) -> HttpResponse:
    messages.error(request, str(refusal))
    return redirect("oidc" if request.user.is_authenticated else "login")


@never_cache
def leave(request: HttpRequest) -> HttpResponse:
    if not single_sign_on.is_offered():
        raise Http404
    wanted = request.GET.get("next", "")
    request.session["after_provider"] = wanted if url_has_allowed_host_and_scheme(wanted, None) else reverse("home")
    try:
        return single_sign_on.begin(request)
    except Refused as refusal:
        return _show_refusal(request, refusal)


@never_cache
def come_back(request: HttpRequest) -> HttpResponse:
    if not single_sign_on.is_offered():
        raise Http404
    try:
        claims = single_sign_on.finish(request)
        if not isinstance(request.user, User):
            return admit(request, single_sign_on.user_of(claims), request.session.pop("after_provider", "/"))
        single_sign_on.connect(request.user, claims)
    except Refused as refusal:
        return _show_refusal(request, refusal)
    return redirect("oidc")


@allow(EVERYONE)
def connection(request: SignedIn) -> HttpResponse:
    title = "Single sign-on"
    if not single_sign_on.is_connected(request.user):
        context = {"title": title, "provider": single_sign_on.is_offered() and settings.OIDC_NAME}
        return render(request, "accounts/single_sign_on.html", context)
    return form_page(
        request,
        Form,
        partial(single_sign_on.disconnect, request.user),
        title=title,
        intro=f"Your account at {settings.OIDC_NAME} signs you in here. Your password works too.",
        submit="Disconnect it",
        back="home",
        done="It is disconnected.",
    )
