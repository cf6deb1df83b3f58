from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator

from accounts.models import Site
from accounts.pages import Form
from common.forms import Choice, Date, Json, ListOf, Number, Reason, Text
from metering.forms import SheetFile
from tariffs import cycles, names, riders
from tariffs.enrolments import programs
from tariffs.fields import fields_of, value_field
from tariffs.rules import all_rules, billed_rules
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
    known = names.offered(kind, site)
    if not known:
        field.help_text = f"{field.help_text} {names.none_yet(kind)}".strip()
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
    for term, kind in names.kinds(rule.contract).items():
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


class ParameterValueForm(Form):
    value = Text(4000, label="New value", help_text="Put semicolons between the values of a list.")
    first_date = Date(label="From", help_text="Amounts already settled from this date on get a linked correction.")
    source = Text(help_text="The order or sheet revision that sets it.")


def figure_form(declared: type[Declared], name: str) -> type[Form]:
    value = value_field(declared, name, label="Value", help_text=declared.model_fields[name].description or "")
    return type("FigureForm", (ParameterValueForm,), {"value": value})


class NewParameterValueForm(ParameterValueForm):
    program = Choice(lambda: [(code, rule.title) for code, rule in all_rules().items()])
    name = Text(60)


class Month(forms.Field):
    def to_python(self, value: Any) -> date | None:
        if value in self.empty_values:
            return None
        if month := cycles.month_in(str(value)):
            return month
        raise ValidationError("Enter a month, such as 2025-07.")


def _billed_programs() -> list[tuple[str, str]]:
    return [(code, rule.title) for code, rule in billed_rules().items()]


def _source() -> forms.Field:
    return Text(300, help_text="The statement, order or filing that the figures come from.")


def month_form(declared: type[Declared]) -> type[Form]:
    """Figures arrive at different times, so any may be left empty for now."""
    members = {
        # An initial value keeps a figure that the bill needs from being labelled optional.
        name: value_field(
            declared,
            name,
            label=info.title,
            help_text=info.description or "",
            required=False,
            initial="" if info.is_required() else None,
        )
        for name, info in declared.model_fields.items()
    }
    return type("FiguresForm", (Form,), members | {"source": _source()})


class MonthForm(Form):
    month = Month(help_text="Such as 2025-07.")


class MonthlyFiguresForm(MonthForm):
    program = forms.ChoiceField(choices=_billed_programs)
    site = forms.ModelChoiceField(Site.objects.none(), required=False, help_text="None for all the program's sites.")
    values = Json(help_text="By name, as `GET programs/` lists them. A null takes a figure back.")
    source = _source()


class SheetForm(Form):
    file = SheetFile(help_text="The month's spreadsheet with its values filled in, as CSV or Excel.")
    source = Text(300, required=False, help_text="For rows that give none. By default, the file's name.")

    def clean(self) -> None:
        if (file := self.cleaned_data.get("file")) and not self.cleaned_data.get("source"):
            self.cleaned_data["source"] = Text(300).to_python(file.name)


class SheetUploadForm(MonthForm, SheetForm):
    preview = forms.BooleanField(required=False, help_text="Say what would change, and store nothing.")


def _rider_value(label: str) -> forms.Field:
    about = "In dollars (0.0025 for a quarter of a cent), or in percent (5.5). A credit is negative."
    return Number(9, 10**12 - 1, min_value=-(10**12) + 1, label=label, help_text=about)


class RiderForm(Form):
    label = Text(100, label="Name on the bill")
    kind = Choice(riders.KINDS.items(), label="How it is charged")
    value = _rider_value("Amount, rate or percentage")
    first_date = Date(label="First day")
    last_date = Date(label="Last day", required=False)
    source = Text(300, help_text="The rider's sheet, order or statute. The bill cites it.")
    programs = forms.MultipleChoiceField(
        choices=_billed_programs,
        label="Only under these tariffs",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="With none ticked, it is on the bills of every tariff.",
    )
    sites = forms.ModelMultipleChoiceField(
        Site.objects.none(), label="Only at these sites", required=False, help_text="With none chosen, all sites."
    )
    quantity = forms.ChoiceField(choices=riders.quantity_choices, label="For a rate: charged on", required=False)
    production = forms.BooleanField(
        label="For a rate: it recovers production costs",
        required=False,
        help_text="It then leaves out load that bears no production riders, where a tariff has such load.",
    )
    lines = ListOf(
        Text(60, validators=[RegexValidator(r"^[a-z][a-z0-9_.]*$", "A code is in small letters, such as energy.")]),
        label="For a percentage: taken only on these lines",
        required=False,
        widget=forms.TextInput,
        help_text="Left empty, it is taken on all charges and riders before it. Or give line codes as in a bill's "
        "CSV, such as “demand, energy, rider.fuel”. “base.” is the whole base schedule, and “rider.” every rider.",
    )
    skips_percentages = forms.BooleanField(
        label="For a percentage: leave out other percentages",
        required=False,
        help_text="A tax is then not taken on another tax or percentage rider, unless you name that one's code above.",
    )

    def adapt(self) -> None:
        self.fields["sites"].label_from_instance = lambda site: f"{site} ({site.customer})"  # type: ignore[attr-defined]


class RiderPageForm(RiderForm):
    def adapt(self) -> None:
        super().adapt()
        offer_programs_on(self, "programs")
        quantity: Any = self.fields["quantity"]
        offered = riders.quantities(filter(self.user.utility.runs, billed_rules()))
        quantity.choices = [(name, label) for name, label in quantity.choices if not name or name in offered]


class RiderEndForm(Form):
    last_date = Date(label="Last day")
    reason = Reason(help_text="This goes into the audit log.")


class RiderValueForm(Form):
    value = _rider_value("New value")
    first_date = Date(label="From", help_text="Bills already issued from this date on get a linked correction.")
    source = Text(300, help_text="The order or sheet revision that sets it.")
