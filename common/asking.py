"""A question between a form and its operation."""

from collections.abc import Sequence

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

_CONFIRMED = "confirmed"


def is_confirmed(request: HttpRequest) -> bool:
    return _CONFIRMED in request.POST


def confirmed_values(request: HttpRequest) -> list[tuple[str, str]]:
    """The form as it was posted, for hidden fields that post it again, confirmed."""
    posted = [
        (name, value) for name, values in request.POST.lists() if name != "csrfmiddlewaretoken" for value in values
    ]
    return [*posted, (_CONFIRMED, "yes")]


def ask_first(
    request: HttpRequest, *, title: str, intro: str, points: Sequence[str] = (), submit: str, back: str
) -> HttpResponse:
    """A page whose button posts the same form again, confirmed."""
    context = {"title": title, "intro": intro, "points": points, "submit": submit, "back": back}
    return render(request, "ask_first.html", context | {"posted": confirmed_values(request)})
