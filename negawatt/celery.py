"""The Celery application, and the sweeps that the scheduler repeats."""

import os
import warnings
from collections.abc import Mapping

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "negawatt.settings")
# Django's checks import every page, which costs each process seconds at its start. The tests run them.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

# Tasks are JSON, never pickles, so Celery's warning about running as root does not apply.
warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")

SWEEPS_SECONDS = {
    "notifications.tasks.deliver_due": 5,
    "notifications.tasks.escalate_due": 3,
    "notifications.tasks.announce_approvals": 15,
    "exchange.tasks.take_up_acknowledgements": 2,
    "exchange.tasks.remind_of_commitments": 15,
    "settlements.tasks.settle_due": 3,
    "settlements.tasks.review_bills": 10,
    "settlements.tasks.issue_bills": 10,
    "settlements.tasks.sweep_receivables": 60,
    "exchange.tasks.advance_events": 3,
    "exchange.tasks.follow_contracts": 3,
    "exchange.tasks.watch_references": 5,
    "exchange.tasks.refresh_rooms": 10,
    "exchange.tasks.watch_targets": 3,
    "exchange.tasks.refresh_forecasts": 15,
    "exchange.tasks.send_openadr_callbacks": 2,
    "exchange.tasks.forget_old_callbacks": 3600,
    "exchange.tasks.announce_baselines": 10,
    "metering.tasks.work_on_uploads": 15,
    "exchange.tasks.publish_shapes": 20,
    "tariffs.tasks.remind_of_deadlines": 600,
    "negawatt.tasks.worker_heartbeat": 10,
    "negawatt.tasks.alert_worker_heartbeat": 10,
    "negawatt.tasks.apply_retention": 300,
    "negawatt.tasks.forget_expired_sessions": 3600,
}
# These have a queue and a worker of their own, so that they never wait behind a bill run or an import.
ALERT_TASKS = [
    "notifications.tasks.*",
    "exchange.tasks.advance_events",
    "exchange.tasks.watch_targets",
    "exchange.tasks.send_openadr_callbacks",
    "exchange.tasks.take_up_acknowledgements",
    "exchange.tasks.remind_of_commitments",
    "negawatt.tasks.alert_worker_heartbeat",
]


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def _keep_djangos_logging(**_: object) -> None:
    """With a receiver here, Celery sets up no logging of its own."""


app = Celery("negawatt")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.conf.task_routes = {task: {"queue": "alerts"} for task in ALERT_TASKS}
# Otherwise each new thread would start out with Celery's own unconfigured application.
app.set_default()


def schedule(sweeps_seconds: Mapping[str, int]) -> None:
    for task, seconds in sweeps_seconds.items():
        app.conf.beat_schedule[task] = {"task": task, "schedule": seconds, "options": {"expires": 4 * seconds}}
