from django.db import models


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
