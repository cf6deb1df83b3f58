"""Who may open a page. Each view states its roles with `allow`."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.cache import add_never_cache_headers
from django_htmx.http import HttpResponseClientRefresh

from accounts import approvals
from accounts.models import User
from accounts.operations import second_factor
from accounts.roles import Roles
from common.errors import Conflict

View = Callable[..., HttpResponse]


class SignedIn(HttpRequest):
    user: User


def allow(roles: Roles, *, before_second_factor: bool = False) -> Callable[[View], View]:
    """Open a page to those roles and no others."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            if not request.user.is_authenticated:
                if "HX-Request" in request.headers:
                    return HttpResponseClientRefresh()
                return redirect_to_login(request.get_full_path())
            if request.user.role not in roles:
                raise PermissionDenied
            if not before_second_factor and second_factor.is_owed(request.user):
                return redirect("two-factor")
            try:
                response = view(request, *args, **kwargs)
            except approvals.AwaitsApproval as waiting:
                response = _lead_to_request(request, waiting)
            add_never_cache_headers(response)
            return response

        guarded.roles = roles  # type: ignore[attr-defined]
        return guarded

    return decorate


def _lead_to_request(request: HttpRequest, waiting: approvals.AwaitsApproval) -> HttpResponse:
    try:
        approval = waiting.stored_request()
    except Conflict as refusal:
        return render(request, "approvals/not_requested.html", {"title": "Not done", "text": refusal}, status=409)
    if approval.is_waiting:
        messages.warning(request, "Nothing has changed yet. This needs a second person's approval, and now awaits it.")
    return redirect(approval)
