from celery import shared_task
from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore

from negawatt.demo import meters
from negawatt.models import Heartbeat
from negawatt.operations import health
from negawatt.retention import operations as retention


@shared_task
def worker_heartbeat() -> None:
    health.beat(Heartbeat.Process.WORKER)


@shared_task
def alert_worker_heartbeat() -> None:
    health.beat(Heartbeat.Process.ALERT_WORKER)


@shared_task
def forget_expired_sessions() -> None:
    SessionStore.clear_expired()


@shared_task
def apply_retention() -> None:
    retention.delete_expired()


@shared_task
def report_demo_meters() -> None:
    if settings.DEMO:
        meters.keep_reporting()
