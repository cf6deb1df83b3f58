from django.apps import AppConfig


class SettlementsConfig(AppConfig):
    name = "settlements"

    def ready(self) -> None:
        # These need the models.
        from exchange.planning import past
        from settlements.events.queries import outcomes

        past.SOURCES.append(outcomes.of_calls)
