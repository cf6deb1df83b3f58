from django.db import models

from accounts.models import Utility
from accounts.scoping import Scoped


class Heartbeat(models.Model):
    """When a background process last showed that it works, by the real clock. Any one of a kind will do."""

    class Process(models.TextChoices):
        SCHEDULER = "scheduler"
        WORKER = "worker"
        ALERT_WORKER = "alert_worker"

    process = models.CharField(max_length=20, choices=Process, primary_key=True)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.get_process_display()


class Retention(Scoped):
    """With no number of days, nothing is deleted."""

    utility = models.OneToOneField(Utility, models.PROTECT, related_name="retention")
    notice_days = models.PositiveIntegerField(null=True, help_text="For messages about events and offers.")
    other_days = models.PositiveIntegerField(null=True, help_text="For other messages, and for change notes.")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Retention of {self.utility}"

    @classmethod
    def of(cls, utility: Utility) -> "Retention":
        return cls.objects.filter(utility=utility).first() or cls(utility=utility)
