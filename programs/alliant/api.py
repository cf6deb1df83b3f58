from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import clock
from accounts.roles import STAFF
from common.endpoints import Endpoint
from programs.alliant import qualifying_runs
from programs.alliant.models import AlliantLevel
from tariffs.models import Enrolment


class RunSerializer(serializers.Serializer):
    node = serializers.CharField()
    threshold = serializers.DecimalField(None, 6)
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    notice_deadline = serializers.DateTimeField()
    sites = serializers.ListField(child=serializers.IntegerField())


class QualifyingRuns(Endpoint):
    """Runs of day-ahead prices, from tomorrow, for which an economic interruption may be called."""

    model, serializer_class, readers = Enrolment, RunSerializer, STAFF
    pagination_class = None

    def list(self, request: Request) -> Response:
        utility = self.user.utility
        rows = [
            {"node": each.node_name, "threshold": each.threshold, "start": run.start, "end": run.end}
            | {
                "notice_deadline": qualifying_runs.notice_deadline(run, utility),
                "sites": [c.site_id for c in each.contracts],
            }
            for each in qualifying_runs.outlooks(utility, clock.now())
            for run in each.runs
        ]
        return Response(RunSerializer(rows, many=True).data)


class AlliantLevelSerializer(serializers.ModelSerializer):
    class Meta:
        model = AlliantLevel
        fields = ["month", "weekday_kwh", "weekend_kwh", "on_peak_kw", "customer_kw", "coincident_kw", "kvarh"]


ENDPOINTS = {"qualifying-runs": QualifyingRuns}
