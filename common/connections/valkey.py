"""Asking Valkey from inside a request. Nothing there is needed, so a request never waits long for it."""

import logging
import time
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from django.conf import settings
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

logger = logging.getLogger(__name__)
Answer = TypeVar("Answer")
PATIENCE_SECONDS, REST_SECONDS = 1, 1
_rests_until = 0.0


@cache
def _client(url: str) -> Redis:
    waits = {"socket_timeout": PATIENCE_SECONDS, "socket_connect_timeout": PATIENCE_SECONDS}
    return Redis.from_url(url, retry=Retry(NoBackoff(), 0), max_connections=10_000, **waits)


def is_resting() -> bool:
    """After a failure it is left alone for a moment, so that a server which hangs slows few requests."""
    return time.monotonic() < _rests_until


def note_failure(error: Exception) -> None:
    global _rests_until
    _rests_until = time.monotonic() + REST_SECONDS
    logger.warning("Valkey is out of reach. Tasks wait for the next sweep, and pages catch up later: %r", error)


def ask(question: Callable[[Redis], Answer]) -> Answer | None:
    """None if it is out of reach."""
    if is_resting():
        return None
    try:
        return question(_client(settings.REDIS_URL))
    except (RedisError, OSError) as error:
        note_failure(error)
        return None


def count(name: str, seconds: int) -> int | None:
    """Add one to a counter that starts afresh `seconds` after its first count."""
    script = (
        "local n = redis.call('incr', KEYS[1]); if n == 1 then redis.call('expire', KEYS[1], ARGV[1]) end; return n"
    )
    return ask(lambda server: server.eval(script, 1, f"negawatt:{name}", seconds))
