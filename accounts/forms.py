from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.conf import settings
from django.contrib.auth import forms as auth_forms
from django.contrib.auth import password_validation
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import transaction
from django.urls import reverse

from accounts.countries import country_choices
from accounts.models import Customer, User
from accounts.operations import people
from accounts.operations.people import AccountMail
from accounts.roles import Role
from common.amounts import counted
from common.forms import Choice, Date, ListOf, Reason, Text
from common.pages import Form

_USUAL_ZONES = {
    "America/New_York": "Eastern",
    "America/Chicago": "Central",
    "America/Denver": "Mountain",
    "America/Phoenix": "Arizona",
    "America/Los_Angeles": "Pacific",
    "America/Anchorage": "Alaska",
    "Pacific/Honolulu": "Hawaii",
}


def _zones() -> list[tuple[str, list[tuple[str, str]]]]:
    names = sorted(name for name in available_timezones() if "/" in name or name == "UTC")
    written = {name: name.replace("_", " ") for name in names}
    return [
        ("United States", [(name, f"{label} ({written[name]})") for name, label in _USUAL_ZONES.items()]),
        ("Other zones", [(name, written[name]) for name in names if name not in _USUAL_ZONES]),
    ]


class UtilityForm(Form):
    name = Text()
    timezone = forms.ChoiceField(choices=_zones, label="Time zone", help_text="Days and peak hours follow this clock.")
    country = forms.ChoiceField(
        choices=lambda: [("", "That of the time zone"), *country_choices()],
        required=False,
        help_text="A phone number with no country code is taken to be in it.",
    )
    extra_holidays = ListOf(
        Date(),
        required=False,
        help_text="Dates, one to a line, beyond New Year's, Memorial, Independence, Labor, Thanksgiving and Christmas.",
    )
    requires_two_factor = forms.BooleanField(
        required=False,
        label="Require two-factor sign-in",
        help_text="Staff and customers must then set it up before they open another page. API tokens still work.",
    )
    reason = Reason(help_text="This goes into the audit log.")


class CustomerForm(Form):
    name = Text()
    account_number = Text(40)


class SiteForm(Form):
    name = Text()
    location = Text(required=False, help_text="The town, substation or feeder. Dispatchers see it beside an offer.")


class NewSiteForm(SiteForm):
    customer = forms.ModelChoiceField(Customer.objects.none())
    field_order = ["customer"]


class InvitationForm(Form):
    name = Text()
    email = forms.EmailField(label="E-mail address", max_length=254)
    role = Choice(Role.choices)
    customer = forms.ModelChoiceField(
        Customer.objects.none(),
        required=False,
        empty_label="None: the utility's own staff",
        help_text="A plant operator or a viewer needs one: whom they work for.",
    )


class UserForm(Form):
    name = Text()
    email = forms.EmailField(label="E-mail address", max_length=254)
    role = Choice(Role.choices)
    is_active = forms.BooleanField(
        required=False, label="Can sign in", help_text="Clearing this ends their sign-ins, API tokens and alerts."
    )


class ServedCustomerForm(Form):
    customer = forms.ModelChoiceField(Customer.objects.none())


class TokenForm(Form):
    name = Text(help_text="What will use it, such as “Plant historian”.")
    is_read_only = forms.BooleanField(required=False, label="It can only read")
    last_date = Date(required=False, label="Last day", help_text="With none, it works until it is revoked.")


class NewPasswordForm(auth_forms.SetPasswordForm):
    """Whoever knew the old password could have made a token, which a new password does not end."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        # A link that is no good has no user.
        if self.user and (count := self.user.tokens.count()):
            self.fields["revokes_tokens"] = forms.BooleanField(
                required=False,
                label=f"Also revoke my {counted(count, 'API token')}",
                help_text="Do this if someone else may know the old password. Programs that use a token will stop.",
            )

    @transaction.atomic
    def save(self, commit: bool = True) -> Any:
        if self.cleaned_data.get("revokes_tokens"):
            people.revoke_tokens(self.user)
        return super().save(commit)


class PasswordChangeForm(NewPasswordForm, auth_forms.PasswordChangeForm):
    pass


class JoinForm(forms.Form):
    username = Text(150, validators=[UnicodeUsernameValidator()], widget=forms.TextInput({"autocomplete": "username"}))
    password = forms.CharField(
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        validators=[password_validation.validate_password],
        help_text=f"At least {settings.PASSWORD_LEAST_CHARACTERS} characters, and not a common password.",
    )
    again = forms.CharField(
        label="Password again", strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )

    def clean_again(self) -> None:
        if self.cleaned_data.get("password", self.cleaned_data["again"]) != self.cleaned_data["again"]:
            raise forms.ValidationError("The two passwords differ.")


class FirstRunForm(JoinForm):
    utility_name = Text(label="Utility")
    timezone = forms.ChoiceField(
        choices=lambda: [("", "Choose…"), *_zones()],
        label="Time zone",
        help_text="Days and peak hours follow this clock. It cannot change once there are meters.",
    )
    name = Text(label="Your name")
    email = forms.EmailField(label="E-mail address", max_length=254)
    field_order = ["utility_name", "timezone", "name", "email"]


class CodeForm(Form):
    code = Text(20, widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True}))


class PasswordResetForm(auth_forms.PasswordResetForm):
    def send_mail(self, subject: str, body: str, context: dict[str, Any], *_: Any, **__: Any) -> None:  # type: ignore[override]
        user: User = context["user"]
        link = settings.PUBLIC_URL + reverse("password_reset_confirm", args=[context["uid"], context["token"]])
        text = (
            f"Someone asked to reset the password of {user.username} at {user.utility}.\n\n"
            f"Choose a new one here:\n{link}\n\nIf that was not you, ignore this message. Nothing has changed.\n"
        )
        AccountMail(user.utility, "Reset your Negawatt password", text, user.email).send()
