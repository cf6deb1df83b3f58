from celery import shared_task

from programs.otter_tail import day_prices


# A task keeps its released name, since a queue may hold it across an upgrade.
@shared_task(name="tariffs.tasks.alert_to_prices")
def alert_to_prices() -> None:
    day_prices.alert_due()
