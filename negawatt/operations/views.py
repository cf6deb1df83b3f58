"""Routes for load balancers and monitors."""

from django.conf import settings
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from negawatt.operations import health
from negawatt.operations.metrics import Gauges

_was_migrated = False


@csrf_exempt
def alive(request: HttpRequest) -> HttpResponse:
    return HttpResponse("ok", content_type="text/plain")


@csrf_exempt
@never_cache
def ready(request: HttpRequest) -> HttpResponse:
    """It is ready without Valkey too: offers can still be posted and accepted."""
    global _was_migrated
    connection.ensure_connection()
    if not _was_migrated:
        executor = MigrationExecutor(connection)
        _was_migrated = not executor.migration_plan(executor.loader.graph.leaf_nodes())
    state = {"migrated": _was_migrated, "valkey": health.queue_depths() is not None}
    return JsonResponse(state, status=200 if _was_migrated else 503)


@csrf_exempt
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    if not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"):
        refusal = "Send the value of NEGAWATT_METRICS_TOKEN as a bearer token."
        return HttpResponse(refusal, status=401, content_type="text/plain", headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(Gauges()), content_type=CONTENT_TYPE_LATEST)
