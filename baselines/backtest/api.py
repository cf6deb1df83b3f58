from typing import Any

from rest_framework import serializers

from accounts.models import Site
from accounts.roles import EVERYONE
from baselines.backtest import queries
from baselines.backtest.forms import BacktestForm
from baselines.methods.backtest import report
from common.endpoints import Endpoint, operation


class MethodScoreSerializer(serializers.Serializer):
    code = serializers.CharField()
    title = serializers.CharField()
    error_percent = serializers.DecimalField(None, 2, help_text="Relative RMS error.")
    bias_percent = serializers.DecimalField(None, 2, help_text="Positive if the baseline was above the load.")
    power_exchange_usd = serializers.DecimalField(None, 2, help_text="Paid for doing nothing, over all the days.")
    dollars_for_power_usd = serializers.DecimalField(None, 2, help_text="Paid for doing nothing, over all the days.")
    coverage_percent = serializers.DecimalField(
        None, 2, required=False, help_text="Of the forecast alone: the share of readings inside its band."
    )


class BacktestResultSerializer(serializers.Serializer):
    start = serializers.CharField()
    end = serializers.CharField()
    notice_minutes = serializers.IntegerField()
    price = serializers.CharField()
    nomination_kw = serializers.CharField(allow_null=True)
    days = serializers.ListField(child=serializers.DateField())
    left_out = serializers.DictField(child=serializers.IntegerField(), help_text="Business days, by reason.")
    mean_load_kw = serializers.DecimalField(None, 3)
    methods = MethodScoreSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField())
    negotiate = serializers.BooleanField(help_text="Whether a Negotiated Load Shape would serve better.")
    advice = serializers.CharField()
    suggested_shape_kw = serializers.ListField(child=serializers.DecimalField(None, 1))


class Backtests(Endpoint):
    """Pretend events on a site's past days, and score each baseline method. Nothing is stored."""

    model, serializer_class = Site, BacktestResultSerializer

    @operation(EVERYONE, BacktestForm)
    def create(self, **values: Any) -> dict[str, Any]:
        return report.as_json(queries.backtest_site(**values))


ENDPOINTS = {"backtests": Backtests}
