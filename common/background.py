"""Handing work to Celery. A sweep finds the same work later, so a lost hand-over only delays it."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from celery import current_app
from django.db import OperationalError, transaction

from common.connections import valkey

logger = logging.getLogger(__name__)
Job = TypeVar("Job")
_QUICKLY = {"socket_connect_timeout": valkey.PATIENCE_SECONDS, "socket_timeout": valkey.PATIENCE_SECONDS}
LULL_SECONDS = 1
# When the run of each sweep that this process has booked will start.
_booked: dict[str, float] = {}


def _send(task: str, *args: Any, **options: Any) -> None:
    if valkey.is_resting():
        return
    try:
        with current_app.connection_for_write(transport_options=_QUICKLY | {"max_retries": 0}) as connection:
            current_app.send_task(
                task, args, connection=connection, retry=False, ignore_result=True, declare=[], **options
            )
    except Exception as error:
        valkey.note_failure(error)


def hand_over(task: str, *args: Any) -> None:
    """Queue `task` once the current transaction has committed."""
    transaction.on_commit(lambda: _send(task, *args))


def wake(sweep: str) -> None:
    """Have a sweep run once the current transaction has committed. In a rush, many calls share one run.

    The first call starts it at once. The second books a run for the end of the lull, which serves all until then.
    """

    def send() -> None:
        if time.monotonic() < _booked.get(sweep, 0):
            return
        count = valkey.count(f"wake:{sweep}", LULL_SECONDS)
        if count == 2:
            _booked[sweep] = time.monotonic() + LULL_SECONDS
        if count in (1, 2):
            _send(sweep, countdown=LULL_SECONDS if count == 2 else None)

    transaction.on_commit(send)


def each_alone(work: Callable[[Job], object], jobs: Iterable[Job]) -> None:
    """Do every job of a sweep. One that fails is logged and tried again next time, and holds up no other."""
    for job in jobs:
        try:
            work(job)
        except OperationalError:
            raise
        except Exception:
            logger.exception("A sweep failed on %r", job)
