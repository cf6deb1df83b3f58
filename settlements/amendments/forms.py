from typing import Any

from django import forms

from common.forms import Choice, Date
from common.pages import Form
from tariffs.contracts import forms as contract_forms
from tariffs.models import Enrolment, Version

FROM_A_DATE, CORRECTION = "from_a_date", "correction"


def amendment_form(version: Version) -> type[Form]:
    """The contract's own form, with the choice between a change and a correction."""
    enrolment = version.enrolment
    base = contract_forms.contract_form(enrolment.rule, enrolment.site, amending=version.contract)
    ways = [
        (FROM_A_DATE, "The terms change from a date. Earlier days keep the terms that they had."),
        (CORRECTION, "The terms were entered wrongly. Correct them from the contract's first day."),
    ]
    members: dict[str, Any] = {
        "way": Choice(ways, required=False, initial="", label="If you change any term"),
        "effective_date": Date(required=False, initial="", label="The new terms hold from"),
        "field_order": ["way", "effective_date"],
    }
    return type("AmendmentPageForm", (base,), members)


class PreviewForm(contract_forms.AmendmentForm):
    """What is left out stays as it is."""

    enrolment = forms.ModelChoiceField(Enrolment.objects.none())

    def adapt(self) -> None:
        self.fields["first_date"].required = self.fields["terms"].required = False
