from celery import shared_task

from programs.alliant import qualifying_runs


# A task keeps its released name, since a queue may hold it across an upgrade.
@shared_task(name="exchange.tasks.propose_runs")
def propose_runs() -> None:
    qualifying_runs.propose_runs()
