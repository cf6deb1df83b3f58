from datetime import datetime

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import ArrayField, RangeOperators
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site, User, Utility
from accounts.scoping import ALL_CUSTOMERS, OfSite, Scoped, Viewer
from common.db import OnlyThis, OnlyThisText, TimesUntil, kw_field
from common.times import QUARTER_HOUR, Period, floor_to
from exchange import in_force
from notifications.models import Alert, Escalation
from tariffs.models import Enrolment
from tariffs.rules import call_kinds
from tariffs.rules.calls import SHED, CallKind


class Event(Scoped):
    """A period for which the utility calls sites. A customer sees it once one of its sites has been called."""

    customer_path = ALL_CUSTOMERS

    class State(models.TextChoices):
        DRAFT = "draft"
        CALLED = "called"
        UNDER_WAY = "under_way", "Under way"
        ENDED = "ended"
        SETTLED = "settled"
        CANCELLED = "cancelled"

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="events")
    kind = models.CharField(max_length=40)
    start = models.DateTimeField()
    end = models.DateTimeField()
    price = models.DecimalField(max_digits=9, decimal_places=6, null=True, blank=True, help_text="In $/kWh.")
    note = models.TextField(blank=True)
    is_drill = models.BooleanField(default=False)
    # Whom a draft is for. With none, it is for every site that can be called.
    chosen_sites = models.ManyToManyField(Site, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    # Counts the changes since it was called, as a calendar's SEQUENCE does.
    revision = models.PositiveIntegerField(default=0)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    request_key = models.CharField(max_length=200, blank=True)
    # The sum of its sites' revisions when its room was last told to look again.
    seen_revisions = models.BigIntegerField(default=0)

    class Meta:
        ordering = ["-start", "-pk"]
        indexes = [models.Index(fields=["state"], name="events_by_state")]
        constraints = [
            models.CheckConstraint(condition=Q(start__lt=F("end")), name="event_times_in_order"),
            models.UniqueConstraint(
                fields=["created_by", "request_key"], condition=~Q(request_key=""), name="drafted_once"
            ),
        ]

    def __str__(self) -> str:
        return f"{'DRILL: ' if self.is_drill else ''}{self.rules.title} {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("event", args=[self.pk])

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet["Event"]:
        rows = super().visible_to(user)
        return rows if user.is_utility_staff else rows.filter(pk__in=Call.visible_to(user).values("event"))

    @property
    def rules(self) -> CallKind:
        return call_kinds()[self.kind]

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    def state_at(self, now: datetime) -> "Event.State":
        """The clock decides whether it has begun or ended, so a scheduler that is down changes only the alerts."""
        if self.state not in (self.State.CALLED, self.State.UNDER_WAY):
            return self.State(self.state)
        return self.State.CALLED if now < self.start else self.State.UNDER_WAY if now < self.end else self.State.ENDED


class CallQuerySet(models.QuerySet["Call"]):
    def standing(self) -> "CallQuerySet":
        return self.filter(released_at=None)

    def binding(self, period: Period) -> "CallQuerySet":
        """Those that overlap `period`, are not drills, and have not lapsed."""
        rows = self.standing().filter(
            in_force.at_start("start"), is_drill=False, start__lt=period.end, end__gt=period.start
        )
        return rows.select_related("event").order_by("start", "pk")


class Call(OfSite):
    """One site's part in an event. It is released if the event is cancelled, or amended to leave the site out."""

    event = models.ForeignKey(Event, models.PROTECT, related_name="calls")
    site = models.ForeignKey(Site, models.PROTECT, related_name="calls")
    # The contract at the time. Each interval is judged under that of its own day.
    enrolment = models.ForeignKey(Enrolment, models.PROTECT)
    # Copies of the event's, so that the database can keep a site's calls from overlapping.
    start = models.DateTimeField()
    end = models.DateTimeField()
    group = models.CharField(max_length=40)
    is_drill = models.BooleanField()
    notified_at = models.DateTimeField(help_text="When it was first called.")
    alert = models.ForeignKey(Alert, models.PROTECT, null=True, related_name="+")
    # The latest request to acknowledge it.
    asked = models.ForeignKey(Escalation, models.PROTECT, null=True, related_name="+")
    acknowledged_at = models.DateTimeField(null=True, help_text="Cleared when a change asks more of the site.")
    # The latest of its `answers`.
    response = models.CharField(max_length=20, blank=True)
    response_kw = kw_field(null=True)
    response_note = models.TextField(blank=True)
    responded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    answered_at = models.DateTimeField(null=True, help_text="Cleared when a change asks more of the site.")
    is_declined = models.BooleanField(default=False, help_text="Declined for all of its time, so nothing is settled.")
    released_at = models.DateTimeField(null=True)
    lapsed_at = models.DateTimeField(null=True, help_text="When both sides were told that it has no contract.")
    # Of a voluntary call: the site's prices as the dispatcher last knew them, and the site's revision then.
    known_prices = ArrayField(models.DecimalField(max_digits=9, decimal_places=6), default=list)
    priced_revision = models.BigIntegerField(default=-1)

    objects = CallQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["event", "site"], condition=Q(released_at=None), name="called_once"),
            ExclusionConstraint(
                name="calls_do_not_overlap",
                condition=Q(released_at=None, is_drill=False),
                expressions=[
                    (OnlyThis("site_id"), RangeOperators.OVERLAPS),
                    (OnlyThisText("group"), RangeOperators.OVERLAPS),
                    (TimesUntil("start", "end"), RangeOperators.OVERLAPS),
                ],
            ),
        ]

    def __str__(self) -> str:
        return f"{self.event}, {self.site}"

    def get_absolute_url(self) -> str:
        return reverse("call", args=[self.pk])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def thread(self) -> str:
        return f"call:{self.pk}"

    @property
    def acknowledged_by(self) -> str:
        return str(self.responded_by or (self.asked.acknowledged_by if self.asked else ""))

    @property
    def buys_through(self) -> bool:
        """By its latest answer. A site that does not say it will shed in an economic interruption is buying through."""
        return self.event.rules.interruption == "economic" and self.response != SHED

    @property
    def needs_phoning(self) -> bool:
        return not self.acknowledged_at and self.asked is not None and self.asked.state == Escalation.State.PHONE

    def status_at(self, now: datetime) -> str:
        is_left_out = self.released_at and self.event.state != Event.State.CANCELLED
        if self.lapsed_at and not self.released_at:
            return "Lapsed"
        return "Released" if is_left_out else self.event.state_at(now).label

    @property
    def current_response(self) -> str:
        """Its answer to the call as it now is. Time added to a voluntary call starts with none."""
        is_new_request = self.event.rules.is_voluntary and not (self.answered_at or self.is_declined)
        return "" if is_new_request else self.response

    @property
    def response_label(self) -> str:
        return RESPONSE_LABELS.get(self.response, "")


