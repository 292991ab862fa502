"""Whether each part of the site answers."""

from django.db import Error

from campaigns.jobs.queue import broker_answers
from campaigns.models import Worker
from campaigns.storage import store


def health_of_parts() -> dict[str, str]:
    try:
        parts = {"database": "ok", "workers": "ok" if Worker.objects.alive().exists() else "none"}
    except Error:
        parts = {"database": "unreachable", "workers": "unknown"}
    return parts | {
        name: "ok" if answers() else "unreachable"
        for name, answers in (("broker", broker_answers), ("files", store.answers))
    }
