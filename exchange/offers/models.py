from datetime import datetime
from decimal import Decimal

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site, User, Utility
from accounts.scoping import ALL_CUSTOMERS, OfSite, Scoped, Viewer
from common.db import kw_field
from common.rows import load
from common.times import Period
from exchange import in_force
from tariffs.models import Enrolment
from tariffs.rules.power_exchange.offers import DENIAL_GROUNDS


class Offer(Scoped):
    """The company's offer to buy load reduction, or, if it has a `site`, a customer's offer to sell it.

    All the utility's customers see its terms. Only its own customer sees who posted a customer offer.
    """

    customer_path = ALL_CUSTOMERS

    class Status(models.TextChoices):
        OPEN = "open"
        FULL = "full"
        ACCEPTED = "accepted"
        CLOSED = "closed"
        WITHDRAWN = "withdrawn"
        REJECTED = "rejected"

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="offers")
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="offers")
    price = models.DecimalField(max_digits=9, decimal_places=6, help_text="In $/kWh.")
    kw = kw_field()
    start = models.DateTimeField()
    end = models.DateTimeField()
    closes_at = models.DateTimeField()
    penalty = models.BooleanField()
    reference_intervals = ArrayField(models.DateTimeField(), size=2)
    posted_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    posted_at = models.DateTimeField()
    request_key = models.CharField(max_length=200, blank=True)
    # Both change only under the offer's lock.
    filled_kw = kw_field(default=0)
    acceptance_count = models.PositiveIntegerField(default=0)
    # The count at which the settling sweep last found that no acceptance lacked a settlement.
    swept_count = models.PositiveIntegerField(default=0)
    withdrawn_at = models.DateTimeField(null=True)
    rejected_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-start", "-pk"]
        indexes = [models.Index(fields=["utility", "end"], name="offers_by_end")]
        constraints = [
            models.CheckConstraint(condition=Q(filled_kw__gte=0, filled_kw__lte=F("kw")), name="offer_never_oversold"),
            models.CheckConstraint(condition=Q(kw__gt=0, price__gt=0), name="offer_amounts_positive"),
            models.CheckConstraint(
                condition=Q(posted_at__lt=F("closes_at"), closes_at__lte=F("start"), start__lt=F("end")),
                name="offer_times_in_order",
            ),
            models.UniqueConstraint(
                fields=["posted_by", "request_key"], condition=~Q(request_key=""), name="offer_posted_once"
            ),
        ]

    def __str__(self) -> str:
        return f"{'Customer' if self.site_id else 'Company'} offer {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("offer", args=[self.pk])

    @classmethod
    def find(cls, user: Viewer, pk: int) -> "Offer | None":
        found = load((Offer,), "FROM exchange_offer WHERE id = %s", [pk])
        return Offer._if_visible_to(found[0][0], user) if found else None

    @classmethod
    def running(cls, user: User, now: datetime) -> models.QuerySet["Offer"]:
        """Those that are open or full. A full one stays on the board, because a denial can free its kW."""
        rows = cls.visible_to(user).filter(end__gt=now, closes_at__gt=now, withdrawn_at=None, rejected_at=None)
        return rows.filter(Q(site=None) | Q(filled_kw=0)).select_related("site__customer").order_by("closes_at", "pk")

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def remaining_kw(self) -> Decimal:
        return self.kw - self.filled_kw

    def status_at(self, now: datetime) -> "Offer.Status":
        if self.withdrawn_at or self.rejected_at:
            return self.Status.WITHDRAWN if self.withdrawn_at else self.Status.REJECTED
        if self.site_id and self.filled_kw:
            return self.Status.ACCEPTED
        if now >= self.closes_at:
            return self.Status.CLOSED
        return self.Status.OPEN if self.remaining_kw else self.Status.FULL

    def site_seen_by(self, user: User) -> Site | None:
        return self.site if self.site and (user.is_utility_staff or user.serves(self.site.customer_id)) else None

    def is_of_side(self, user: User) -> bool:
        """Whether it was posted by this user's side: the company, or their own customer."""
        return user.serves(self.site.customer_id) if self.site else user.is_utility_staff


class AcceptanceQuerySet(models.QuerySet["Acceptance"]):
    def standing(self) -> "AcceptanceQuerySet":
        return self.filter(denied_at=None)

    def during(self, period: Period) -> "AcceptanceQuerySet":
        """Those that overlap `period` and have not lapsed."""
        rows = self.standing().filter(
            in_force.at_start("offer__start"), offer__start__lt=period.end, offer__end__gt=period.start
        )
        return rows.select_related("offer").order_by("pk")


class Acceptance(OfSite):
    """A site's commitment to reduce load. Ids are given under the site's lock, so they are its order of acceptance."""

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="acceptances")
    site = models.ForeignKey(Site, models.PROTECT, related_name="acceptances")
    # The contract at the time. Each interval is judged under that of its own day.
    enrolment = models.ForeignKey(Enrolment, models.PROTECT)
    sequence = models.PositiveIntegerField(help_text="Its place in the offer's queue, from 1.")
    requested_kw = kw_field()
    kw = kw_field(help_text="The nomination that was granted.")
    accepted_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    accepted_at = models.DateTimeField()
    request_key = models.CharField(max_length=200, blank=True)
    denied_at = models.DateTimeField(null=True)
    denial_ground = models.CharField(max_length=20, choices=DENIAL_GROUNDS, blank=True)
    denial_reason = models.TextField(blank=True)
    lapsed_at = models.DateTimeField(null=True, help_text="When both sides were told that it has no contract.")
    # The site's revision when its reference intervals were last looked at for raised load.
    watched_revision = models.BigIntegerField(null=True)

    objects = AcceptanceQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["offer", "sequence"], name="one_place_in_the_queue"),
            models.UniqueConstraint(
                fields=["offer", "accepted_by", "request_key"], condition=~Q(request_key=""), name="accepted_once"
            ),
            models.CheckConstraint(condition=Q(kw__gt=0, kw__lte=F("requested_kw")), name="grant_within_request"),
            models.CheckConstraint(
                condition=Q(denied_at=None, denial_ground="") | Q(denied_at__isnull=False) & ~Q(denial_ground=""),
                name="denial_has_a_ground",
            ),
        ]

    def __str__(self) -> str:
        return f"Acceptance {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("acceptance", args=[self.pk])

    @property
    def period(self) -> Period:
        return self.offer.period

    @property
    def thread(self) -> str:
        return f"acceptance:{self.pk}"

    def status_at(self, now: datetime) -> str:
        if self.denied_at:
            return "Denied"
        if self.lapsed_at:
            return "Lapsed"
        return "Upcoming" if now < self.offer.start else "Under way" if now < self.offer.end else "Ended"
