from django import forms

from accounts.models import Site
from baselines.models import ShapeProposal
from common.forms import Choice, Date, ListOf, Number, Reason, Text
from common.pages import Form

Kind = ShapeProposal.Kind


class _AppliesForm(Form):
    first_date = Date(
        label="For offers that start from", help_text="A past date also corrects what was settled since then."
    )
    last_date = Date(label="Through", required=False, help_text="Leave empty to keep it until you agree otherwise.")
    reason = Reason(help_text="The other side will see this.")


class DaysForm(_AppliesForm):
    days = ListOf(Date(), label="Days to average", help_text="One date to a line, such as 2025-07-08. None is dropped.")
    field_order = ["days"]


class NegotiatedForm(_AppliesForm):
    shape_kw = ListOf(
        Number(),
        label="Load shape (kW)",
        widget=forms.Textarea({"rows": 8}),
        help_text="24 hourly or 96 quarter-hourly values from midnight. Paste a column from a spreadsheet.",
    )
    field_order = ["shape_kw"]


PAGE_FORMS: dict[str, type[Form]] = {Kind.DAYS: DaysForm, Kind.NEGOTIATED: NegotiatedForm, Kind.AVERAGE: _AppliesForm}


class ProposalForm(_AppliesForm):
    site = forms.ModelChoiceField(Site.objects.none())
    kind = Choice(Kind.choices)
    days = ListOf(Date(), required=False, help_text="For the kind `days`.")
    shape_kw = ListOf(Number(), required=False, help_text="For the kind `negotiated`: 24 or 96 values.")


class MaintenanceForm(Form):
    day = Date()
    note = Text(label="What happened", help_text="Both sides see the day flagged. It stays in the average.")


class NewMaintenanceForm(MaintenanceForm):
    site = forms.ModelChoiceField(Site.objects.none())
