from django import forms

from accounts.models import Site
from common.forms import Choice, Date, Reason
from common.pages import Form
from exchange.suspensions import operations
from tariffs.contracts.forms import offer_programs_on


class SuspensionForm(Form):
    site = forms.ModelChoiceField(Site.objects.none())
    program = Choice(lambda: operations.programs().items())
    first_date = Date(label="First day")
    last_date = Date(
        label="Last day", required=False, help_text="Leave it empty to suspend the site until further notice."
    )
    reason = Reason(help_text="The customer will see this.")


class SuspensionPageForm(SuspensionForm):
    def adapt(self) -> None:
        offer_programs_on(self, "program")


class LiftingForm(Form):
    reason = Reason(help_text="The customer will see this.")
