import hashlib
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS
from common.errors import Refused
from common.pages import Form, find, form_page
from settlements.amendments import forms, preview
from settlements.bills.models import Bill
from settlements.bills.operations import running
from tariffs import fields
from tariffs.contracts import amendments, conditions
from tariffs.contracts import forms as contract_forms
from tariffs.contracts import operations as enrolments
from tariffs.models import Enrolment, Version


def _arguments(shown: Version, values: dict[str, Any]) -> dict[str, Any]:
    """Those of `enrolments.amend`. Only the terms that the analyst has changed on the page are changed."""
    enrolment = shown.enrolment
    way = values.pop("way")
    day = values.pop("effective_date")
    entered = amendments.checked_terms(enrolment, fields.take_terms(type(shown.contract), values), shown.terms)
    changed = amendments.terms_changed(shown, entered)
    premises = list(values.pop("premises", shown.premises))
    new_premises = None if set(premises) == set(shown.premises) else premises
    if (changed or new_premises is not None) and not way:
        raise Refused("Say whether the terms change from a date, or were entered wrongly.", "way")
    if way == forms.FROM_A_DATE and not day:
        raise Refused("Enter the first day of the new terms.", "effective_date")
    if way != forms.FROM_A_DATE and day:
        raise Refused("A date goes only with a change from a date. Choose that, or leave this empty.", "effective_date")
    dates = (values["first_date"], values["last_date"])
    if not changed and new_premises is None and dates == (enrolment.first_date, enrolment.last_date):
        raise Refused("Nothing is different.")
    if day:
        return values | {"effective_date": day, "terms": changed, "premises": new_premises}
    first_premises = list(enrolment.premises.all()) if new_premises is None else new_premises
    return values | {"terms": enrolment.terms | changed, "premises": first_premises}


def _previewing_page(
    request: SignedIn,
    enrolment: Enrolment,
    form_class: type[Form],
    look_ahead: Callable[[dict[str, Any]], preview.Preview],
    perform: Callable[[dict[str, Any]], object],
    *,
    done: str,
    **page: Any,
) -> HttpResponse:
    """Two steps: the form, then what it would alter. A form that is edited after that is previewed again."""
    typed = sorted((name, values) for name, values in request.POST.lists() if name in form_class.base_fields)
    token = hashlib.sha256(repr(typed).encode()).hexdigest()

    def preview_or_perform(**values: Any) -> Any:
        if request.POST.get("previewed") != token:
            form = form_class(request.POST, user=request.user)
            context = {
                "form": form,
                "preview": look_ahead(values),
                "token": token,
                "back": enrolment.get_absolute_url(),
            }
            return render(request, "amendments/amend.html", page | context)
        perform(values)
        messages.success(request, done)
        running.review_site(enrolment.site_id)
        correction = Bill.objects.filter(site=enrolment.site_id, number=None, version__gt=1).order_by("month").first()
        return reverse("bill-chain", args=[correction.pk]) if correction else enrolment

    return form_page(request, form_class, preview_or_perform, template="amendments/amend.html", back=enrolment, **page)


@allow(ANALYSTS)
def amend(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = find(request, Enrolment, pk)
    asked = {str(version.first_date): version for version in enrolment.timeline[1:]}.get(request.GET.get("from", ""))
    shown = asked or enrolment.version_on(date.min if "from" in request.GET else clock.today(enrolment.site.zone))
    initial: dict[str, Any] = {"first_date": enrolment.first_date, "last_date": enrolment.last_date}
    initial["premises"] = shown.premises
    if asked:
        initial |= {"way": forms.FROM_A_DATE, "effective_date": asked.first_date}
    return _previewing_page(
        request,
        enrolment,
        forms.amendment_form(shown),
        lambda values: preview.of_amendment(request.user, enrolment, **_arguments(shown, values)),
        lambda values: enrolments.amend(request.user, enrolment, **_arguments(shown, values)),
        title=f"Amend the contract of {enrolment.site}",
        intro=f"{enrolment.rule.title}, with its terms from {shown.first_date}. "
        "You will see what the amendment would alter before it is made.",
        initial=initial | dict(shown.contract),
        submit="Amend the contract",
        done="The contract is amended.",
    )


@allow(ANALYSTS)
def give_notice(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = find(request, Enrolment, pk)
    today = clock.today(enrolment.site.zone)
    earliest = conditions.earliest_end(enrolment, today)
    owed = f"With notice today, the earliest last day of service is {earliest}." if earliest else "No notice is owed."
    give = partial(enrolments.give_notice, request.user, enrolment)
    return _previewing_page(
        request,
        enrolment,
        contract_forms.NoticeForm,
        lambda values: preview.of_change(enrolment.site, partial(give, **values)),
        lambda values: give(**values),
        title=f"Give notice for {enrolment.site}",
        intro=f"{enrolment}. {owed} The customer is told of the date.",
        initial={"notice_date": today},
        submit="Record the notice",
        done="The notice is recorded.",
    )


@allow(ANALYSTS)
def cancel(request: SignedIn, pk: int) -> HttpResponse:
    enrolment = find(request, Enrolment, pk)
    cancel_it = partial(enrolments.cancel, request.user, enrolment)
    return _previewing_page(
        request,
        enrolment,
        contract_forms.ContractCancellationForm,
        lambda values: preview.of_change(enrolment.site, partial(cancel_it, **values)),
        lambda values: cancel_it(**values),
        title=f"Cancel a contract of {enrolment.site}",
        intro=f"{enrolment}. This is for a contract that was entered in error. It will cover no day at all, so its "
        "bills are reversed and its commitments lapse. To end one that did hold, amend its last day instead.",
        submit="Cancel the contract",
        done="The contract is cancelled.",
    )
