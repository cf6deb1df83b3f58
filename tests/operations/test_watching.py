"""Health, metrics and logs."""

import json
import logging
import sys
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.urls import get_resolver, reverse
from prometheus_client.parser import text_string_to_metric_families

from accounts import clock
from accounts.operations import people
from common.connections import valkey
from negawatt.celery import SWEEPS_SECONDS, app
from negawatt.models import Heartbeat
from negawatt.operations import health, logs
from negawatt.operations.scheduler import Scheduler
from programs.registry import PROGRAMS
from tests.access.test_routes import every_route
from tests.world import at, browser_of


def scrape(client):
    text = client.get("/metrics", headers={"Authorization": "Bearer hush"}).text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    return {" ".join([each.name.removeprefix("negawatt_"), *each.labels.values()]): each.value for each in samples}


def test_the_metrics_show_late_alerts_held_settlements_and_silent_processes(world, client, settings):
    settings.METRICS_TOKEN, settings.SMTP_URL = "hush", "smtp://127.0.0.1:9"
    assert client.get("/metrics", headers={"Authorization": "Bearer wrong"}).status_code == 401
    assert scrape(client)["oldest_unsent_alert_seconds"] == 0
    world.settle(world.foundry.accept(world.post()), now="15:35")
    health.beat(Heartbeat.Process.SCHEDULER)
    valkey.ask(lambda server: server.pipeline().delete("alerts").rpush("alerts", "a", "b").execute())
    seen = scrape(client)
    valkey.ask(lambda server: server.delete("alerts"))
    assert round(seen["oldest_unsent_alert_seconds"] / 3600) == 5
    assert (seen["held_settlements"], seen["queue_depth alerts"], seen["valkey_up"]) == (1, 2, 1)
    assert seen["heartbeat_age_seconds scheduler"] < 60 < seen["heartbeat_age_seconds worker"]


def test_the_administrator_is_told_what_is_not_working(world, settings):
    def unwell():
        return [part.name for part in browser_of(world.administrator).get("/").context["health"] if not part.is_well]

    for process in Heartbeat.Process:
        health.beat(process)
    assert unwell() == []
    Heartbeat.objects.filter(process="alert_worker").update(at=clock.real_now() - timedelta(minutes=5))
    settings.SMTP_URL = "smtp://127.0.0.1:9"
    world.post()
    clock.move_to(at("10:40"))
    assert unwell() == ["Alert worker", "Outgoing messages"]


def test_it_is_ready_without_valkey(db, client, settings, tmp_path, monkeypatch):
    assert client.get("/readyz").json() == {"migrated": True, "valkey": True}
    monkeypatch.setattr(valkey, "REST_SECONDS", 0)
    settings.REDIS_URL = f"unix://{tmp_path}/gone"
    answer = client.get("/readyz")
    assert (answer.status_code, answer.json()["valkey"]) == (200, False)


def test_a_page_whose_session_cannot_be_read_is_answered_503(world, monkeypatch):
    browser = browser_of(world.dispatcher)
    browser.raise_request_exception = False

    def fail(_):
        raise OperationalError("gone")

    monkeypatch.setattr("django.contrib.sessions.backends.db.SessionStore.load", fail)
    answer = browser.get("/board/", headers={"Accept": "text/html"})
    assert (answer.status_code, answer["Retry-After"], "phone the dispatcher" in answer.text) == (503, "2", True)


SECRET = "k3Jx9-Qm_77aaBBccDDee0011"


def secret_paths():
    def takes(route):
        return set(route.pattern.converters) if hasattr(route.pattern, "converters") else set()

    routes = [route for route in every_route(get_resolver().url_patterns) if takes(route) & {"secret", "token", "code"}]
    return [reverse(route.name, args=[SECRET] * len(takes(route))) for route in routes]


@pytest.mark.parametrize("formatter", [logs.Text(), logs.Json()], ids=["text", "json"])
def test_no_secret_reaches_a_log(formatter, monkeypatch):
    monkeypatch.setenv("NEGAWATT_SECRET_KEY", f"key-{SECRET}")
    texts = [f"smtp://me:{SECRET}@host", f"redis://:{SECRET}@host", f"Bearer {SECRET}", f"nw_{SECRET}", f"key-{SECRET}"]
    texts += [
        f"?code={SECRET}&x=1",
        f"password={SECRET}",
        f"DETAIL: Failing row contains (1, {SECRET})",
        *secret_paths(),
    ]
    assert len(texts) >= 13
    for text in texts:
        try:
            raise ValueError(text)
        except ValueError:
            record = logging.LogRecord("any", logging.ERROR, "", 0, "It said %s", (text,), sys.exc_info())
        line = formatter.format(record)
        assert (SECRET in line, line.count("[hidden]") >= 2) == (False, True), text


def test_a_request_is_logged_by_its_route_and_user(world, client, caplog):
    offer, token = world.post(), people.create_token(world.dispatcher, name="test")[1]
    with caplog.at_level(logging.INFO, "negawatt.requests"):
        client.get(f"/api/v1/offers/{offer.pk}/", headers={"Authorization": f"Bearer {token}"})
    line = json.loads(logs.Json().format(caplog.records[-1]))
    expected = {"route": "api-offers-detail", "id": str(offer.pk), "status": 200, "user": world.dispatcher.pk}
    assert line.items() >= expected.items()


def test_a_scheduler_that_starts_runs_every_sweep_at_once():
    entries = Scheduler(app).schedule
    sweeps = set(SWEEPS_SECONDS).union(*(program.sweeps_seconds for program in PROGRAMS.values()))
    assert {name for name, entry in entries.items() if entry.is_due().is_due} == sweeps
    app.loader.import_default_modules()
    assert sweeps <= app.tasks.keys()
