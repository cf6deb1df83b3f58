from celery import shared_task

from tariffs import reminders


@shared_task
def remind_of_deadlines() -> None:
    reminders.remind_due()
