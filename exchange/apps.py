from django.apps import AppConfig


class ExchangeConfig(AppConfig):
    name = "exchange"

    def ready(self) -> None:
        # These need the models.
        from baselines.backtest import queries
        from exchange.event_days import event_days

        queries.EVENT_DAYS.append(event_days)
