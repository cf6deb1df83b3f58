from celery import shared_task

from common.background import hand_over
from settlements.bills.operations import issuing, running
from settlements.events.operations import settling
from settlements.receivables.operations import late_charges


@shared_task
def settle_due() -> None:
    settling.settle_due()


@shared_task
def draft_bills() -> None:
    """One chunk, then to the back of the queue, so that other work gets its turn during a long run."""
    if running.draft_chunk():
        hand_over("settlements.tasks.draft_bills")


@shared_task
def review_bills() -> None:
    if running.queue_stale():
        hand_over("settlements.tasks.draft_bills")


@shared_task
def issue_bills() -> None:
    issuing.issue_due()


@shared_task
def sweep_receivables() -> None:
    late_charges.charge_due()
