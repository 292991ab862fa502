"""Whether each part of the site answers."""

from django.db import Error

from campaigns.jobs.queue import broker_answers
from campaigns.models import Worker
from campaigns.storage import store


def health_of_parts() -> dict[str, str]:
    """Returns one word each on the state of the database, the workers, the broker and the file store."""
    try:
        parts = {"database": "ok", "workers": "ok" if Worker.objects.alive().exists() else "none"}
    except Error:
        parts = {"database": "unreachable", "workers": "unknown"}
    parts["broker"] = "ok" if broker_answers() else "unreachable"
    parts["files"] = "ok" if store.answers() else "unreachable"
    return parts
