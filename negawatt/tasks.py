from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore

from negawatt.models import Heartbeat
from negawatt.operations import health


@shared_task
def worker_heartbeat() -> None:
    health.beat(Heartbeat.Process.WORKER)


@shared_task
def alert_worker_heartbeat() -> None:
    health.beat(Heartbeat.Process.ALERT_WORKER)


@shared_task
def forget_expired_sessions() -> None:
    SessionStore.clear_expired()
