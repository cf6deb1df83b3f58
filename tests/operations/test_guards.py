"""The limits, the content policy, and what a deployment refuses to start without."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from django.urls import reverse

from accounts.operations import people
from negawatt.operations import guards
from tests.stack.harness import negawatt
from tests.world import api_of, browser_of

ROOT = Path(__file__).resolve().parents[2]
OUTSIDE = {
    "DATABASE_URL": "postgresql:///none",
    "REDIS_URL": "unix:///none",
    "NEGAWATT_SECRET_KEY": "0123456789abcdef" * 4,
}


@pytest.fixture
def seconds(monkeypatch):
    """The time that the limits see, which stands still."""
    now = [600_015]
    monkeypatch.setattr(guards, "time", SimpleNamespace(time=lambda: now[0]))
    return now


def test_past_the_rate_one_caller_is_refused_until_the_next_minute(world, settings, seconds):
    settings.REQUESTS_PER_MINUTE = 3
    busy, other = api_of(world.dispatcher), api_of(world.dispatcher)
    answers = [busy.get("/api/v1/offers/") for _ in range(4)]
    assert [each.status_code for each in answers] == [200, 200, 200, 429]
    assert (answers[-1]["Retry-After"], "3 requests in a minute" in answers[-1].json()["detail"]) == ("45", True)
    assert other.get("/api/v1/offers/").status_code == 200
    seconds[0] += 45
    assert busy.get("/api/v1/offers/").status_code == 200


def test_changing_a_header_or_a_cookie_does_not_escape_the_limit(world, settings, seconds, client):
    settings.REQUESTS_PER_MINUTE, seconds[0] = 3, 700_000
    secret = people.create_token(world.dispatcher, name="Busy")[1]
    browser = browser_of(world.analyst)
    ways = [
        lambda n: client.get(
            "/api/v1/offers/", headers={"Authorization": f"Bearer guess{n}", "Cookie": f"sessionid={n}"}
        ),
        lambda n: client.get("/api/v1/offers/", headers={"Authorization": f"Bearer {' ' * n}{secret}"}),
        lambda n: browser.get(reverse("tokens"), headers={"Authorization": str(n)}),
    ]
    assert [[ask(n).status_code == 429 for n in range(4)] for ask in ways] == [[False, False, False, True]] * 3


def test_probes_are_answered_under_any_host_and_pages_are_not(db, client, settings):
    settings.METRICS_TOKEN = "hush"
    headers = {"Host": "10.1.2.3:8000", "Authorization": "Bearer hush"}
    paths = ["/healthz", "/readyz", "/metrics", reverse("login")]
    assert [client.get(path, headers=headers).status_code for path in paths] == [200, 200, 200, 400]


def test_the_alert_rules_look_for_the_job_that_the_example_and_the_docs_name():
    (job,) = set(re.findall(r'job="(\w+)"', (ROOT / "deploy/alerts.yml").read_text()))
    assert f"job_name: {job}\n" in (ROOT / "deploy/prometheus.yml").read_text()
    assert f"job `{job}`" in (ROOT / "docs/operating.md").read_text()


def test_password_resets_have_a_lower_limit_by_address(db, client, seconds):
    statuses = []
    for n in range(guards.RESETS_PER_MINUTE + 1):
        client.cookies["sessionid"] = f"made-up-{n}"
        statuses.append(client.post(reverse("password_reset"), {"email": "a@test.example"}).status_code)
    assert statuses == [302] * guards.RESETS_PER_MINUTE + [429]


def test_pages_allow_scripts_only_from_their_own_files(db, client):
    policy = dict(
        part.strip().split(" ", 1) for part in client.get(reverse("login"))["Content-Security-Policy"].split(";")
    )
    assert (policy.get("script-src", policy["default-src"]), policy["frame-ancestors"]) == ("'self'", "'none'")


def test_an_unknown_host_name_is_told_how_to_add_it(db, client):
    assert "NEGAWATT_ALLOWED_HOSTS" in client.get("/", headers={"Host": "other.example"}).text


def test_djangos_deployment_checks_are_clean_behind_tls():
    checked = negawatt("manage", "check", "--deploy", NEGAWATT_URL="https://negawatt.example", **OUTSIDE)
    assert "no issues (0 silenced)" in checked.stdout, checked.stderr


@pytest.mark.parametrize(("key", "cause"), [("", "Set NEGAWATT_SECRET_KEY"), ("short", "32 characters")])
def test_a_process_has_no_default_secret_key(key, cause):
    assert cause in negawatt("web", status=2, **OUTSIDE | {"NEGAWATT_SECRET_KEY": key}).stderr


def test_every_setting_is_in_the_table_of_settings():
    sources = [path for folder in ROOT.glob("*/migrations") for path in folder.parent.rglob("*.py")]
    used = {name for path in sources for name in re.findall(r'"(NEGAWATT_[A-Z_]+)"', path.read_text())}
    listed = set(re.findall(r"^\| `(NEGAWATT_\w+)`", (ROOT / "docs/settings.md").read_text(), re.MULTILINE))
    assert used == listed
