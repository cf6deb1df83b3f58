from django.urls import include, path, re_path

from exchange.openadr import views, vtn
from exchange.openadr.credentials import PATH
from exchange.openadr.models import OpenAdrObject

_KINDS = {kind.lower(): {"kind": kind} for kind in OpenAdrObject.Kind.values}
_PROTOCOL = [
    path("auth/server", vtn.auth_server, name="vtn-auth-server"),
    path("auth/token", vtn.auth_token, name="vtn-auth-token"),
    path("notifiers", vtn.notifiers, name="vtn-notifiers"),
    *(path(f"{name}s", vtn.collection, kind, name=f"vtn-{name}s") for name, kind in _KINDS.items()),
    *(path(f"{name}s/<str:key>", vtn.member, kind, name=f"vtn-{name}") for name, kind in _KINDS.items()),
    # A path converter would stop at a line break.
    re_path(r"^(?P<rest>[\s\S]+)", vtn.unknown, name="vtn-unknown"),
]

urlpatterns = [
    path("sites/<int:pk>/openadr/", views.site_openadr, name="site-openadr"),
    path("sites/<int:pk>/openadr/new/", views.new_client, name="openadr-new"),
    path("sites/<int:pk>/openadr/billing/", views.bill_from_reports, name="openadr-billing"),
    path("openadr/<int:pk>/revoke/", views.revoke_client, name="openadr-revoke"),
    path(f"{PATH}/", include(_PROTOCOL)),
    re_path(r"^openadr3/(?P<rest>[\s\S]+)", vtn.other_version, name="vtn-other-version"),
    path("openadr/subscriptions/", views.subscriptions, name="subscriptions"),
]
