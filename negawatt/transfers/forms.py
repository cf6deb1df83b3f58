from django import forms

from accounts.models import Customer, Site
from common.forms import Date, Reason, Text
from common.pages import Form


class CancelForm(Form):
    reason = Reason(help_text="The customer that gives the site up reads this, so do not name the other one.")


class DateForm(CancelForm):
    first_date = Date(label="First day of the new customer", help_text="It may be past. Bills are then corrected.")
    field_order = ["first_date"]


class TransferForm(DateForm):
    customer = forms.ModelChoiceField(Customer.objects.none(), label="New customer")
    name = Text(required=False, label="Name of the site for the new customer", help_text="By default, the same.")
    carries_contracts = forms.BooleanField(required=False, label="Carry its contracts on for the new customer")
    field_order = ["customer", "first_date", "name", "carries_contracts"]


class NewTransferForm(TransferForm):
    site = forms.ModelChoiceField(Site.objects.none())
