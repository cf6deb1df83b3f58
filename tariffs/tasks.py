from celery import shared_task

from tariffs.contracts import reminders


@shared_task
def remind_of_deadlines() -> None:
    reminders.remind_due()
