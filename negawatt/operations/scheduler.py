import logging
import time
from typing import Any

from celery import beat
from django.db import DatabaseError, connection

from negawatt.models import Heartbeat
from negawatt.operations import health

logger = logging.getLogger(__name__)


class Scheduler(beat.Scheduler):  # type: ignore[misc]
    """Every scheduled task is a sweep that is safe to repeat. So it remembers nothing, and two can run at once."""

    _next_heartbeat = 0.0

    def setup_schedule(self) -> None:
        """All are due at once, since nobody knows when they last ran."""
        super().setup_schedule()
        for entry in self.schedule.values():
            entry.last_run_at -= entry.schedule.run_every

    def tick(self, *args: Any, **options: Any) -> Any:
        if time.monotonic() >= self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + health.HEARTBEAT_SECONDS
            try:
                health.beat(Heartbeat.Process.SCHEDULER)
            except DatabaseError as error:
                logger.warning("Could not record the scheduler's heartbeat: %s", error)
            finally:
                connection.close()
        return super().tick(*args, **options)
