"""The page that takes a small spreadsheet, shows what it would change, and stores it once that is confirmed."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from django.contrib import messages
from django.core import signing
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import SignedIn
from common.pages import Form, form_page


class Outcome(Protocol):
    @property
    def errors(self) -> Sequence[str]: ...
    @property
    def stored(self) -> bool: ...


Result = TypeVar("Result", bound=Outcome)


def sheet_page(
    request: SignedIn,
    form_class: type[Form],
    *,
    read: Callable[..., Any],
    enter: Callable[..., Result],
    done: Callable[[Result], str],
    to_confirm: Callable[[Any, Result], Any] = lambda sheet, outcome: sheet,
    title: str,
    intro: str,
    preview_title: str,
    preview_template: str,
    back: str,
) -> HttpResponse:
    """`read` turns the form's values into a sheet that JSON can hold, and `enter(sheet, store=...)` tries or stores it.

    The sheet comes back signed in the preview's own form, so nothing is kept of an upload that is abandoned.
    """
    salt = f"sheet:{request.user.pk}:{request.path}:{back}"

    def attempt(sheet: Any, store: bool) -> HttpResponse:
        outcome = enter(sheet, store=store)
        if outcome.stored:
            messages.success(request, done(outcome))
            return redirect(back)
        previewed = signing.dumps(to_confirm(sheet, outcome), salt=salt, compress=True)
        context = {"title": preview_title, "outcome": outcome, "previewed": previewed, "back": back}
        return render(request, preview_template, context, status=400 if outcome.errors else 200)

    def preview(**values: Any) -> HttpResponse:
        return attempt(read(**values), store=False)

    if "previewed" not in request.POST:
        return form_page(request, form_class, preview, title=title, intro=intro, submit="Preview", back=back)
    try:
        sheet = signing.loads(request.POST["previewed"], salt=salt)
    except signing.BadSignature:
        messages.error(request, "That preview is no longer valid. Upload the file again.")
        return redirect(request.get_full_path())
    return attempt(sheet, store=True)
