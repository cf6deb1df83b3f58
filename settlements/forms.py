from django import forms

from accounts.models import Site
from accounts.pages import Form
from common.forms import Choice, Date, Number, Reason, RequestKey
from settlements.models import Charge
from tariffs.rules.power_exchange.offers import WAIVER_GROUNDS


class WaiverForm(Form):
    ground = Choice(WAIVER_GROUNDS.items())
    reason = Reason()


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
