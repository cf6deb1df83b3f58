from django.db import models

from accounts.models import Site
from accounts.scoping import OfSite, Scoped
from common.db import kw_field, usd_field
from exchange.models import Call, Event
from tariffs.models import Enrolment


class Registration(OfSite):
    """How much of Tiers 2 and 3 is backed by procured capacity in a planning year. The rest is registered with MISO
    as a Load Modifying Resource. Append-only: a later entry stands from its first date."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="registrations")
    enrolment = models.ForeignKey(Enrolment, models.PROTECT, related_name="registrations")
    planning_year = models.PositiveSmallIntegerField(help_text="The year in which it begins, on June 1.")
    first_date = models.DateField()
    firm_tier2_kw = kw_field()
    firm_tier3_kw = kw_field()
    reason = models.TextField()

    class Meta:
        db_table = "exchange_registration"
        ordering = ["first_date", "pk"]

    def __str__(self) -> str:
        return f"{self.planning_year}/{self.planning_year + 1}"


class MisoPenalty(Scoped):
    """What MISO charged for one curtailment. Each customer's share is on its own settlement."""

    utility_path = "event__utility"

    event = models.OneToOneField(Event, models.PROTECT, related_name="miso_penalty")
    amount = usd_field()
    reference = models.TextField()
    reason = models.TextField(blank=True, help_text="Why it is passed on to customers that could not be judged.")
    sites = models.ManyToManyField(Site, blank=True, related_name="+", help_text="Not judged, and to bear a share.")
    # The sum of the settlements' versions when it was last shared out.
    shared_versions = models.PositiveIntegerField(default=0)

    class Meta:
        db_table = "settlements_misopenalty"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"MISO's penalty for {self.event}"


class PenaltyShare(models.Model):
    """One customer's part of MISO's penalty. A call with no row bears none."""

    call = models.OneToOneField(Call, models.PROTECT, related_name="penalty_share")
    amount = usd_field()

    def __str__(self) -> str:
        return f"{self.amount} of {self.call}"
