from django import forms

from accounts.models import Site
from accounts.pages import Form
from common.forms import Choice, Date, Reason
from exchange.suspensions import operations


class SuspensionForm(Form):
    site = forms.ModelChoiceField(Site.objects.none())
    program = Choice(operations.programs().items())
    first_date = Date(label="First day")
    last_date = Date(
        label="Last day", required=False, help_text="Leave it empty to suspend the site until further notice."
    )
    reason = Reason(help_text="The customer will see this.")


class LiftingForm(Form):
    reason = Reason(help_text="The customer will see this.")
