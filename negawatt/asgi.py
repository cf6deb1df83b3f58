import os

from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "negawatt.settings")
http = get_asgi_application()

from channels.auth import AuthMiddlewareStack  # noqa: E402
from channels.routing import ProtocolTypeRouter, URLRouter  # noqa: E402

from negawatt.operations.guards import KnownCharset, SameOrigin  # noqa: E402
from negawatt.urls import websocket_urlpatterns  # noqa: E402

application = ProtocolTypeRouter(
    {"http": KnownCharset(http), "websocket": SameOrigin(AuthMiddlewareStack(URLRouter(websocket_urlpatterns)))}
)
