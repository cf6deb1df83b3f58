"""Seeded damage to valid files, and a child process in which to read them under caps."""

import io
import multiprocessing
import os
import re
import resource
import signal
import zipfile
from pathlib import Path

from common.errors import Refused
from tests.bad_input.trials import describe

MOST_BYTES, MOST_SECONDS = 2**30, 5
_NUMBERS = (
    "0 -1 1 2 13 25 32 61 0.0000001 -0.0 99999999 999999999999 2147483648 9223372036854775808 1e30 1e-30 1e999999 "
    "1e-999999 1e99999999999999999999 nan inf -inf 0x10 ٣ ² 1900 9999 0001"
)
_VALUES = (
    'true null [] {} [[]] [0] [{}] "" "x" "\\u0000" "\\ud800" "1e999999" "NaN" 14:00:00 0001-01-01 9999-12-31 '
    "0001-01-01T00:00:00 9999-12-31T23:59:59-23:59 2025-03-09T02:30:00 2025-11-02T01:30:00 2000-01-01T00:00:00 "
    "2099-01-01T00:00:00 2025-07-15T14:00:01"
)
NUMBERS = [*_NUMBERS.encode().split(), b"9" * 5000]
VALUES = [*NUMBERS, *_VALUES.encode().split(), b"[" * 2000]
SCRAPS = [b"", b"\0", b'"', b",", b";", b"\t", b"\r", b"\n", b"<", b"&", b"\xff\xfe", b"\xef\xbb\xbf", b"," * 6000]


def _swap(pattern, choices):
    def change(data, random):
        if not (found := list(re.finditer(pattern, data))):
            return data
        one = random.choice(found)
        return data[: one.start()] + random.choice(choices or found[0].re.findall(data)) + data[one.end() :]

    return change


def _lines(data, random):
    lines = data.splitlines(keepends=True) or [b""]
    line = lines.pop(random.randrange(len(lines)))
    lines.insert(random.randint(0, len(lines)), line * random.choice([0, 0, 1, 2, 50]))
    return b"".join(lines)


def _bytes(data, random):
    at = random.randint(0, len(data))
    scrap = random.choice([*SCRAPS, random.randbytes(1), random.randbytes(4)])
    return data[:at] + scrap + data[at + random.choice([0, 1, len(scrap), 20, len(data)]) :]


_CHANGES = [
    _lines,
    _bytes,
    _swap(rb"\d+", NUMBERS),
    _swap(rb"\d+", None),
    _swap(rb"[A-Za-z_]+", None),
    # A whole value of TOML or JSON, a cell, or the text of an element.
    *[_swap(rb"(?:(?<== )|(?<=: )|(?<=[,>]))[^,<\n}\]]+", VALUES)] * 2,
    *[_swap(rb'(?:(?<== )|(?<=: ))"?-?[\d.]+"?(?![\d:-])', NUMBERS)] * 2,
]


def mutated(data, random):
    """Damage to an archive's bytes seldom gets past its checksums, so mostly a member is changed."""
    if data.startswith(b"PK") and random.random() < 0.8:
        source, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
        names = source.namelist()
        chosen = random.choice(names + [name for name in names if "sheet" in name] * 6)
        with zipfile.ZipFile(packed, "w") as archive:
            for name in names:
                archive.writestr(name, mutated(source.read(name), random) if name == chosen else source.read(name))
        return packed.getvalue()
    for _ in range(random.choice([1, 1, 1, 2, 4])):
        data = random.choice(_CHANGES)(data, random)
    return data


def _outcome(read, data):
    try:
        read(data)
    except Exception as error:
        if not isinstance(error, Refused):
            return describe(error)
        # The readers' last resort turns a crash into a refusal, and leaves it attached.
        hidden = error.__context__ if isinstance(error.__context__, MemoryError) else error.__cause__
        return describe(hidden) if hidden else "refused"
    return "read"


def _spent_by_children():
    return os.times().children_user + os.times().children_system


def _work(read, inputs, pipe, seconds):
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + MOST_BYTES, in_use + MOST_BYTES))
    for data in inputs:
        # With no handler the signal ends the process, even inside a C library. It counts processor time only.
        signal.setitimer(signal.ITIMER_PROF, seconds)
        before, outcome = _spent_by_children(), _outcome(read, data)
        pipe.send(outcome if _spent_by_children() - before < seconds else "too slow")


def outcomes(read, inputs, seconds=MOST_SECONDS):
    """For each input: "read", "refused", or what went wrong."""
    context, found = multiprocessing.get_context("fork"), []
    while len(found) < len(inputs):
        ours, theirs = context.Pipe(duplex=False)
        child = context.Process(target=_work, args=(read, inputs[len(found) :], theirs, seconds), daemon=True)
        child.start()
        theirs.close()
        try:
            while len(found) < len(inputs):
                found.append(ours.recv())
        except EOFError:
            child.join()
            found.append("too slow" if child.exitcode == -signal.SIGPROF else f"died with {child.exitcode}")
        child.join()
    return found
