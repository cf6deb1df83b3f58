from django import forms

from accounts.models import Site
from common.forms import Date, Number, Reason
from common.pages import Form
from tariffs.models import Enrolment


class RegistrationForm(Form):
    planning_year = forms.IntegerField(
        min_value=1970, max_value=2198, help_text="The year in which it begins, on June 1."
    )
    firm_tier2_kw = Number(label="Tier 2 backed by procured capacity (kW)", initial=0)
    firm_tier3_kw = Number(label="Tier 3 backed by procured capacity (kW)", initial=0)
    first_date = Date(
        required=False, label="From", help_text="Only for a change within the year, such as after a force majeure."
    )
    reason = Reason(label="Reference or reason")


class NewRegistrationForm(RegistrationForm):
    enrolment = forms.ModelChoiceField(Enrolment.objects.none())


class PenaltyForm(Form):
    amount = Number(decimal_places=2, max_value=10**10, label="MISO's penalty ($)")
    reference = Reason(help_text="The MISO statement or invoice. The customers that share it will see this.")
    sites = forms.ModelMultipleChoiceField(
        Site.objects.none(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        label="Sites that were not judged, and bear a share",
        help_text="Each bears as much as the average customer that failed. If none failed, they share it equally.",
    )
    reason = Reason(required=False, help_text="Why sites that were not judged bear it. They will see this.")
