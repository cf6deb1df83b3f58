"""Django's settings. All that differs between installations comes from the environment: see docs/settings.md."""

import importlib.util
import os
import ssl
import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import dj_database_url

from common.errors import Refused

_PACKAGE = Path(__file__).resolve().parent
_env = os.environ.get


def _number(name: str, default: int) -> int:
    text = _env(name) or str(default)
    if not text.isdecimal() or not int(text):
        raise Refused(f"{name} must be a whole number above zero, not {text!r}.")
    return int(text)


SECRET_KEY = _env("NEGAWATT_SECRET_KEY", "")
ENCRYPTION_KEYS = _env("NEGAWATT_ENCRYPTION_KEYS", "").split()
if any(len(key) < 32 for key in ENCRYPTION_KEYS):
    raise Refused("Each of NEGAWATT_ENCRYPTION_KEYS needs 32 characters or more. Try `openssl rand -hex 32`.")
DEBUG = _env("NEGAWATT_DEBUG") == "1"
DEMO = _env("NEGAWATT_DEMO") == "1"
CLOCK_CAN_MOVE = DEMO

# Links in mail are built on this, never on a request's Host header.
PUBLIC_URL = _env("NEGAWATT_URL", "http://127.0.0.1:8000").rstrip("/")
_public = urlsplit(PUBLIC_URL)
ALLOWED_HOSTS = [_public.hostname or "", "127.0.0.1", "localhost", *_env("NEGAWATT_ALLOWED_HOSTS", "").split()]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
# Negawatt speaks plain HTTP, so an https address means that a proxy stands in front, whose headers are believed.
BEHIND_PROXY = _public.scheme == "https"
if BEHIND_PROXY:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = ["^(healthz|readyz|metrics)$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
METRICS_TOKEN = _env("NEGAWATT_METRICS_TOKEN", "")
REQUESTS_PER_MINUTE = _number("NEGAWATT_REQUESTS_PER_MINUTE", 12_000)
DATA_UPLOAD_MAX_MEMORY_SIZE = 16 * 2**20
# A call to every site of a large utility has a field for each.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000

INSTALLED_APPS = [
    "programs",
    "negawatt",
    "settlements",
    "exchange",
    "tariffs",
    "baselines",
    "notifications",
    "metering",
    "accounts",
    "common",
    "daphne",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.postgres",
    "django.forms",
    "axes",
    "django_htmx",
    "django_otp.plugins.otp_static",  # Only for its migrations: release 0.1.0 kept recovery codes in it.
    "django_otp.plugins.otp_totp",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "negawatt.operations.guards.ProbeHostMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "negawatt.operations.guards.ContentPolicyMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "negawatt.operations.logs.RequestLogMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "negawatt.operations.guards.RateLimitMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "accounts.middleware.LocalTimeMiddleware",
    "common.middleware.DatabaseBusyMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "negawatt.urls"
ASGI_APPLICATION = "negawatt.asgi.application"
TEST_RUNNER = "negawatt.testrunner.PytestRunner"

DATABASES = {"default": dj_database_url.parse(_env("DATABASE_URL") or "postgresql:///negawatt")}
DATABASES["default"]["ENGINE"] = "common.postgres"
DATABASES["default"].setdefault("OPTIONS", {})
DATABASES["default"]["OPTIONS"] |= {
    "pool": {"min_size": 1, "max_size": _number("NEGAWATT_DATABASE_CONNECTIONS", 20)},
    "prepare_threshold": 0,  # Only `common.db.fetch` binds on the server, so only its statements are kept there.
    "connect_timeout": 3,
    # Each side soon notices that the other's machine has vanished, so nobody waits on it or on its locks.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
    # A request waits for a lock this long at most, then is answered 503.
    "options": "-c lock_timeout=30s -c tcp_keepalives_idle=10 -c tcp_keepalives_interval=5"
    # Planning, or compiling, would take longer than running what is prepared.
    " -c jit=off -c plan_cache_mode=force_generic_plan",
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

REDIS_URL = _env("REDIS_URL") or "redis://127.0.0.1:6379/0"
CHANNEL_PREFIX = "negawatt"
CHANNEL_LAYERS = {
    "default": {
        # The other Redis layer drops idle sockets, and fails some of many simultaneous connects.
        "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
        "CONFIG": {"hosts": [{"address": REDIS_URL, "socket_timeout": None}], "prefix": CHANNEL_PREFIX},
    }
}
CELERY_BROKER_URL = REDIS_URL.replace("unix://", "redis+socket://", 1)
if REDIS_URL.startswith("rediss://"):
    # Celery's own default is to take any certificate. The address can add options such as ssl_ca_certs.
    _options = {name: value for name, value in parse_qsl(urlsplit(REDIS_URL).query) if name.startswith("ssl_")}
    _is_checked = _options.get("ssl_cert_reqs", "").lower() not in ("none", "cert_none")
    CELERY_BROKER_URL = urlsplit(REDIS_URL)._replace(query="").geturl()
    CELERY_BROKER_USE_SSL = _options | {
        "ssl_cert_reqs": ssl.CERT_REQUIRED if _is_checked else ssl.CERT_NONE,
        "ssl_check_hostname": _is_checked and _options.get("ssl_check_hostname", "").lower() != "false",
    }
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_IGNORE_RESULT, CELERY_RESULT_EXPIRES = True, None
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BROKER_TRANSPORT_OPTIONS = {"interval_max": 2}
CELERY_BEAT_SCHEDULER = "negawatt.operations.scheduler:Scheduler"

# Django's mail, such as invitations, goes through the outbox too.
EMAIL_BACKEND = "notifications.backend.OutboxBackend"
SMTP_URL = _env("NEGAWATT_SMTP_URL", "")
SMTP_PER_MINUTE = _number("NEGAWATT_SMTP_PER_MINUTE", 1) if _env("NEGAWATT_SMTP_PER_MINUTE") else None
DEFAULT_FROM_EMAIL = _env("NEGAWATT_MAIL_FROM", "Negawatt <negawatt@localhost>")
# Private networks that customers' webhooks may reach all the same, such as 10.20.0.0/16.
OPEN_NETWORKS = _env("NEGAWATT_OPEN_NETWORKS", "").split()
# How long a worker may hold a delivery before another takes it for dead. A slow send renews it.
CLAIM_SECONDS = _number("NEGAWATT_CLAIM_SECONDS", 150)
OPENADR_STRICT_CALLBACKS = _env("NEGAWATT_OPENADR_STRICT_CALLBACKS") == "1"
RETRY_WAITS_SECONDS = [5, 15, 30, 60, 120, 300, 600, 1800, 3600]

AUTH_USER_MODEL = "accounts.User"
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
# Counted by username and address together, so that a stranger cannot lock a dispatcher out on a hot afternoon.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_USERNAME_CALLABLE = "accounts.operations.people.attempted_username"
AXES_FAILURE_LIMIT, AXES_COOLOFF_TIME = 10, timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_ENABLE_ADMIN = AXES_VERBOSE = False
AXES_LOCKOUT_TEMPLATE = "registration/locked_out.html"
OTP_TOTP_ISSUER = "Negawatt"
OIDC_ISSUER = _env("NEGAWATT_OIDC_ISSUER", "")
OIDC_CLIENT_ID = _env("NEGAWATT_OIDC_CLIENT_ID", "")
OIDC_CLIENT_SECRET = _env("NEGAWATT_OIDC_CLIENT_SECRET", "")
OIDC_NAME = _env("NEGAWATT_OIDC_NAME") or urlsplit(OIDC_ISSUER).hostname
PASSWORD_LEAST_CHARACTERS = 10
AUTH_PASSWORD_VALIDATORS: list[dict[str, Any]] = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": PASSWORD_LEAST_CHARACTERS},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]

TIME_ZONE = "UTC"
USE_I18N = False
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A wheel carries the templates inside the package.
        "DIRS": [_PACKAGE / "templates", _PACKAGE.parent / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "negawatt.navigation.frame",
            ],
            "builtins": [
                "common.templatetags.formats",
                "accounts.templatetags.links",
                "programs.templatetags.program_parts",
                "django.templatetags.static",
            ],
        },
    }
]
FORM_RENDERER = "common.forms.Renderer"

