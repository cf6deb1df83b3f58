"""A question between a form and its operation."""

from collections.abc import Sequence

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

_CONFIRMED = "confirmed"


def is_confirmed(request: HttpRequest) -> bool:
    return _CONFIRMED in request.POST


def ask_first(
    request: HttpRequest, *, title: str, intro: str, points: Sequence[str] = (), submit: str, back: str
) -> HttpResponse:
    """A page whose button posts the same form again, confirmed."""
    posted = [
        (name, value) for name, values in request.POST.lists() if name != "csrfmiddlewaretoken" for value in values
    ]
    context = {"title": title, "intro": intro, "points": points, "submit": submit, "back": back}
    return render(request, "ask_first.html", context | {"posted": [*posted, (_CONFIRMED, "yes")]})
