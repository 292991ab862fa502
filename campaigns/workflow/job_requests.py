"""Asking for a job: its row is written with the change that needs it, and published after the commit."""

import logging
from typing import Any

from celery import current_app
from django.db import transaction
from django.db.models.functions import Now

from campaigns.models import Campaign, Job, User

logger = logging.getLogger(__name__)
TASK_NAME = "linkcal.run_job"
QUICK, LONG = "quick", "long"
_LONG_KINDS = (Job.Kind.SOLVE, Job.Kind.LINK, Job.Kind.FETCH, Job.Kind.RECOMPUTE, Job.Kind.DEMO)


def enqueue(
    kind: Job.Kind,
    campaign: Campaign | None,
    actor: User | None,
    arguments: dict[str, Any] | None = None,
    laboratory_id: int | None = None,
    is_long: bool = False,
) -> Job:
    """Creates and returns a queued job. Its id goes to the broker when the transaction commits."""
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


def release(job_id: int) -> bool:
    """Queues a job again that waits for products. Returns whether it was waiting."""
    released = Job.objects.filter(pk=job_id, state=Job.State.WAITING).update(
        state=Job.State.QUEUED, step="", published_at=None
    )
    if released:
        transaction.on_commit(lambda: publish(job_id))
    return bool(released)


def publish(job_id: int) -> bool:
    """Sends a job's id to the broker, and returns whether that worked. If not, `sweep` will try again."""
    try:
        queue = LONG if Job.objects.filter(pk=job_id, is_long=True).exists() else QUICK
        with current_app.connection_for_write(transport_options={"max_retries": 0}) as connection:
            current_app.send_task(TASK_NAME, args=[job_id], queue=queue, connection=connection, retry=False)
        Job.objects.filter(pk=job_id).update(published_at=Now())
    except Exception as error:  # each transport has errors of its own
        logger.warning("Job %s waits, because the broker does not answer: %s", job_id, error)
        return False
    return True
