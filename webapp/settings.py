"""Django settings. docs/deployment.md lists the environment variables."""

import os
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dj_database_url

from webapp import environment

_HERE = Path(__file__).parent
_ADDRESS = environment.public_address()
_HTTPS = _ADDRESS.scheme == "https"

DATA_FOLDER = environment.data_folder()
SITE_URL = f"{_ADDRESS.scheme}://{_ADDRESS.netloc}"
SECRET_KEY = environment.secret_key(DATA_FOLDER)
DEBUG = False
ALLOWED_HOSTS = [_ADDRESS.hostname, "127.0.0.1", "localhost", "[::1]"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _HTTPS
SECURE_HSTS_SECONDS = 365 * 86400 if _HTTPS else 0
SECURE_SSL_HOST = _ADDRESS.netloc
SECURE_REDIRECT_EXEMPT = ["^health/$"]
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _HTTPS else None
_DEFAULT_PROXY = "127.0.0.1" if _HTTPS else ""
TRUSTED_PROXY = os.environ.get("LINKCAL_TRUSTED_PROXY") or _DEFAULT_PROXY
MAX_REQUEST_BYTES = 1024**3
REQUESTS_PER_MINUTE = environment.number("LINKCAL_REQUESTS_PER_MINUTE", 1200)

INSTALLED_APPS = [
    "webapp",
    "campaigns",
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "django_htmx",
    "ninja",  # so that its page needs no other host
    "axes",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "webapp.middleware.ContentPolicyMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "webapp.limits.LimitsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "webapp.middleware.SignInRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "webapp.middleware.RefusalMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "webapp.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["campaigns.templatetags.linkcal"],
        },
    }
]
FORM_RENDERER = "webapp.forms.Renderer"


def _database() -> dict[str, Any]:
    url = os.environ.get("LINKCAL_DATABASE_URL")
    if url:
        return dict(dj_database_url.parse(url, conn_max_age=60, conn_health_checks=True))
    # With Django's defaults, most writes fail while a worker writes too.
    options = {"init_command": "PRAGMA journal_mode=WAL", "transaction_mode": "IMMEDIATE", "timeout": 20}
    return {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_FOLDER / "linkcal.sqlite3", "OPTIONS": options}


DATABASES = {"default": _database()}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "campaigns.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_FAILURE_LIMIT = 8
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]  # by name alone, anyone could lock anyone out
AXES_LOCKOUT_TEMPLATE = "registration/locked.html"
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = False
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"

globals().update(environment.mail_settings())
DEFAULT_FROM_EMAIL = os.environ.get("LINKCAL_EMAIL_FROM") or f"linkcal@{_ADDRESS.hostname}"

TIME_ZONE = "UTC"
USE_I18N = False

_PLOTLY = find_spec("plotly")  # importing it would take a second, and only its JavaScript is used
STATIC_URL = "/static/"
STATICFILES_DIRS = [("plotly", Path(_PLOTLY.origin).parent / "package_data")] if _PLOTLY and _PLOTLY.origin else []
WHITENOISE_USE_FINDERS = True  # so an installed wheel needs no collectstatic
MEDIA_ROOT = DATA_FOLDER / "files"
STORAGES = {
    "default": environment.file_store(),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
DATA_UPLOAD_MAX_NUMBER_FILES = 2000
DATA_UPLOAD_MAX_NUMBER_FIELDS = 25_000  # one per file when a large archive is sorted

CELERY_BROKER_URL = os.environ.get("LINKCAL_BROKER_URL") or f"sqla+sqlite:///{DATA_FOLDER / 'broker.sqlite3'}"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = (
    {"connect_args": {"timeout": 20}}
    if CELERY_BROKER_URL.startswith("sqla+")
    else {"socket_connect_timeout": 2, "socket_timeout": 10}
)
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True  # the job row holds the outcome
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_REDIRECT_STDOUTS = False  # e-mail to the console
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
PRODUCT_ARCHIVE = environment.product_archive()
JOB_LEASE_S = environment.number("LINKCAL_JOB_LEASE_S", 30)
JOB_LIMIT_S = environment.number("LINKCAL_JOB_LIMIT_S", 7200)
CELERY_TASK_TIME_LIMIT = JOB_LIMIT_S + JOB_LEASE_S
CELERY_TASK_DEFAULT_QUEUE = "quick"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s [%(process)d] %(name)s: %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "campaigns": {"level": "INFO"},
        "webapp": {"level": "INFO"},
        "django.request": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
    },
}
