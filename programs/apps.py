from django.apps import AppConfig

from programs.discovery import modules_named


class ProgramsConfig(AppConfig):
    name = "programs"

    def ready(self) -> None:
        from programs import registry  # It needs the models.

        modules_named("tasks")
        for module in modules_named("program"):
            registry.register(module.PROGRAM)
