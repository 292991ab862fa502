"""Looking after the broker, and bringing back the jobs that it or a worker has lost."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import timedelta

from celery import current_app
from django.conf import settings
from django.db.models import Q
from django.db.models.functions import Now

from campaigns.models import Job
from campaigns.workflow import job_requests
from campaigns.workflow.job_requests import LONG, QUICK
from processing.wording import listed

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
_EMBEDDED = "sqla+sqlite:///"
_REPUBLISH_AT_MOST = 20  # the head of a long queue is enough, and keeps the broker from filling with repeats


class Waiting(Exception):
    """A handler cannot go on yet. `has_come` tells whether what it lacks arrived while it found that out."""

    def __init__(self, reason: str, has_come: Callable[[], bool]) -> None:
        super().__init__(reason)
        self.has_come = has_come


def broker_answers() -> bool:
    """Returns whether the broker can be reached now."""
    try:
        with current_app.connection_for_write(transport_options={"max_retries": 0}) as connection:
            connection.default_channel.queue_declare(QUICK)
    except Exception:
        return False
    return True


def tidy_broker() -> None:
    """Deletes the delivered messages of the embedded broker, which itself only hides them."""
    if not settings.CELERY_BROKER_URL.startswith(_EMBEDDED):
        return
    path = settings.CELERY_BROKER_URL.removeprefix(_EMBEDDED)
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as broker:
        broker.execute("DELETE FROM kombu_message WHERE NOT visible")
        broker.commit()


def prepare_broker() -> None:
    """Makes the embedded broker's tables. Left to their first use, two processes might make them at once."""
    if settings.CELERY_BROKER_URL.startswith("sqla+"):
        with current_app.connection_for_write() as connection:
            for name in (QUICK, LONG):
                current_app.amqp.queues[name](connection.default_channel).declare()


def sweep() -> None:
    """Brings back the jobs that a worker or the broker has lost.

    Any number of processes may do this at once: each step is a conditional update.
    """
    _requeue_lapsed_jobs()
    _republish_overdue_jobs()


def _requeue_lapsed_jobs() -> None:
    lapsed = Job.objects.filter(state=Job.State.RUNNING, lease_expires_at__lt=Now())
    lapsed_ids = list(lapsed.values_list("pk", flat=True))
    if not lapsed_ids:
        return
    logger.warning("The worker of job %s has gone silent.", listed(lapsed_ids))
    failure = f"The worker stopped during this job {MAX_ATTEMPTS} times. It may have run out of memory."
    lapsed.filter(attempts__gte=MAX_ATTEMPTS).update(state=Job.State.FAILED, failure=failure, ended_at=Now())
    lapsed.filter(attempts__lt=MAX_ATTEMPTS).update(state=Job.State.QUEUED, published_at=None, progress=0, step="")


def _republish_overdue_jobs() -> None:
    queued = Job.objects.filter(state=Job.State.QUEUED).values_list("pk", flat=True)
    first_quick = queued.filter(is_long=False)[:_REPUBLISH_AT_MOST]
    first_long = queued.filter(is_long=True)[:_REPUBLISH_AT_MOST]
    overdue = Q(published_at=None) | Q(published_at__lt=Now() - timedelta(seconds=settings.JOB_LEASE_S))
    for job_id in Job.objects.filter(overdue, pk__in=[*first_quick, *first_long]).values_list("pk", flat=True):
        if not job_requests.publish(job_id):
            break
