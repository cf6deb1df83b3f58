"""Child processes that never outlive the process that started them."""

import contextlib
import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

from common.errors import Refused

# The watchdog reads from a pipe that only the parent holds. If the parent is killed outright, the pipe closes
# with no line written, and the watchdog stops the child.
_WATCHDOG = 'read -r _ || kill -s "$1" "$2"'


class Child:
    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        *,
        stop_signal: signal.Signals = signal.SIGTERM,
        orphan_signal: signal.Signals = signal.SIGKILL,
        log: Path | None = None,
        **options: Any,
    ) -> None:
        self.name = name
        self.log = log
        self._stop_signal = stop_signal
        self._asked = False
        # The same again, for one that has stopped.
        self.again = partial(
            Child, name, command, stop_signal=stop_signal, orphan_signal=orphan_signal, log=log, **options
        )
        with log.open("wb") if log else contextlib.nullcontext() as output:
            # In its own session, the child is spared Ctrl-C, so that the parent can stop the children in order.
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True, **options
            )
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "watchdog", orphan_signal.name.removeprefix("SIG"), str(self.process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    def failure(self, what: str) -> Refused:
        tail = "\n".join(self.log.read_text(errors="replace").splitlines()[-8:]) if self.log else ""
        return Refused(f"{self.name} {what}.\n{tail}".strip())

    def wait_until(self, ready: Callable[[], bool], seconds: float = 90) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            if not self.running:
                raise self.failure("stopped while starting")
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready within {seconds:.0f} seconds")
            time.sleep(0.05)

    def ask_to_stop(self) -> None:
        if not self._asked:
            self._asked = True
            self.process.send_signal(self._stop_signal)

    def stop(self, grace_seconds: float = 8) -> None:
        self.ask_to_stop()
        try:
            self.process.wait(grace_seconds)
        except subprocess.TimeoutExpired:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
        if self._watchdog.poll() is None:
            self._watchdog.communicate(b"\n")
