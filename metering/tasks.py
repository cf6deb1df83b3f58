from celery import shared_task

from metering.imports import uploads


@shared_task
def work_on_uploads() -> None:
    uploads.work_on_uploads()
