"""Proof of notice: every attempt, phone call and acknowledgement of some threads of alerts, in order of time."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from notifications.models import Alert, Delivery


@dataclass(frozen=True)
class Entry:
    at: datetime
    thread: str
    alert: str
    who: str
    how: str
    outcome: str
    answer: str = ""
    path: str | None = None


def entries(threads: Collection[str]) -> list[Entry]:
    alerts = Alert.objects.filter(thread__in=threads).select_related("escalation")
    found = []
    for alert in alerts.prefetch_related("deliveries__attempts", "deliveries__gateway", "escalation__phone_calls__by"):
        about = (alert.thread, alert.subject)
        for delivery in alert.deliveries.all():
            who = delivery.recipient
            how = f"{delivery.gateway or delivery.get_transport_display()}: {delivery.address}"
            attempts = delivery.attempts.all()
            path = delivery.get_absolute_url()
            found += [
                Entry(each.at, *about, who, how, "Sent" if each.succeeded else "Failed", each.answer, path)
                for each in attempts
            ]
            if delivery.state not in (Delivery.State.SENT, Delivery.State.FAILED):
                last_at = delivery.overtaken_at or max((each.at for each in attempts), default=delivery.written_at)
                found.append(Entry(last_at, *about, who, how, delivery.get_state_display(), "", path))
        if escalation := getattr(alert, "escalation", None):
            if escalation.phone_asked_at:
                found.append(Entry(escalation.phone_asked_at, *about, "The dispatcher", "", "Asked to phone"))
            for call in escalation.phone_calls.all():
                outcome = "Reached" if call.was_reached else "No answer"
                found.append(Entry(call.at, *about, call.person, f"Phoned by {call.by}", outcome, call.note))
            if escalation.acknowledged_at:
                found.append(Entry(escalation.acknowledged_at, *about, escalation.acknowledged_by, "", "Acknowledged"))
    return sorted(found, key=lambda entry: entry.at)
