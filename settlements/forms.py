from django import forms

from accounts.models import Site
from accounts.pages import Form
from common.forms import Choice, Date, Number, Reason, RequestKey
from settlements.models import Charge
from tariffs.rules.wps_ope.offers import WAIVER_GROUNDS


class WaiverForm(Form):
    ground = Choice(WAIVER_GROUNDS.items())
    reason = Reason()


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


class SettlementDecisionForm(Form):
    reason = Reason(help_text="The customer will see this.")


class ChargeForm(Form):
    site = forms.ModelChoiceField(Site.objects.none(), help_text="It lands on this site's next bill.")
    kind = Choice([choice for choice in Charge.Kind.choices if choice[0] != Charge.Kind.ALREADY_INVOICED])
    amount = Number(
        decimal_places=2, min_value=-(10**10), max_value=10**10, label="Amount ($)", help_text="Negative for a credit."
    )
    day = Date(label="Date")
    reference = Reason(help_text="The statement or invoice. The customer will see this.")
    request_key = RequestKey()
