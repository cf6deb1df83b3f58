from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from accounts.models import Site
from accounts.scoping import OfSite
from common import encryption
from exchange.openadr.wire import timestamp, with_tokens


class OpenAdrClient(OfSite):
    """The credentials of one of a site's control systems. Only the hash of the secret is kept."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="openadr_clients")
    name = models.CharField(max_length=100)
    client_id = models.CharField(max_length=40, unique=True)
    secret_hash = models.CharField(max_length=64)
    created_at = models.DateTimeField()
    signed_in_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["pk"]
        verbose_name = "OpenADR client"

    def __str__(self) -> str:
        return self.name


class OpenAdrToken(models.Model):
    client = models.ForeignKey(OpenAdrClient, models.CASCADE, related_name="tokens")
    secret_hash = models.CharField(max_length=64, unique=True)
    scopes = ArrayField(models.CharField(max_length=30))
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Token of {self.client}"


class OpenAdrSite(models.Model):
    """Locked for every change of a site's objects, so that a poll never holds the site itself against an acceptance."""

    site = models.OneToOneField(Site, models.PROTECT, primary_key=True, related_name="+")
    # What the sweep had seen when it last derived the site's events, and when that was by the wall clock.
    swept_mark = models.CharField(max_length=60, blank=True)
    swept_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return str(self.site)


class OpenAdrObject(models.Model):
    """Anything that has an address in the protocol.

    Programs and events have no `client`. They are derived, and stored only to tell what has changed and when.
    """

    class Kind(models.TextChoices):
        PROGRAM = "PROGRAM"
        EVENT = "EVENT"
        REPORT = "REPORT"
        SUBSCRIPTION = "SUBSCRIPTION"
        VEN = "VEN"
        RESOURCE = "RESOURCE"

    site = models.ForeignKey(Site, models.PROTECT, related_name="openadr_objects", db_index=False)
    client = models.ForeignKey(OpenAdrClient, models.PROTECT, null=True, related_name="owned")
    kind = models.CharField(max_length=12, choices=Kind)
    key = models.CharField(max_length=128)
    program_key = models.CharField(max_length=128, blank=True)
    body = models.JSONField()
    ends_at = models.DateTimeField(null=True)
    created_at = models.DateTimeField()
    modified_at = models.DateTimeField()
    # The row stays, because callbacks and late reports still refer to it.
    is_deleted = models.BooleanField(default=False)
    # Of a subscription: when its addresses were last challenged, by the real clock, and what they lack.
    challenged_at = models.DateTimeField(null=True)
    faults = ArrayField(models.TextField(), default=list)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["site", "kind", "key"], name="one_openadr_object_per_id")]
        indexes = [models.Index(fields=["kind", "site"], condition=Q(is_deleted=False), name="live_openadr_objects")]

    def __str__(self) -> str:
        return f"{self.kind.lower()} {self.key}"

    @classmethod
    def seen_by(cls, client: OpenAdrClient, kind: str) -> models.QuerySet["OpenAdrObject"]:
        """The one place that decides what a client can see."""
        return cls.objects.filter(Q(client=None) | Q(client=client), site=client.site_id, kind=kind, is_deleted=False)

    def as_json(self) -> dict[str, Any]:
        times = {"createdDateTime": timestamp(self.created_at), "modificationDateTime": timestamp(self.modified_at)}
        body = with_tokens(self.body, encryption.decrypt) if self.kind == self.Kind.SUBSCRIPTION else self.body
        return {**body, "id": self.key, "objectType": self.kind, **times}


class OpenAdrCallback(models.Model):
    """One notification that a subscription is owed."""

    class State(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed"
        DROPPED = "dropped", "No longer needed"

    subscription = models.ForeignKey(OpenAdrObject, models.CASCADE, related_name="callbacks")
    # Its place in `objectOperations`. The address is read at each try, so that mending it saves what is waiting.
    entry = models.PositiveSmallIntegerField()
    subject = models.ForeignKey(OpenAdrObject, models.CASCADE, related_name="+")
    operation = models.CharField(max_length=6)
    body = models.JSONField()
    created_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    due_at = models.DateTimeField()
    claimed_until = models.DateTimeField(null=True)
    tries = models.PositiveSmallIntegerField(default=0)
    answer = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["due_at"], condition=Q(state="waiting"), name="waiting_openadr_callbacks")]

    def __str__(self) -> str:
        return f"{self.operation} of {self.subject}"
