"""A short run of `bench faults`, which kills each kind of server once."""

import json
import subprocess
from collections import Counter

from benchmarks.faults import reckoning
from benchmarks.faults.clients import Told
from notifications.models import Delivery
from tests.stack.harness import RUN, user_environment


def test_every_promise_holds_while_each_kind_of_server_is_killed():
    settings = user_environment() | {"NEGAWATT_BENCH_KILLS": "5"}
    done = subprocess.run([RUN, "bench", "faults", "--json"], env=settings, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    assert (figures["broken"], len(figures["kills"]), figures["trades_without_valkey"]) == ({}, 5, 1)
    assert all(figures[name] for name in ("accepted", "bills", "statements", "mails", "meter_days")), figures


def test_the_reckoning_notices_what_is_lost_doubled_or_stuck(world, settings):
    settings.SMTP_URL = "smtp://127.0.0.1:9"
    world.foundry.accept(world.post(), request_key="refused")
    world.foundry.report("2025-07-01T00:00", "2025-07-02T00:00", 4)
    day = world.foundry.meter.channels.get().days.get().day
    told = Told(acceptances={"lost": {"id": 0, "kw": "1"}}, refused={"refused"}, ordered={0: "1.00"})
    told.kwh[world.foundry.meter.pk, day] = 97
    Delivery.objects.filter(pk=Delivery.objects.first().pk).update(state="sent")
    found = str(reckoning.broken_promises(told, Counter()))
    for words in ("was confirmed, and is stored as None", "is booked", "never arrived", "last sent", "and was not"):
        assert words in found
    assert reckoning.unfinished() == [f"{Delivery.objects.count() - 1} messages are unsent."]
