"""How the installation is doing. It is all read from PostgreSQL and Valkey, so every web process says the same."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Min, QuerySet

from accounts import clock
from accounts.models import User
from common.connections import valkey
from negawatt.models import Heartbeat
from notifications.models import Delivery
from notifications.operations import gateway_health

Process = Heartbeat.Process
HEARTBEAT_SECONDS = 10
SILENT_SECONDS = 90
QUEUES = ("celery", "alerts")
_WITHOUT = {
    Process.SCHEDULER: "Without it nothing settles, escalates or is tried again.",
    Process.WORKER: "Without it nothing settles, no bill is drafted and no large file is read.",
    Process.ALERT_WORKER: "Without it no mail or page goes out.",
}


@dataclass(frozen=True)
class Part:
    name: str
    is_well: bool
    detail: str


def beat(process: Process) -> None:
    row = Heartbeat(process, clock.real_now())
    Heartbeat.objects.bulk_create([row], update_conflicts=True, update_fields=["at"], unique_fields=["process"])


def heartbeats() -> dict[str, datetime]:
    return dict(Heartbeat.objects.values_list("process", "at"))


def queue_depths() -> dict[str, int] | None:
    """None while Valkey is out of reach."""
    return valkey.ask(lambda server: {queue: server.llen(queue) for queue in QUEUES})


def oldest_unsent_seconds(deliveries: QuerySet[Delivery]) -> float:
    """One that waits for the end of a contact's quiet hours is not late, and is left out."""
    waiting = deliveries.filter(state=Delivery.State.WAITING).exclude(tries=0, due_at__gt=clock.real_now())
    oldest = waiting.aggregate(at=Min("alert__created_at"))["at"]
    return max((clock.now() - oldest).total_seconds(), 0) if oldest else 0


def _span(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"


def parts(user: User) -> list[Part]:
    """For an administrator, who sees the messages of their own utility only."""
    now = clock.real_now()
    seen = heartbeats()
    found = []
    for process in Process:
        silent_seconds = (now - seen[process]).total_seconds() if process in seen else None
        heard = "Not heard from yet." if silent_seconds is None else f"Last heard {_span(silent_seconds)} ago."
        is_well = silent_seconds is not None and silent_seconds < SILENT_SECONDS
        found.append(Part(process.label.capitalize(), is_well, "" if is_well else f"{heard} {_WITHOUT[process]}"))
    has_valkey = queue_depths() is not None
    without = "Valkey is out of reach. Offers can be posted and accepted, but alerts and settlements wait."
    late_seconds = oldest_unsent_seconds(Delivery.visible_to(user))
    troubles = [f"{each} is failing." for each in gateway_health.failing(user)]
    if late_seconds >= SILENT_SECONDS:
        troubles.append(f"The oldest has waited {_span(late_seconds)}.")
    return [
        *found,
        Part("Live updates", has_valkey, "" if has_valkey else without),
        Part("Outgoing messages", not troubles, " ".join(troubles)),
    ]
