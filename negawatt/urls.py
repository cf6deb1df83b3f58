from typing import Any

from django.urls import include, path
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerView
from rest_framework.routers import SimpleRouter

import accounts.api
import baselines.backtest.api
import baselines.contracted.api
import exchange.api
import metering.api
import negawatt.retention.api
import negawatt.transfers.api
import notifications.api
import programs.api
import settlements.api
import tariffs.api
import tariffs.rates.api
from negawatt import views
from negawatt.home import views as home
from negawatt.operations import views as operations
from notifications.sockets import LiveConsumer

_APPS = (
    accounts,
    metering,
    notifications,
    baselines.backtest,
    baselines.contracted,
    tariffs,
    tariffs.rates,
    exchange,
    settlements,
    programs,
    negawatt.transfers,
    negawatt.retention,
)

router = SimpleRouter()
# Routes are tried in order, and the exchange's are the ones that come in a rush.
for app in sorted(_APPS, key=lambda app: app is not exchange):
    for prefix, endpoint in app.api.ENDPOINTS.items():
        router.register(prefix, programs.api.with_actions(prefix, endpoint), basename=f"api-{prefix}")

urlpatterns = [
    path("healthz", operations.alive, name="alive"),
    path("readyz", operations.ready, name="ready"),
    path("metrics", operations.metrics, name="metrics"),
    path("api/v1/", include(router.urls)),
    path("", home.home, name="home"),
    path("getting-started/", home.getting_started, name="checklist"),
    *(path("", include(f"{app.__name__}.urls")) for app in _APPS),
    path("demo/", include("negawatt.demo.urls")),
    path("api/v1/openapi.json", SpectacularJSONAPIView.as_view(), name="api-schema"),
    path("api/v1/docs/", SpectacularSwaggerView.as_view(url_name="api-schema"), name="api-docs"),
]
websocket_urlpatterns: list[Any] = [path("ws/live/", LiveConsumer.as_asgi(), name="live")]  # type: ignore[arg-type]

handler400, handler404, handler500 = views.bad_request, views.not_found, views.server_error
