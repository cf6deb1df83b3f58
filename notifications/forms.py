from django import forms

from accounts.models import Site
from common.forms import Choice, Reason, Text
from common.pages import Form
from notifications import outbox
from notifications.models import Contact, Gateway, Topic, Transport
from notifications.operations import contacts


def _clock_time(label: str, help_text: str = "") -> forms.TimeField:
    widget = forms.TimeInput({"type": "time"}, format="%H:%M")
    return forms.TimeField(label=label, required=False, widget=widget, help_text=help_text)


class ContactForm(Form):
    name = Text()
    phone = Text(40, required=False, help_text="For the dispatcher to ring if nobody acknowledges.")
    position = forms.IntegerField(
        label="Place on the list", min_value=1, max_value=100, required=False, help_text="By default, last."
    )
    quiet_from = _clock_time("Quiet from")
    quiet_until = _clock_time("Quiet until", "Other alerts wait until then. A mandatory event never does.")
    all_at_once = forms.BooleanField(
        required=False, label="Alert all their channels at once", help_text="Otherwise a call tries one after another."
    )


class NewContactForm(ContactForm):
    site = forms.ModelChoiceField(Site.objects.none())


class ChannelForm(Form):
    way = Text(20, label="Reach them by", help_text="`email`, `webhook`, or the id of one of the utility's gateways.")
    address = Text(500, help_text="The e-mail address, pager id, phone number or web address.")
    topics = forms.MultipleChoiceField(
        label="For",
        choices=Topic.choices,
        widget=forms.CheckboxSelectMultiple,
        initial=[Topic.EVENTS, Topic.COMMITMENTS],
    )


class ChannelChangeForm(Form):
    position = forms.IntegerField(label="Place among this contact's channels", min_value=1, max_value=100)
    topics = ChannelForm.base_fields["topics"]


class ChannelPageForm(ChannelForm):
    def adapt(self) -> None:
        self.fields["way"] = Choice(contacts.ways(self.user), label="Reach them by", initial="email")


class NewChannelForm(ChannelForm):
    contact = forms.ModelChoiceField(Contact.objects.none())


class _MailOptions(Form):
    most_per_minute = forms.IntegerField(
        label="Most messages a minute",
        min_value=2,
        max_value=30_000,
        required=False,
        help_text="If the service has a limit: Microsoft 365's is 30. A fifth of it is kept for calls and breaches.",
    )
    token_url = Text(
        500,
        label="OAuth token address",
        required=False,
        help_text="To sign in to a mail server with no password. The secret is then the application's client secret. "
        "For Microsoft 365: https://login.microsoftonline.com/TENANT/oauth2/v2.0/token.",
    )
    client_id = Text(label="OAuth client id", required=False)
    scope = Text(label="OAuth scope", required=False, help_text="By default, that of Microsoft 365.")


class GatewayForm(_MailOptions):
    name = Text(100, help_text="What contacts choose it by, such as “Text message” or “Spok pager”.")
    url = Text(
        1000,
        label="Address",
        required=False,
        help_text="Where it is. It is not shown again, and left empty it stays as it is.",
    )
    sender = Text(
        254, required=False, help_text="The address that mail is from, or a pager service's login or sender id."
    )
    secret = Text(
        required=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="Its password or security code. Left empty it stays as it is.",
    )
    most_characters = forms.IntegerField(
        label="Characters in a page", min_value=40, max_value=990, required=False, initial=240
    )
    is_transient_client = forms.BooleanField(
        required=False,
        label="WCTP: send as a transient client",
        help_text="If the carrier has not registered you as a host.",
    )
    is_voice = forms.BooleanField(required=False, label="Apprise: it makes voice calls, so leave links out")
    is_active = forms.BooleanField(label="In use", required=False, initial=True)
    field_order = ["transport", "name", "url", "sender", "secret", "most_characters"]


def gateway_page_form(gateway: Gateway) -> type[Form]:
    """With only the questions that its kind raises."""
    own: dict[str, set[str]] = {
        Transport.EMAIL: {"token_url", "client_id", "scope"},
        Transport.WCTP: {"is_transient_client"},
        Transport.APPRISE: {"is_voice"},
    }
    others = [name for kind, names in own.items() if kind != gateway.transport for name in names]
    fields: dict[str, forms.Field | None] = dict.fromkeys(others)
    if gateway.transport == Transport.EMAIL:
        fields["most_characters"] = None
    if not gateway.url:
        fields["url"] = Text(
            1000, label="Address", help_text="The stored one is lost. Enter it, and any secret, again."
        )
    return type("GatewayPageForm", (GatewayForm,), fields)


class NewGatewayForm(GatewayForm):
    transport = Choice([choice for choice in Transport.choices if choice[0] != Transport.WEBHOOK], label="Kind")
    url = Text(
        1000,
        label="Address",
        help_text="E-mail: smtp+tls://user@mail.example.com. SNPP: snpp://paging.example.com. "
        "WCTP: its https:// address. "
        "Pager by e-mail: the gateway's domain. Apprise: its URL, with {address} where the contact's number goes.",
    )
    is_active = None  # type: ignore[assignment]


class MailServerForm(_MailOptions):
    """The one gateway that every utility needs, without the questions that only pagers raise."""

    url = Text(
        1000,
        label="Address",
        help_text="Such as smtp+tls://user@mail.example.com, with the login before the @. "
        "Write smtps:// for TLS on port 465, or smtp:// for no encryption.",
    )
    sender = Text(254, help_text="The address that mail is from.")
    secret = Text(required=False, label="Password", widget=forms.PasswordInput({"autocomplete": "new-password"}))
    field_order = ["url", "sender", "secret"]


class SendAgainForm(Form):
    days = forms.IntegerField(
        label="Written in the last (days)", min_value=1, max_value=365, required=False, initial=outbox.FAILED_DAYS
    )


class TimingForm(Form):
    escalation_minutes = forms.IntegerField(
        label="Minutes to wait for an acknowledgement",
        min_value=1,
        max_value=240,
        help_text="Then the next channel or contact is tried.",
    )
    reminder_minutes = forms.IntegerField(
        label="Minutes before a commitment to remind", min_value=0, max_value=1440, help_text="0 for no reminder."
    )


class PhoneCallForm(Form):
    person = Text(label="Whom you phoned")
    was_reached = forms.BooleanField(required=False, initial=True, label="They answered and acknowledged")
    note = Reason(required=False)
