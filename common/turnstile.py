import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Turnstile:
    """Lets a few threads in at a time. It is for speed alone: if those inside are stuck, it opens for everyone."""

    def __init__(self, places: int, patience_seconds: float = 1) -> None:
        self._places = threading.Semaphore(places)
        self._patience_seconds = patience_seconds
        self._moved_at = 0.0

    @contextmanager
    def passing(self) -> Iterator[None]:
        while not (has_place := self._places.acquire(timeout=self._patience_seconds)):
            if time.monotonic() - self._moved_at >= self._patience_seconds:
                break
        try:
            yield
        finally:
            if has_place:
                self._moved_at = time.monotonic()
                self._places.release()
