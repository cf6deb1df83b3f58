from typing import Any

from django import forms

from accounts.models import Site
from common.forms import Choice, Date, Json, ListOf, Reason
from common.pages import Form
from tariffs.contracts import named_terms
from tariffs.contracts.queries import programs
from tariffs.fields import fields_of
from tariffs.rules import billed_rules
from tariffs.rules.base import Rule
from tariffs.rules.terms import Declared


def offer_programs_on(form: Form, name: str) -> None:
    """Leave in that field only the programs that the utility runs."""
    field: Any = form.fields[name]
    field.choices = [(code, title) for code, title in field.choices if form.user.utility.runs(code)]


class ContractDatesForm(Form):
    first_date = Date(label="First day of the contract", help_text="Nothing before this day is billed or settled.")
    last_date = Date(label="Last day of the contract", required=False, help_text="Leave empty if it has no end yet.")


def _premises(**options: Any) -> forms.Field:
    about = "The customer's other sites whose load is netted with this one's."
    return forms.ModelMultipleChoiceField(Site.objects.none(), required=False, help_text=about, **options)


def _override_reason() -> forms.Field:
    about = "Only to go ahead although a condition of the tariff fails. The customer can read it in the audit log."
    return Reason(label="Reason for overriding a condition", required=False, help_text=about)


def _offer(field: forms.Field, kind: str, site: Site, current: Any) -> None:
    """Only the widget changes: enrolment checks the name, so the page and the API say the same."""
    known = named_terms.offered(kind, site)
    if not known:
        field.help_text = f"{field.help_text} {named_terms.none_yet(kind)}".strip()
    if isinstance(field, ListOf):
        field.help_text += f" There are: {', '.join(known)}." if known else ""
    else:
        choices = dict.fromkeys([*known, *filter(None, [current, field.initial])])
        blank = ("", "Choose…" if field.required else "None")
        field.widget = forms.Select(choices=[*([] if field.initial else [blank]), *((each, each) for each in choices)])


def contract_form(rule: Rule, site: Site, amending: Declared | None = None) -> type[Form]:
    """The page's form: the dates, then the terms that the rule declares. `amending` is the contract as it stands."""
    assert rule.contract
    members: dict[str, Any] = fields_of(rule.contract)
    for term, kind in named_terms.kinds(rule.contract).items():
        _offer(members[term], kind, site, getattr(amending, term, None))
    if rule.aggregates_premises:

        def adapt(form: Any) -> None:
            form.fields["premises"].queryset = site.customer.sites.exclude(pk=site.pk)

        members |= {"premises": _premises(label="Other premises", widget=forms.CheckboxSelectMultiple), "adapt": adapt}
    if amending is not None:
        members["reason"] = Reason()
    if rule.contract_rules:
        members["override_reason"] = _override_reason()
    return type("ContractForm", (ContractDatesForm,), members)


class TermsForm(ContractDatesForm):
    terms = Json(help_text="The program's contract terms, as `GET programs/` lists them.")
    premises = _premises()
    override_reason = _override_reason()


class EnrolmentForm(TermsForm):
    site = forms.ModelChoiceField(Site.objects.none())
    program = Choice(lambda: [(code, rule.title) for code, rule in programs().items()])


class AmendmentForm(TermsForm):
    effective_date = Date(required=False, help_text="With none, the contract is corrected from its first day.")
    reason = Reason()


class ProgramsForm(Form):
    programs_on = forms.MultipleChoiceField(
        choices=lambda: sorted(((code, rule.title) for code, rule in programs().items()), key=lambda each: each[1]),
        label="Tariffs and programs that you run",
        widget=forms.CheckboxSelectMultiple,
    )


class ContractCancellationForm(Form):
    reason = Reason()


class NoticeForm(Form):
    notice_date = Date(label="Notice was given on", required=False, help_text="By default, today.")
    last_date = Date(label="Last day of service", required=False, help_text="By default, the earliest that is allowed.")
    reason = Reason(label="Who gave notice, and how")
    override_reason = _override_reason()


def billed_programs() -> list[tuple[str, str]]:
    return [(code, rule.title) for code, rule in billed_rules().items()]
