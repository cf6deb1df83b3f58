from django.apps import AppConfig


class NegawattConfig(AppConfig):
    name = "negawatt"

    def ready(self) -> None:
        # Loaded here and not with the package, so that `negawatt calc` starts without Celery.
        from negawatt import celery
        from programs.registry import PROGRAMS

        celery.schedule(celery.SWEEPS_SECONDS)
        for program in PROGRAMS.values():
            celery.schedule(program.sweeps_seconds)
