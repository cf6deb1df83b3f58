from typing import Any

from django import forms

from accounts import clock
from accounts.models import Site
from common.amounts import rate_usd, trimmed
from common.forms import Choice, LocalTime, Number, Reason, RequestKey
from common.pages import Form
from exchange.calls.handlers import handler_of
from exchange.calls.models import RESPONSE_LABELS
from tariffs.rules import call_kinds
from tariffs.rules.calls import CallKind


class _TermsForm(Form):
    start = LocalTime(label="Starts", help_text="On a quarter hour.")
    end = LocalTime(label="Ends")
    price = Number(decimal_places=6, max_value=100, required=False, label="Price ($/kWh)")
    sites = forms.ModelMultipleChoiceField(
        Site.objects.none(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="With none chosen, every site that can be called is.",
    )
    note = Reason(required=False, label="Note to the sites", help_text="")


class DraftForm(_TermsForm):
    kind = Choice(lambda: [(code, kind.title) for code, kind in call_kinds().items()])
    is_drill = forms.BooleanField(
        required=False, label="This is a drill", help_text="Every message says so, and no money moves."
    )
    request_key = RequestKey()


class EventAmendmentForm(_TermsForm):
    reason = Reason(required=False, help_text="Needed once the event has been called. The sites will see it.")


def page_form(base: type[Form], kind: CallKind) -> type[Form]:
    """The form with only what this kind of event has, in its own words."""

    def adapt(form: Any) -> None:
        form.fields.pop("kind", None)
        sites = form.fields["sites"]
        utility = form.user.utility
        sites.queryset = sites.queryset.filter(enrolments__program=kind.program).distinct()
        sites.label_from_instance = lambda site: f"{site} ({site.customer})"
        if not kind.price_label:
            del form.fields["price"]
        elif kind.is_voluntary:
            prices = handler_of(kind).prices_offered(utility, clock.today(utility.zone))
            choices = [(trimmed(price), f"{rate_usd(price)}/kWh") for price in prices]
            form.fields["price"].widget = forms.RadioSelect(choices=choices)
            form.fields["price"].label = kind.price_label
            form.fields["price"].help_text = "With none picked, sites at every price are called."
        else:
            form.fields["price"].label = f"{kind.price_label} ($/kWh)"
            form.fields["price"].required = True

    return type(base.__name__, (base,), {"adapt": adapt})


class ChangeReasonForm(Form):
    reason = Reason(help_text="The sites will see this.")


class ExtensionForm(ChangeReasonForm):
    end = LocalTime(label="New end")
    field_order = ["end"]


class EarlyEndForm(ChangeReasonForm):
    end = LocalTime(label="New end", required=False, help_text="Leave empty for the next quarter hour.")
    field_order = ["end"]


class ResponseForm(Form):
    response = Choice(RESPONSE_LABELS.items(), required=False, help_text="Leave it out to acknowledge only.")
    kw = Number(required=False, label="kW that the site can shed")
    note = Reason(required=False, label="What has happened", help_text="")
