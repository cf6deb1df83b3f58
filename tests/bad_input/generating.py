"""Requests that schemathesis makes up, awkward values that it would not, and the tally of a run of them."""

import json
from collections import Counter

import hypothesis
import requests
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.bad_input.effort import EXAMPLES, IS_LONG, SEED
from tests.bad_input.trials import trial

AWKWARD_TEXT = [
    *("", "²", "-1", "9" * 30, "1e999999", "1e-999999", "a\0b", "İ" * 5000),
    *("0001-01-01", "9999-12-31", "9999-12", "0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59-23:00"),
]
_OTHERS = ["\ud800", None, True, 0, 1.5, 2**31, 10**30, {"a": "\0"}, {"\0": 1}, [[]], "[" * 5000, '{"\\ud800": 1}']
AWKWARD_JSON = [*map(json.dumps, [*AWKWARD_TEXT, *_OTHERS]), "1e999", "9" * 5000, "[" * 5000 + "]" * 5000]


def cases_of(operation):
    """The first is the simplest request that the document allows. In a long run, later ones may also break it."""
    cases, modes = [], list(GenerationMode) if IS_LONG else [GenerationMode.POSITIVE]

    @hypothesis.seed(f"{SEED} {operation.label}")
    @hypothesis.settings(
        max_examples=EXAMPLES, phases=[hypothesis.Phase.generate], suppress_health_check=list(hypothesis.HealthCheck)
    )
    @hypothesis.given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes]))
    def collect(case):
        cases.append(case)

    collect()
    return cases


def with_ids(values, real):
    for name in values if isinstance(values, dict) else ():
        if (found := real(name)) is not None:
            values[name] = found


def each_replaced(value, new):
    """Copies of a JSON value, each with one of the values inside it replaced."""
    for key in value if isinstance(value, dict) else [0] if value and isinstance(value, list) else ():
        for inner in (new, *each_replaced(value[key], new)):
            yield value | {key: inner} if isinstance(value, dict) else [inner, *value[1:]]


def awkward_bodies(body):
    return [json.dumps(each).replace('"?"', value) for each in each_replaced(body, "?") for value in AWKWARD_JSON]


class Run:
    def __init__(self, url):
        self.url, self.session = url, requests.Session()
        self.session.trust_env = False  # No proxy.
        self.statuses, self.faults, self.tried, self.served = Counter(), {}, set(), set()

    def send_case(self, case, token, check, base=""):
        self.send(case.operation.label, token, check, **case.as_transport_kwargs(base_url=self.url + base))

    def send(self, label, token, check, **parts):
        """`check` gives the ways in which a response is outside the document."""
        parts["headers"] = dict(parts.get("headers", {})) | {"Authorization": f"Bearer {token}"}
        try:
            request = requests.Request(**parts).prepare()
            "".join(request.headers.values()).encode("latin-1")
        except (ValueError, TypeError, requests.RequestException):
            return  # HTTP cannot carry it.
        with trial() as watched:
            response = self.session.send(request, allow_redirects=False, timeout=60)
        self.statuses[response.status_code] += 1
        self.tried.add(label)
        if response.status_code < 300:
            self.served.add(label)
        for fault in [grave] if (grave := watched.fault(response.status_code)) else check(response):
            self.faults.setdefault(fault, f"{label}: {request.path_url:.200} {request.body!r:.300}")

    def finish(self):
        print(f"\n{len(self.served)} of {len(self.tried)} operations gave a 2xx.", end=" ")
        print(f"{self.statuses.total()} requests: {dict(sorted(self.statuses.items()))}")
        report = "\n".join(f"{fault} <- {sent}" for fault, sent in self.faults.items())
        assert not report, report
