from typing import Any

from django import forms
from django.core.validators import RegexValidator

from accounts.models import Site
from common.forms import Choice, Date, ListOf, Number, Reason, Text
from common.pages import Form
from tariffs.contracts.forms import billed_programs, offer_programs_on
from tariffs.riders import operations as riders
from tariffs.rules import billed_rules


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
        choices=billed_programs,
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
