"""Noticing a worker that is alive but takes no jobs.

With the embedded broker, the processes of a Celery worker share a lock, and one that is killed never gives it back.
"""

from django.conf import settings

from campaigns.jobs.queue import broker_answers
from campaigns.models import Job
from campaigns.workflow.job_requests import LONG

_TIME_TO_START_S = 10.0
_MOST_DOUBLINGS = 4


class StallWatch:
    """Watches one queue for a stall: the same job stays first while none runs.

    Since none runs, replacing the worker then interrupts no job.
    """

    def __init__(self, queue: str) -> None:
        self._jobs = Job.objects.filter(is_long=queue == LONG)
        self._first: tuple[int, int] | None = None
        self._since_s = 0.0
        self._alarms = 0

    def has_stalled(self, now_s: float) -> bool:
        """Returns whether the queue has stood still for too long, although the broker answers."""
        first = self._jobs.filter(state=Job.State.QUEUED).values_list("pk", "attempts").first()
        if first is None or first != self._first or self._jobs.filter(state=Job.State.RUNNING).exists():
            self._first = first
            self._since_s = now_s
            self._alarms = 0
            return False
        # Each alarm doubles the patience: the new worker may only be slow to start.
        patience_s = max(settings.JOB_LEASE_S, _TIME_TO_START_S) * 2 ** min(self._alarms, _MOST_DOUBLINGS)
        if now_s - self._since_s < patience_s:
            return False
        self._since_s = now_s
        if not broker_answers():
            return False
        self._alarms += 1
        return True
