from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action

from accounts.roles import ADMINISTRATORS, EVERYONE, STAFF
from common.endpoints import Collection, operation
from notifications import forms, outbox
from notifications.models import Attempt, Channel, Contact, Delivery, Gateway
from notifications.operations import contacts, gateways
from notifications.views.contacts import KEEPERS


class AttemptSerializer(serializers.ModelSerializer):
    class Meta:
        model = Attempt
        fields = ["at", "succeeded", "answer"]


class MessageSerializer(serializers.ModelSerializer):
    kind = serializers.CharField(source="alert.kind")
    subject = serializers.CharField(source="alert.subject")
    body = serializers.SerializerMethodField()
    created_at = serializers.DateTimeField(source="written_at")
    attempts = AttemptSerializer(many=True)

    class Meta:
        model = Delivery
        fields = [
            "id",
            "kind",
            "subject",
            "body",
            "created_at",
            "recipient",
            "transport",
            "address",
            "state",
            "attempts",
        ]

    def get_body(self, delivery: Delivery) -> str:
        return outbox.readable_body(self.context["request"].user, delivery.alert)


class SentAgainSerializer(serializers.Serializer):
    count = serializers.IntegerField()


class Messages(Collection):
    model, serializer_class, readers = Delivery, MessageSerializer, EVERYONE
    filters, prefetched = ["state"], ("attempts",)

    @action(["POST"], detail=True, url_path="send-again")
    @operation(STAFF)
    def send_again(self, delivery: Delivery) -> Delivery:
        return outbox.send_again(self.user, delivery)

    @action(["POST"], detail=False, url_path="send-failed-again")
    @operation(STAFF, forms.SendAgainForm, returns=SentAgainSerializer)
    def send_failed_again(self, days: int | None) -> dict[str, int]:
        return {"count": outbox.send_failed_again(self.user, days=days)}


class ChannelSerializer(serializers.ModelSerializer):
    signing_secret = serializers.CharField(required=False, help_text="A webhook's. Given once, when it is added.")

    class Meta:
        model = Channel
        fields = ["id", "contact", "transport", "gateway", "address", "topics", "position", "fault", "signing_secret"]


class Channels(Collection):
    model, serializer_class, readers = Channel, ChannelSerializer, EVERYONE
    filters = ["contact"]

    @operation(KEEPERS, forms.NewChannelForm, status=201)
    def create(self, **values: Any) -> Channel:
        channel = contacts.add_channel(self.user, **values)
        if channel.secret:
            vars(channel)["signing_secret"] = channel.secret
        return channel

    @operation(KEEPERS, forms.ChannelChangeForm)
    def partial_update(self, channel: Channel, **values: Any) -> Channel:
        return contacts.change_channel(self.user, channel, **values)

    @operation(KEEPERS, status=204)
    def destroy(self, channel: Channel) -> None:
        contacts.remove_channel(self.user, channel)

    @action(["POST"], detail=True)
    @operation(KEEPERS, status=201, returns=MessageSerializer)
    def test(self, channel: Channel) -> Delivery:
        return contacts.send_test(self.user, channel)


class ContactSerializer(serializers.ModelSerializer):
    class Meta:
        model = Contact
        fields = ["id", "site", "position", "name", "phone", "quiet_from", "quiet_until", "all_at_once"]


class Contacts(Collection):
    model, serializer_class, readers = Contact, ContactSerializer, EVERYONE
    filters = ["site"]

    @operation(KEEPERS, forms.NewContactForm, status=201)
    def create(self, **values: Any) -> Contact:
        return contacts.save_contact(self.user, **values)

    @operation(KEEPERS, forms.ContactForm)
    def partial_update(self, contact: Contact, **values: Any) -> Contact:
        return contacts.save_contact(self.user, contact, site=contact.site, **values)

    @operation(KEEPERS, status=204)
    def destroy(self, contact: Contact) -> None:
        contacts.remove_contact(self.user, contact)


class GatewaySerializer(serializers.ModelSerializer):
    failing_since = serializers.DateTimeField(source="health.failing_since", allow_null=True)

    class Meta:
        model = Gateway
        fields = [
            "id",
            "name",
            "transport",
            "most_characters",
            "is_active",
            "most_per_minute",
            "is_transient_client",
            "is_voice",
            "failing_since",
        ]


class Gateways(Collection):
    """Everyone can list them, to choose one for a channel. Their addresses and secrets are never given."""

    model, serializer_class, readers = Gateway, GatewaySerializer, EVERYONE
    related = ("health",)

    @operation(ADMINISTRATORS, forms.NewGatewayForm, status=201)
    def create(self, **values: Any) -> Gateway:
        return gateways.save_gateway(self.user, **values)

    @operation(ADMINISTRATORS, forms.GatewayForm)
    def partial_update(self, gateway: Gateway, **values: Any) -> Gateway:
        return gateways.save_gateway(self.user, gateway, **values)


ENDPOINTS = {"messages": Messages, "contacts": Contacts, "channels": Channels, "gateways": Gateways}
