"""Putting jobs in the queue, and bringing back those that a broker or a worker lost."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import timedelta
from typing import Any

from celery import current_app
from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Now

from campaigns.models import Campaign, Job, User
from processing.wording import listed

logger = logging.getLogger(__name__)

TASK_NAME = "linkcal.run_job"
QUICK, LONG = "quick", "long"
MAX_ATTEMPTS = 3
_EMBEDDED = "sqla+sqlite:///"
_LONG_KINDS = (Job.Kind.SOLVE, Job.Kind.LINK, Job.Kind.FETCH, Job.Kind.RECOMPUTE, Job.Kind.DEMO)
_REPUBLISH_AT_MOST = 20  # the head of a long queue is enough, and keeps the broker from filling with repeats


def enqueue(
    kind: Job.Kind,
    campaign: Campaign | None,
    actor: User | None,
    arguments: dict[str, Any] | None = None,
    laboratory_id: int | None = None,
    is_long: bool = False,
) -> Job:
    job = Job.objects.create(
        kind=kind,
        campaign=campaign,
        requested_by=actor,
        arguments=arguments or {},
        laboratory_id=laboratory_id,
        is_long=is_long or kind in _LONG_KINDS,
    )
    transaction.on_commit(lambda: publish(job.pk))
    return job


class Waiting(Exception):
    """A handler cannot go on yet. `has_come` tells whether what it lacks arrived while it found that out."""

    def __init__(self, reason: str, has_come: Callable[[], bool]) -> None:
        super().__init__(reason)
        self.has_come = has_come


def release(job_id: int) -> bool:
    """Queues a waiting job again."""
    released = Job.objects.filter(pk=job_id, state=Job.State.WAITING).update(
        state=Job.State.QUEUED, step="", published_at=None
    )
    if released:
        transaction.on_commit(lambda: publish(job_id))
    return bool(released)


def publish(job_id: int) -> bool:
    """Failing is no loss: the row is there, and `sweep` tries again."""
    try:
        queue = LONG if Job.objects.filter(pk=job_id, is_long=True).exists() else QUICK
        with current_app.connection_for_write(transport_options={"max_retries": 0}) as connection:
            current_app.send_task(TASK_NAME, args=[job_id], queue=queue, connection=connection, retry=False)
        Job.objects.filter(pk=job_id).update(published_at=Now())
    except Exception as error:  # each transport has errors of its own
        logger.warning("Job %s waits, because the broker does not answer: %s", job_id, error)
        return False
    return True


def broker_answers() -> bool:
    try:
        with current_app.connection_for_write(transport_options={"max_retries": 0}) as connection:
            connection.default_channel.queue_declare(QUICK)
    except Exception:
        return False
    return True


def tidy_broker() -> None:
    """The embedded broker only hides the messages that it has delivered."""
    if settings.CELERY_BROKER_URL.startswith(_EMBEDDED):
        with (
            suppress(sqlite3.Error),
            closing(sqlite3.connect(settings.CELERY_BROKER_URL.removeprefix(_EMBEDDED))) as broker,
            broker,
        ):
            broker.execute("DELETE FROM kombu_message WHERE NOT visible")


def prepare_broker() -> None:
    """The embedded broker makes its tables on first use, which two processes must not do at once."""
    if settings.CELERY_BROKER_URL.startswith("sqla+"):
        with current_app.connection_for_write() as connection:
            for name in (QUICK, LONG):
                current_app.amqp.queues[name](connection.default_channel).declare()


def sweep() -> None:
    """Any number of processes may do this at once: each step is a conditional update."""
    lapsed = Job.objects.filter(state=Job.State.RUNNING, lease_expires_at__lt=Now())
    if lost := list(lapsed.values_list("pk", flat=True)):
        logger.warning("The worker of job %s has gone silent.", listed(lost))
        failure = f"The worker stopped during this job {MAX_ATTEMPTS} times. It may have run out of memory."
        lapsed.filter(attempts__gte=MAX_ATTEMPTS).update(state=Job.State.FAILED, failure=failure, ended_at=Now())
        lapsed.filter(attempts__lt=MAX_ATTEMPTS).update(state=Job.State.QUEUED, published_at=None, progress=0, step="")
    queued = Job.objects.filter(state=Job.State.QUEUED).values_list("pk", flat=True)
    head = [pk for is_long in (False, True) for pk in queued.filter(is_long=is_long)[:_REPUBLISH_AT_MOST]]
    overdue = Q(published_at=None) | Q(published_at__lt=Now() - timedelta(seconds=settings.JOB_LEASE_S))
    for job_id in Job.objects.filter(overdue, pk__in=head).values_list("pk", flat=True):
        if not publish(job_id):
            break
