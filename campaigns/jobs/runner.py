"""Running one job: claim it, hold a lease while it computes, and store its outcome only if the claim still holds."""

import logging
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.db.models import QuerySet
from django.db.models.functions import Now

from campaigns import demo
from campaigns.jobs.handlers import (
    calibrating,
    fetching,
    inspecting,
    link_series,
    mailing,
    recomputing,
    reporting,
    solving,
)
from campaigns.jobs.queue import MAX_ATTEMPTS, Waiting
from campaigns.models import Campaign, Job
from campaigns.workflow.job_requests import release
from processing.errors import InputError
from processing.progress import Progress
from processing.wording import printable

logger = logging.getLogger(__name__)

# A handler computes outside any transaction, and returns the function that stores its outcome.
Handler = Callable[[Job, Progress], Callable[[], None]]
HANDLERS: dict[str, Handler] = {
    Job.Kind.INSPECT: inspecting.inspect_uploads,
    Job.Kind.CALIBRATE: calibrating.compute_result,
    Job.Kind.REPORT: reporting.make_pdf,
    Job.Kind.MAIL: mailing.send,
    Job.Kind.SOLVE: solving.solve,
    Job.Kind.LINK: link_series.compute,
    Job.Kind.FETCH: fetching.fetch,
    Job.Kind.RECOMPUTE: recomputing.recompute_revision,
    Job.Kind.DEMO: demo.add_rinex,
}
_PROGRESS_EVERY_S = 0.3


class ClaimLost(Exception):
    """The job was cancelled, or given to another worker."""


def run_job(job_id: int) -> None:
    job = Job.objects.filter(pk=job_id, state=Job.State.QUEUED).first()
    if job is None:
        return
    unclaimed = Job.objects.filter(pk=job_id, state=Job.State.QUEUED, attempts=job.attempts)
    if not unclaimed.update(state=Job.State.RUNNING, attempts=job.attempts + 1, lease_expires_at=_lease_end()):
        return
    job.attempts += 1
    claim = Job.objects.filter(pk=job_id, state=Job.State.RUNNING, attempts=job.attempts)
    started_s = time.monotonic()
    try:
        with _lease(claim):
            store_outcome = HANDLERS[job.kind](job, _progress(claim))
        with transaction.atomic():
            # The trip first, as every change locks it first: the other order could deadlock.
            list(Campaign.objects.select_for_update(no_key=True).filter(pk=job.campaign_id or 0).values("pk"))
            if not claim.update(state=Job.State.DONE, progress=1, step="", ended_at=Now()):
                raise ClaimLost
            store_outcome()
        logger.info("Finished %s in %.1f s.", job, time.monotonic() - started_s)
    except ClaimLost:
        logger.info("Dropped %s: it was cancelled or taken over.", job)
    except Waiting as waiting:
        claim.update(state=Job.State.WAITING, step=str(waiting), progress=0, attempts=job.attempts - 1)
        if waiting.has_come():
            release(job.pk)
    except InputError as error:
        logger.info("Refused %s: %s", job, error)
        claim.update(state=Job.State.FAILED, failure=printable(str(error)), ended_at=Now())
    except Exception as error:
        logger.exception("Attempt %s of %s crashed.", job.attempts, job)
        _after_crash(claim, job, error)


def _after_crash(claim: QuerySet[Job], job: Job, error: Exception) -> None:
    log = printable(f"{job.log}Attempt {job.attempts}:\n{traceback.format_exc()}\n")
    if not connection.in_atomic_block:
        connection.close_if_unusable_or_obsolete()  # the database may have been restarted
    if job.attempts < MAX_ATTEMPTS:
        claim.update(state=Job.State.QUEUED, published_at=None, progress=0, step="", log=log)
    else:
        cause = (
            f"on its disk or file store ({error.strerror})"
            if isinstance(error, OSError)
            else f"with an internal error ({type(error).__name__})"
        )
        failure = (
            f"Linkcal failed {MAX_ATTEMPTS} times {cause}. Nothing is lost: tell the administrator about job {job.pk}."
        )
        claim.update(state=Job.State.FAILED, failure=failure, log=log, ended_at=Now())


def _lease_end() -> Any:
    """By the database's clock, which all machines share."""
    return Now() + timedelta(seconds=settings.JOB_LEASE_S)


@contextmanager
def _lease(claim: QuerySet[Job]) -> Iterator[None]:
    """Past the time limit the job fails here, and Celery then ends a process that does not notice."""
    finished, deadline_s = threading.Event(), time.monotonic() + settings.JOB_LIMIT_S
    too_long = (
        f"It ran for more than {settings.JOB_LIMIT_S:g} s and was stopped. Give it less data, or ask the "
        "administrator to raise LINKCAL_JOB_LIMIT_S."
    )

    def renew() -> None:
        while not finished.wait(min(settings.JOB_LEASE_S, settings.JOB_LIMIT_S) / 4):
            with suppress(DatabaseError):  # the next turn tries again
                if time.monotonic() < deadline_s:
                    claim.update(lease_expires_at=_lease_end())
                elif claim.update(state=Job.State.FAILED, failure=too_long, ended_at=Now()):
                    logger.warning("A job has run out of time.")
            connection.close()

    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def _progress(claim: QuerySet[Job]) -> Progress:
    last_s = -_PROGRESS_EVERY_S

    def report(share: float, step: str) -> None:
        nonlocal last_s
        if time.monotonic() - last_s >= _PROGRESS_EVERY_S:
            last_s = time.monotonic()
            if not claim.update(progress=share, step=step):
                raise ClaimLost

    return report
