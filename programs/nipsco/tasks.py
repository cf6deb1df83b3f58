from celery import shared_task

from programs.nipsco import penalties, weekly_invoices


@shared_task
def share_penalties() -> None:
    penalties.share_due()


@shared_task
def invoice_weeks() -> None:
    weekly_invoices.invoice_due()
