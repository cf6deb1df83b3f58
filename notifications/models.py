import uuid
from collections.abc import Collection
from datetime import datetime, time
from typing import Any, Self

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.urls import reverse

from accounts.models import Site, User, Utility
from accounts.scoping import ALL_CUSTOMERS, OfSite, Scoped, Viewer
from common.encryption import EncryptedField, decrypt, encrypt


class Transport(models.TextChoices):
    EMAIL = "email", "E-mail"
    SNPP = "snpp", "Pager by SNPP"
    WCTP = "wctp", "Pager by WCTP"
    PAGER_EMAIL = "pager_email", "Pager by e-mail gateway"
    APPRISE = "apprise", "SMS, voice or chat through Apprise"
    WEBHOOK = "webhook", "Signed webhook"


class Topic(models.TextChoices):
    EVENTS = "events", "Called events"
    OFFERS = "offers", "New and withdrawn offers"
    COMMITMENTS = "commitments", "Accepted offers and their reminders"
    PRICES = "prices", "Day-ahead prices"
    MONEY = "money", "Settlements, bills and load shapes"


class Priority(models.IntegerChoices):
    """The lowest goes first. The first two are urgent."""

    MANDATORY = 0
    CALL = 1
    PERSONAL = 2
    BULK = 3


class Gateway(Scoped):
    """A way out that the utility's administrator has set up. Its `url` and `secret` are never shown again."""

    customer_path = ALL_CUSTOMERS

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="gateways")
    name = models.CharField(max_length=100)
    transport = models.CharField(max_length=12, choices=Transport)
    url = EncryptedField()
    # The sender's address for e-mail; the login or sender id for a pager service.
    sender = models.CharField(max_length=254, blank=True)
    secret = EncryptedField(blank=True)
    most_characters = models.PositiveSmallIntegerField(default=240)
    is_active = models.BooleanField(default=True)
    most_per_minute = models.PositiveSmallIntegerField(null=True, blank=True)
    # With these, a mail server is signed in to by OAuth 2.0, and `secret` is the client's.
    token_url = models.CharField(max_length=500, blank=True)
    client_id = models.CharField(max_length=200, blank=True)
    scope = models.CharField(max_length=200, blank=True)
    is_transient_client = models.BooleanField(default=False, help_text="For WCTP.")
    is_voice = models.BooleanField(default=False, help_text="For Apprise: the message is read aloud.")

    class Meta:
        ordering = ["name", "pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["utility"], condition=Q(transport="email", is_active=True), name="one_mail_server"
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("gateway-edit", args=[self.pk])


class GatewayHealth(models.Model):
    """What all workers know of one server. The row with no gateway is that of the installation's mail server."""

    gateway = models.OneToOneField(Gateway, models.CASCADE, null=True, related_name="health")
    # Empty while it works.
    fault = models.TextField(blank=True)
    failing_since = models.DateTimeField(null=True)
    # These are by the real clock.
    retry_at = models.DateTimeField(null=True)
    warned_at = models.DateTimeField(null=True)
    recent_sends = ArrayField(models.DateTimeField(), default=list)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["gateway"], nulls_distinct=False, name="one_health_per_server")]

    def __str__(self) -> str:
        return f"The gateway “{self.gateway}”" if self.gateway else "The mail server"


class Timing(Scoped):
    utility = models.OneToOneField(Utility, models.PROTECT, related_name="alert_timing")
    escalation_minutes = models.PositiveSmallIntegerField(default=5)
    reminder_minutes = models.PositiveSmallIntegerField(default=60)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Alert timing of {self.utility}"

    @classmethod
    def of(cls, utility_id: int) -> "Timing":
        return cls.objects.filter(utility=utility_id).first() or cls(utility_id=utility_id)


