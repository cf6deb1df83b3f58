from typing import Any

from django.http import HttpResponse

from accounts.access import SignedIn, allow
from accounts.roles import ADMINISTRATORS
from common.pages import form_page, values_of
from negawatt.models import Retention
from negawatt.retention import operations
from negawatt.retention.forms import RetentionForm


@allow(ADMINISTRATORS)
def retention(request: SignedIn) -> HttpResponse:
    def save(**days: Any) -> None:
        operations.set_retention(request.user, **days)

    return form_page(
        request,
        RetentionForm,
        save,
        title="Retention",
        intro="What is older than this is deleted for good, within minutes. Leave a box empty to keep all. "
        "Bills, settlements, readings, answers and the audit log are never deleted.",
        initial=values_of(Retention.of(request.user.utility), RetentionForm),
        done="Saved.",
        back="retention",
    )