STATIC_URL = "/static/"
_plotly = importlib.util.find_spec("plotly")
STATICFILES_DIRS = [("plotly", Path(_plotly.origin or "").parent / "package_data")] if _plotly else []
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0  # Browsers ask each time, and are told "not modified" until an upgrade.
warnings.filterwarnings("ignore", "StreamingHttpResponse must consume synchronous iterators")  # WhiteNoise's files.

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["accounts.bearer.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["accounts.bearer.HasStatedRole"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["common.rest.JsonParser"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "common.rest.OneFormat",
    "DEFAULT_PAGINATION_CLASS": "common.rest.Pagination",
    "DEFAULT_FILTER_BACKENDS": ["common.rest.ExactFilters"],
    "DEFAULT_SCHEMA_CLASS": "negawatt.openapi.Schema",
    "EXCEPTION_HANDLER": "accounts.approvals.answering.answer_error",
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Negawatt",
    "DESCRIPTION": "Decimals are strings. A time without an offset is the utility's local time.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}

_IS_JSON = _env("NEGAWATT_LOG_FORMAT") == "json"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"own": {"()": f"negawatt.operations.logs.{'Json' if _IS_JSON else 'Text'}"}},
    "filters": {"outages": {"()": "negawatt.operations.logs.Outages"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "own", "filters": ["outages"]}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        # A refused request is the user's news, not the operator's.
        "django.request": {"level": "ERROR"},
        "negawatt.requests": {"level": "INFO" if _IS_JSON else "WARNING"},
        # Its messages quote gateways' addresses, whose paths are their keys.
        "apprise": {"level": "CRITICAL"},
        "psycopg.pool": {"level": "ERROR"},
    },
}
