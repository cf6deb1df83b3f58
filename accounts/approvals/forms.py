from django import forms

from common.forms import Number, Reason
from common.pages import Form


class ApprovalPolicyForm(Form):
    entered_charges = forms.BooleanField(
        required=False, help_text="Charges and credits entered by hand, a dispute's credit, and a market's penalty."
    )
    waivers = forms.BooleanField(required=False, help_text="Of a penalty or a late charge.")
    edited_readings = forms.BooleanField(required=False, help_text="Readings that are edited or estimated by hand.")
    rate_changes = forms.BooleanField(
        required=False,
        label="Changes of rates",
        help_text="Rates, riders and taxes, tariff rates, the monthly inputs, and the rate of a contract.",
    )
    bill_limit_usd = Number(
        decimal_places=2,
        max_value=10**12,
        required=False,
        label="Bills above ($)",
        help_text="The amount due on one bill, whether a charge or a credit. Leave it empty for no limit.",
    )
    reason = Reason(help_text="This goes into the audit log.")


class ApprovalRejectionForm(Form):
    reason = Reason(help_text="The requester is told this. Customers do not see it.")


class ApprovalWithdrawalForm(Form):
    reason = Reason(required=False, help_text="This goes into the audit log. Customers do not see it.")
