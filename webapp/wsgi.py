"""The site, for any WSGI server."""

import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "webapp.settings")

import webapp.celery  # noqa: F401 (jobs are published through the current app)

application = get_wsgi_application()
