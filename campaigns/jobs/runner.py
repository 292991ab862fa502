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
    """Runs a queued job and records how it ended. Does nothing if another worker has claimed it."""
    job = _claim(job_id)
    if job is None:
        return
    # This selects the job only while the claim holds, so an update through it does nothing once the claim is lost.
    claim = Job.objects.filter(pk=job_id, state=Job.State.RUNNING, attempts=job.attempts)
    started_s = time.monotonic()
    try:
        with _lease(claim):
            store_outcome = HANDLERS[job.kind](job, _ProgressWriter(claim).report)
        _finish(claim, job, store_outcome)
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


def _claim(job_id: int) -> Job | None:
    """Marks a queued job as running and returns it. Of several workers that try at once, only one gets it."""
    job = Job.objects.filter(pk=job_id, state=Job.State.QUEUED).first()
    if job is None:
        return None
    unclaimed = Job.objects.filter(pk=job_id, state=Job.State.QUEUED, attempts=job.attempts)
    if not unclaimed.update(state=Job.State.RUNNING, attempts=job.attempts + 1, lease_expires_at=_lease_end()):
        return None
    job.attempts += 1
    return job


def _finish(claim: QuerySet[Job], job: Job, store_outcome: Callable[[], None]) -> None:
    with transaction.atomic():
        # The trip first, as every change locks it first: the other order could deadlock.
        list(Campaign.objects.select_for_update(no_key=True).filter(pk=job.campaign_id or 0).values("pk"))
        if not claim.update(state=Job.State.DONE, progress=1, step="", ended_at=Now()):
            raise ClaimLost
        store_outcome()


def _after_crash(claim: QuerySet[Job], job: Job, error: Exception) -> None:
    """Queues the job again, or lets it fail after its last attempt."""
    log = printable(f"{job.log}Attempt {job.attempts}:\n{traceback.format_exc()}\n")
    if not connection.in_atomic_block:
        connection.close_if_unusable_or_obsolete()  # the database may have been restarted
    if job.attempts < MAX_ATTEMPTS:
        claim.update(state=Job.State.QUEUED, published_at=None, progress=0, step="", log=log)
        return
    if isinstance(error, OSError):
        cause = f"on its disk or file store ({error.strerror})"
    else:
        cause = f"with an internal error ({type(error).__name__})"
    failure = (
        f"Linkcal failed {MAX_ATTEMPTS} times {cause}. Nothing is lost: tell the administrator about job {job.pk}."
    )
    claim.update(state=Job.State.FAILED, failure=failure, log=log, ended_at=Now())


def _lease_end() -> Any:
    """Returns the end of a lease that starts now, by the database's clock, which all machines share."""
    return Now() + timedelta(seconds=settings.JOB_LEASE_S)


@contextmanager
def _lease(claim: QuerySet[Job]) -> Iterator[None]:
    """Keeps the job's lease alive from another thread, until the block ends."""
    finished = threading.Event()
    deadline_s = time.monotonic() + settings.JOB_LIMIT_S
    thread = threading.Thread(target=_renew_lease, args=(claim, finished, deadline_s), daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def _renew_lease(claim: QuerySet[Job], finished: threading.Event, deadline_s: float) -> None:
    """Past the deadline the job fails here, and Celery then ends a process that does not notice."""
    too_long = (
        f"It ran for more than {settings.JOB_LIMIT_S:g} s and was stopped. "
        "Give it less data, or ask the administrator to raise LINKCAL_JOB_LIMIT_S."
    )
    while not finished.wait(min(settings.JOB_LEASE_S, settings.JOB_LIMIT_S) / 4):
        with suppress(DatabaseError):  # the next turn tries again
            if time.monotonic() < deadline_s:
                claim.update(lease_expires_at=_lease_end())
            elif claim.update(state=Job.State.FAILED, failure=too_long, ended_at=Now()):
                logger.warning("A job has run out of time.")
        connection.close()


class _ProgressWriter:
    """Writes a handler's progress to its job, a few times a second at most."""

    def __init__(self, claim: QuerySet[Job]) -> None:
        self._claim = claim
        self._last_s = -_PROGRESS_EVERY_S

    def report(self, share: float, step: str) -> None:
        """Records the share that is done. Raises `ClaimLost` to stop the handler of a cancelled job."""
        if time.monotonic() - self._last_s < _PROGRESS_EVERY_S:
            return
        self._last_s = time.monotonic()
        if not self._claim.update(progress=share, step=step):
            raise ClaimLost
