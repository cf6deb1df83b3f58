from celery import shared_task

from exchange import baseline_alerts, lapsing
from exchange.calls.operations import notices, repricing, sweep
from exchange.forecasts import operations as forecasts
from exchange.live import readouts, watching
from exchange.models import Event
from exchange.offers.queries import references
from exchange.openadr import callbacks, challenges
from exchange.shapes import operations


@shared_task
def publish_shapes() -> None:
    operations.publish_due()


@shared_task
def advance_events() -> None:
    sweep.advance_events()


@shared_task
def refresh_rooms() -> None:
    readouts.refresh_current()


@shared_task
def refresh_room(event_id: int) -> None:
    readouts.refresh_whole(Event.objects.get(pk=event_id))


@shared_task
def send_openadr_callbacks() -> None:
    challenges.sweep()
    callbacks.sweep()


@shared_task
def forget_old_callbacks() -> None:
    callbacks.forget_old()


@shared_task
def announce_baselines() -> None:
    baseline_alerts.announce_due()


@shared_task
def take_up_acknowledgements() -> None:
    notices.take_up_acknowledgements()


@shared_task
def remind_of_commitments() -> None:
    notices.remind_due()


@shared_task
def follow_contracts() -> None:
    lapsing.announce_due()
    repricing.announce_due()


@shared_task
def watch_references() -> None:
    references.watch()


@shared_task
def watch_targets() -> None:
    watching.watch()


@shared_task
def refresh_forecasts() -> None:
    forecasts.refresh_due()