class Contact(OfSite):
    """Someone on a site's call list, who needs no login."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="contacts")
    position = models.PositiveSmallIntegerField(help_text="The lowest is alerted first.")
    name = models.CharField(max_length=200)
    phone = models.CharField(max_length=40, blank=True)
    quiet_from = models.TimeField(null=True, blank=True)
    quiet_until = models.TimeField(null=True, blank=True)
    all_at_once = models.BooleanField(default=False, help_text="A call goes to all their channels together.")

    class Meta:
        ordering = ["position", "pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("call-list", args=[self.site_id])

    def is_quiet_at(self, clock_time: time) -> bool:
        if self.quiet_from is None or self.quiet_until is None:
            return False
        if self.quiet_from <= self.quiet_until:
            return self.quiet_from <= clock_time < self.quiet_until
        return clock_time >= self.quiet_from or clock_time < self.quiet_until


class Channel(Scoped):
    """One way of reaching a contact. They are tried in order of position, and then as they were added."""

    utility_path, customer_path = "contact__site__customer__utility", "contact__site__customer"

    contact = models.ForeignKey(Contact, models.CASCADE, related_name="channels")
    transport = models.CharField(max_length=12, choices=Transport)
    # None for e-mail and webhooks, which need none of their own.
    gateway = models.ForeignKey(Gateway, models.PROTECT, null=True, related_name="+")
    address = models.CharField(max_length=500)
    topics = ArrayField(models.CharField(max_length=12, choices=Topic))
    # With which a webhook is signed.
    secret = EncryptedField(blank=True)
    position = models.PositiveSmallIntegerField(default=1)
    # What its last finished delivery met, if it failed.
    fault = models.TextField(blank=True)

    class Meta:
        ordering = ["contact__position", "contact_id", "position", "pk"]

    def __str__(self) -> str:
        return f"{self.gateway or self.get_transport_display()}: {self.address}"

    def get_absolute_url(self) -> str:
        return self.contact.get_absolute_url()


class Alert(Scoped):
    """Something to tell people, stored in the transaction that caused it."""

    utility = models.ForeignKey(Utility, models.PROTECT, null=True)
    kind = models.CharField(max_length=60)
    subject = models.CharField(max_length=400)
    body = models.TextField()
    path = models.CharField(max_length=200, blank=True)
    # Its body holds a link that opens an account, and is encrypted in the database.
    is_secret = models.BooleanField(default=False)
    created_at = models.DateTimeField()
    # For a pager: what to do and when, in few words. By default, the subject.
    page = models.CharField(max_length=400, blank=True)
    calendar = models.TextField(blank=True)
    # Alerts about one thing, such as "call:12". A later one can overtake an earlier.
    thread = models.CharField(max_length=40, blank=True, db_index=True)
    priority = models.SmallIntegerField(choices=Priority, default=Priority.BULK.value)

    def __str__(self) -> str:
        return self.subject

    def save(self, *args: Any, **options: Any) -> None:
        body = self.body
        if self.is_secret:
            self.body = encrypt(self.text)
        super().save(*args, **options)
        self.body = body

    @classmethod
    def from_db(cls, db: str | None, field_names: Collection[str], values: Collection[Any]) -> Self:
        alert = super().from_db(db, field_names, values)
        if vars(alert).get("is_secret") and "body" in field_names:
            alert.body = alert.text
        return alert

    @property
    def text(self) -> str:
        return decrypt(self.body) if self.is_secret else self.body


class Escalation(OfSite):
    """An alert that must be acknowledged, on its way down a site's call list."""

    class State(models.TextChoices):
        RUNNING = "running"
        PHONE = "phone", "Someone must phone"
        ACKNOWLEDGED = "acknowledged"
        STOPPED = "stopped"

    alert = models.OneToOneField(Alert, models.PROTECT, related_name="escalation")
    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    is_mandatory = models.BooleanField()
    state = models.CharField(max_length=12, choices=State, default=State.RUNNING)
    # When it last went to someone new, and when it is to go on.
    stepped_at = models.DateTimeField(null=True)
    next_at = models.DateTimeField()
    phone_asked_at = models.DateTimeField(null=True)
    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.CharField(max_length=800, blank=True)

    class Meta:
        indexes = [models.Index(fields=["next_at"], condition=Q(state="running"), name="escalations_due")]

    def __str__(self) -> str:
        return f"Escalation of {self.alert}"


class PhoneCall(models.Model):
    """A dispatcher's record of phoning a site. Append-only."""

    escalation = models.ForeignKey(Escalation, models.PROTECT, related_name="phone_calls")
    at = models.DateTimeField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    person = models.CharField(max_length=200)
    was_reached = models.BooleanField()
    note = models.TextField(blank=True)

    def __str__(self) -> str:
        return self.person


class Delivery(Scoped):
    """An alert on its way to one address."""

    utility_path, customer_path = "alert__utility", "user__customer"

    class State(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed"
        KEPT = "kept", "Not sent"
        OVERTAKEN = "overtaken"

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="deliveries")
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="deliveries")
    channel = models.ForeignKey(Channel, models.SET_NULL, null=True, related_name="deliveries")
    # These stay as proof of notice, whatever becomes of the contact.
    recipient = models.CharField(max_length=200, blank=True)
    transport = models.CharField(max_length=12, choices=Transport, default=Transport.EMAIL)
    gateway = models.ForeignKey(Gateway, models.PROTECT, null=True, related_name="+")
    address = models.CharField(max_length=500)
    # Deliveries of one lane share a server and go one after another. Lanes do not wait for each other.
    lane = models.CharField(max_length=300, default="mail")
    # The same on every attempt, so that a receiver can tell a repeat from a new message.
    message_id = models.UUIDField(default=uuid.uuid4)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    # By the real clock. A worker claims a delivery by moving this on, so the claim of a dead worker runs out.
    due_at = models.DateTimeField()
    tries = models.PositiveSmallIntegerField(default=0)
    priority = models.SmallIntegerField(choices=Priority, default=Priority.BULK.value)
    # Later than its alert if it is a step of an escalation. Release 0.1.0 did not store it.
    created_at = models.DateTimeField(null=True)
    overtaken_at = models.DateTimeField(null=True)
    is_delayed = models.BooleanField(default=False, help_text="A try has failed, or its gateway is down.")

    class Meta:
        ordering = ["-pk"]
        indexes = [
            models.Index(fields=["due_at"], condition=models.Q(state="waiting"), name="deliveries_due"),
            models.Index(
                fields=["lane", "priority", "due_at", "id"], condition=Q(state="waiting"), name="deliveries_next"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.alert} to {self.address}"

    def get_absolute_url(self) -> str:
        return reverse("message", args=[self.pk])

    @property
    def written_at(self) -> datetime:
        return self.created_at or self.alert.created_at

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet["Delivery"]:
        """A customer's people see their own, and those to their call lists."""
        rows = cls.objects.filter(alert__utility=user.utility_id).select_related("alert", "user")
        if user.is_utility_staff:
            return rows
        return rows.filter(Q(user=user.pk) | Q(channel__contact__site__customer__in=user.customer_ids))


class Attempt(models.Model):
    """What the gateway answered. Append-only."""

    delivery = models.ForeignKey(Delivery, models.PROTECT, related_name="attempts")
    at = models.DateTimeField()
    succeeded = models.BooleanField()
    answer = models.TextField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.answer
