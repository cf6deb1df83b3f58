"""What the benchmarks share: peers, a throwaway database, and timing."""

import importlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from negawatt.servers import environment


def peer(module: str, requirement: str) -> Any:
    """A library to compare with. It is installed beside the product's packages, never among them."""
    folder = Path(sys.prefix) / "peers" / module
    if not (folder / "installed").exists():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--upgrade"]
        pins = Path(__file__).resolve().parents[1] / "requirements.txt"
        subprocess.run([*pip, "--constraint", pins, "--target", folder, requirement], stdout=sys.stderr, check=True)
        (folder / "installed").touch()
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    return importlib.import_module(module)


def setting(name: str, default: int) -> int:
    return int(os.environ.get(f"NEGAWATT_BENCH_{name}") or default)


@contextmanager
def database() -> Iterator[None]:
    """Embedded servers as `serve` runs them, with commits flushed to disk. Never those of DATABASE_URL."""
    for name in ("DATABASE_URL", "REDIS_URL"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory(prefix="negawatt-bench-") as folder, environment.connected(Path(folder)):
        environment.open_database(migrate=True)
        yield


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def alternate(*works: Callable[[], object], rounds: int) -> list[float]:
    """The median seconds of each, taking turns so that a busy moment slows all alike."""
    samples = [[seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]
