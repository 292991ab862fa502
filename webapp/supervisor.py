"""The loop of every long-running Linkcal process: keep its Celery workers alive, and bring lost jobs back."""

import contextlib
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from itertools import count
from pathlib import Path

from django.contrib.sessions.models import Session
from django.core.files.storage import default_storage
from django.db import Error, connection
from django.db.models.functions import Now

from campaigns.jobs.queue import prepare_broker, sweep, tidy_broker
from campaigns.jobs.stalls import StallWatch
from campaigns.models import Worker
from campaigns.workflow import fetching
from campaigns.workflow.job_requests import LONG, QUICK
from processing.version import __version__
from webapp.storage import AtomicFileSystemStorage

logger = logging.getLogger(__name__)

_SWEEP_EVERY_S = 2.0
_TIME_TO_FINISH_S = 5.0
_TURNS_BETWEEN_CHORES = 300


class _Workers:
    """This process's Celery workers, one for each queue, and the row that tells the site that they are alive."""

    def __init__(self, processes: int) -> None:
        self.processes = processes
        queues = [QUICK, LONG] if processes else []
        self.running = {queue: _start_worker(processes, queue) for queue in queues}
        self.watches = {queue: StallWatch(queue) for queue in queues}
        self.identity = {"host": socket.gethostname(), "pid": os.getpid()}

    def replace_ended(self) -> None:
        for queue, worker in self.running.items():
            if worker.poll() is not None:
                self._replace(queue, f"ended with status {worker.returncode}")

    def replace_stalled(self) -> None:
        for queue, watch in self.watches.items():
            if watch.has_stalled(time.monotonic()):
                self._replace(queue, "takes no jobs")

    def report_alive(self) -> None:
        if not self.processes:
            return
        updated = Worker.objects.filter(**self.identity).update(seen_at=Now())
        if not updated:
            Worker.objects.create(
                **self.identity, processes=self.processes, software_version=__version__, seen_at=Now()
            )

    def end(self) -> None:
        _end_workers(list(self.running.values()))
        with contextlib.suppress(Error):
            Worker.objects.filter(**self.identity).delete()

    def _replace(self, queue: str, reason: str) -> None:
        logger.error("The %s worker %s, and is started again.", queue, reason)
        _end_workers([self.running[queue]])
        self.running[queue] = _start_worker(self.processes, queue)


def supervise(processes: int, on_start: Callable[[], None] = lambda: None) -> None:
    """Runs workers with this many processes for each queue, and looks after the jobs, until SIGINT or SIGTERM."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    prepare_broker()
    workers = _Workers(processes)
    turns = count()
    on_start()
    try:
        while not stop.wait(_SWEEP_EVERY_S):
            workers.replace_ended()
            try:
                sweep()
                workers.replace_stalled()
                workers.report_alive()
                if next(turns) % _TURNS_BETWEEN_CHORES == 0:
                    _do_chores()
            except Error as error:
                logger.warning("Jobs cannot be checked: %s", error)
                connection.close()
    finally:
        workers.end()


def worker_is_alive() -> bool:
    """Returns whether a worker on this machine has reported lately."""
    return Worker.objects.alive().filter(host=socket.gethostname()).exists()


def _do_chores() -> None:
    fetching.request_outstanding()
    tidy_broker()
    if isinstance(default_storage, AtomicFileSystemStorage):
        default_storage.remove_abandoned_drafts()
    Worker.objects.filter(seen_at__lt=Now() - timedelta(days=1)).delete()
    Session.objects.filter(expire_date__lt=Now()).delete()


def _start_worker(processes: int, queue: str) -> subprocess.Popen[bytes]:
    # -P keeps the current folder off the import path: a folder named `campaigns` there is likely, and not ours.
    command = [sys.executable, "-P", "-m", "webapp.worker_process", str(processes), queue]
    search_path = [str(Path(__file__).parent.parent)]
    if os.environ.get("PYTHONPATH"):
        search_path.append(os.environ["PYTHONPATH"])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(search_path)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True)


def _end_workers(workers: list[subprocess.Popen[bytes]]) -> None:
    """Asks the workers to end, and kills those that do not. A job that is cut off runs again after its lease."""
    deadline_s = time.monotonic() + _TIME_TO_FINISH_S
    for worker in workers:
        worker.terminate()
    for worker in workers:
        with contextlib.suppress(subprocess.TimeoutExpired):
            worker.wait(max(deadline_s - time.monotonic(), 0))
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(worker.pid, signal.SIGKILL)
        worker.communicate()
