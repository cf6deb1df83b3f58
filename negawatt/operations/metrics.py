"""Prometheus gauges for the whole installation. No process keeps a count of its own, so any one can be scraped."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.db.models import Count
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from accounts import clock
from metering.models import Upload
from negawatt.operations import health
from notifications.models import Delivery, GatewayHealth
from settlements.bills.models import BillingPeriod
from settlements.events.models import Settlement


def _labelled_gauge(name: str, about: str, label: str, values: Mapping[Any, float]) -> Gauge:
    gauge = Gauge(f"negawatt_{name}", about, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def _counts(model: type[Delivery | BillingPeriod | Upload], *states: str) -> dict[str, int]:
    counted = model.objects.filter(state__in=states).order_by().values_list("state").annotate(Count("pk"))
    return dict.fromkeys(states, 0) | dict(counted)


class Gauges(Collector):
    def collect(self) -> Iterator[Gauge]:
        now = clock.real_now()
        seen = health.heartbeats()
        depths = health.queue_depths()
        ages = {each: (now - seen[each]).total_seconds() if each in seen else float("inf") for each in health.Process}
        late_seconds = health.oldest_unsent_seconds(Delivery.objects.all())
        held = Settlement.objects.filter(state=Settlement.State.HELD).count()
        yield Gauge("negawatt_oldest_unsent_alert_seconds", "Age of the oldest alert still to be sent.", late_seconds)
        yield _labelled_gauge(
            "deliveries", "Messages that wait or have failed.", "state", _counts(Delivery, "waiting", "failed")
        )
        failing = GatewayHealth.objects.exclude(fault="").exclude(gateway__is_active=False).count()
        yield Gauge("negawatt_failing_gateways", "Gateways that are taking no messages.", failing)
        yield Gauge("negawatt_valkey_up", "Whether Valkey answers.", depths is not None)
        yield _labelled_gauge("queue_depth", "Tasks that wait for a worker.", "queue", depths or {})
        yield _labelled_gauge("heartbeat_age_seconds", "Since a process of this kind was last heard.", "process", ages)
        yield Gauge("negawatt_held_settlements", "Settlements held for readings or a decision.", held)
        yield _labelled_gauge(
            "billing_periods", "Bills not yet drafted.", "state", _counts(BillingPeriod, "queued", "held")
        )
        yield _labelled_gauge(
            "uploads", "Files that a worker is to finish.", "state", _counts(Upload, "reading", "importing")
        )
