from django import forms

from accounts.models import Site
from common.forms import Date, Reason, Text
from common.pages import Form


class ClientForm(Form):
    name = Text(100, help_text="The control system that will use them, such as “Melt shop PLC”.")


class NewClientForm(ClientForm):
    site = forms.ModelChoiceField(Site.objects.none())


class BillingForm(Form):
    first_date = Date(label="First day", help_text="The site's other meters leave service on the day before.")
    reason = Reason()


class SiteBillingForm(BillingForm):
    site = forms.ModelChoiceField(Site.objects.none())
