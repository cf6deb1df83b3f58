from django.apps import AppConfig
from django.conf import settings


class NegawattConfig(AppConfig):
    name = "negawatt"

    def ready(self) -> None:
        # Loaded here and not with the package, so that `negawatt calc` starts without Celery.
        from negawatt import celery
        from programs.registry import PROGRAMS

        celery.schedule(celery.SWEEPS_SECONDS)
        if settings.DEMO:
            celery.schedule({"negawatt.tasks.report_demo_meters": 15})
        for program in PROGRAMS.values():
            celery.schedule(program.sweeps_seconds)
