from typing import Any

from django import forms

from accounts import clock
from accounts.models import Site
from common.forms import Choice, ListOf, LocalTime, PositiveNumber, Reason, RequestKey, TimePair
from common.pages import Form
from common.times import Period
from exchange.offers.queries import references
from tariffs.rules.power_exchange.declarations import CODE
from tariffs.rules.power_exchange.offers import DENIAL_GROUNDS, default_reference_intervals


class OfferForm(Form):
    site = forms.ModelChoiceField(Site.objects.none(), required=False, help_text="The site that will reduce its load.")
    price = PositiveNumber(
        decimal_places=6,
        max_value=100,
        label="Price ($/kWh)",
        error_messages={"max_value": "The price is in dollars per kWh, and at most 100. $500/MWh is 0.50."},
    )
    kw = PositiveNumber(label="Amount (kW)")
    start = LocalTime(label="Reduction starts", help_text="On a quarter hour.")
    end = LocalTime(label="Reduction ends")
    closes_at = LocalTime(label="Offer closes", help_text="It can be accepted until then. No later than the start.")
    penalty = forms.BooleanField(required=False, label="A penalty applies if the site falls short")
    reference_intervals = ListOf(
        LocalTime(),
        required=False,
        widget=TimePair,
        help_text="The starts of the two 15-minute intervals to which each baseline is scaled. "
        "Leave them empty for the last two before posting, which nobody can game.",
    )
    request_key = RequestKey()


class OfferPageForm(OfferForm):
    def adapt(self) -> None:
        starts = default_reference_intervals(clock.now())
        written = " and ".join(f"{start.astimezone(self.user.utility.zone):%H:%M}" for start in starts)
        self.fields["reference_intervals"].help_text = (
            "The starts of the two 15-minute intervals to which each baseline is scaled. Leave them empty for two that "
            "are past, which nobody can game. More than five hours ahead, those are the middle of the offer's own "
            "hours on the latest like day. Otherwise they are the last two before posting: "
            f"just now, today's at {written}."
        )
        if self.user.is_utility_staff:
            del self.fields["site"]
        else:
            _offer_enrolled_sites(self)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if not self.errors and not values["reference_intervals"] and values["start"] < values["end"]:
            period = Period(values["start"], values["end"])
            values["reference_intervals"] = references.proposed(self.user.utility, period, clock.now())
        return values


class PeriodForm(Form):
    start = LocalTime()
    end = LocalTime()


class AcceptanceForm(Form):
    site = forms.IntegerField(error_messages={"invalid": "There is no such site."})
    kw = PositiveNumber(label="Nomination (kW)", help_text="How far below its baseline the site will go.")
    allow_partial = forms.BooleanField(required=False, label="If less is left, take what is left")
    request_key = RequestKey()

    def clean_site(self) -> Site:
        """By id, which is several times quicker than a choice among the user's sites."""
        chosen = self.cleaned_data["site"]
        if not (site := chosen if isinstance(chosen, Site) else Site.find(self.user, chosen)):
            raise forms.ValidationError("There is no such site.")
        return site


class AcceptancePageForm(AcceptanceForm):
    site = forms.ModelChoiceField(Site.objects.none())  # type: ignore[assignment]

    def adapt(self) -> None:
        _offer_enrolled_sites(self)


def _offer_enrolled_sites(form: Form) -> None:
    field = form.fields["site"]
    assert isinstance(field, forms.ModelChoiceField)
    field.queryset = Site.visible_to(form.user).filter(enrolments__program=CODE).distinct()
    field.required = True
    field.empty_label = None


class OptionalReasonForm(Form):
    reason = Reason(required=False, help_text="The other side will see this.")


class DenialForm(Form):
    ground = Choice(DENIAL_GROUNDS.items())
    reason = Reason()
