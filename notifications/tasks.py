from celery import shared_task

from notifications import approval_alerts
from notifications.operations import escalating, sending


@shared_task
def deliver_due() -> None:
    sending.start_lanes()


@shared_task
def escalate_due() -> None:
    escalating.escalate_due()


@shared_task
def announce_approvals() -> None:
    approval_alerts.announce_due()