class Answer(models.Model):
    """One of a site's answers to a call. Append-only. An acknowledgement is not one."""

    call = models.ForeignKey(Call, models.PROTECT, related_name="answers")
    # The event as the site had been told of it.
    event_revision = models.PositiveIntegerField()
    response = models.CharField(max_length=20)
    kw = kw_field(null=True)
    note = models.TextField(blank=True)
    answered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    answered_at = models.DateTimeField(
        null=True, help_text="Release 0.1.0 kept no time. Its answers govern throughout."
    )

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return RESPONSE_LABELS[self.response]

    @property
    def governs_from(self) -> datetime | None:
        """The next quarter hour. So one given before the start governs from the start."""
        return floor_to(self.answered_at) + QUARTER_HOUR if self.answered_at else None

    def governs(self, start: datetime) -> bool:
        return self.governs_from is None or self.governs_from <= start


class PeriodChange(models.Model):
    """A called site was told of another period: the event was extended, ended early or amended. Append-only."""

    call = models.ForeignKey(Call, models.PROTECT, related_name="period_changes")
    event_revision = models.PositiveIntegerField()
    changed_at = models.DateTimeField()
    old_start = models.DateTimeField()
    old_end = models.DateTimeField()
    start = models.DateTimeField()
    end = models.DateTimeField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Revision {self.event_revision} of {self.call}"

    @property
    def old_period(self) -> Period:
        return Period(self.old_start, self.old_end)

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


RESPONSE_LABELS = {
    "shed": "Will shed",
    "buy_through": "Buys through",
    "decline": "Declined",
    "force_majeure": "Force majeure",
}


class CalendarFeed(models.Model):
    """The secret in the address of a user's iCalendar feed. Only its hash is kept."""

    user = models.OneToOneField(User, models.PROTECT, related_name="calendar_feed")
    secret_hash = models.CharField(max_length=64, unique=True)

    def __str__(self) -> str:
        return f"Calendar of {self.user}"
