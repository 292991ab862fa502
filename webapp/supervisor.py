"""The loop of every long-running Linkcal process: keep its Celery worker alive, and bring lost jobs back."""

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
from pathlib import Path

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection

from campaigns.jobs.queue import prepare_broker, sweep
from campaigns.workflow import fetching

logger = logging.getLogger(__name__)

_SWEEP_EVERY_S = 2.0
_TIME_TO_FINISH_S = 5.0
_ALIVE_WITHIN_S = 30.0


def supervise(workers: int, on_start: Callable[[], None] = lambda: None) -> None:
    """Until SIGINT or SIGTERM."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    prepare_broker()
    worker = _start_worker(workers) if workers else None
    on_start()
    try:
        while not stop.wait(_SWEEP_EVERY_S):
            if worker and worker.poll() is not None:
                logger.error("The worker ended with status %s, and is started again.", worker.returncode)
                _end_worker(worker)
                worker = _start_worker(workers)
            elif _sweep() and worker:
                with contextlib.suppress(OSError):
                    _sign_of_life().touch()
    finally:
        if worker:
            _end_worker(worker)
            _sign_of_life().unlink(missing_ok=True)


def worker_is_alive() -> bool:
    path = _sign_of_life()
    return path.exists() and time.time() - path.stat().st_mtime < _ALIVE_WITHIN_S


def _sign_of_life() -> Path:
    return settings.DATA_FOLDER / f"worker-{socket.gethostname()}.alive"


def _sweep() -> bool:
    try:
        sweep()
        fetching.request_outstanding()
    except DatabaseError as error:
        logger.warning("Jobs cannot be checked: %s", error)
        connection.close()
        return False
    return True


def _start_worker(workers: int) -> subprocess.Popen[bytes]:
    # -P keeps the current folder off the import path: a folder named `campaigns` there is likely, and not ours.
    command = [sys.executable, "-P", "-m", "webapp.worker_process", str(workers)]
    search_path = [str(Path(__file__).parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(search_path)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True)


def _end_worker(worker: subprocess.Popen[bytes]) -> None:
    """A job that is cut off here runs again once its lease has run out."""
    worker.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        worker.wait(_TIME_TO_FINISH_S)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(worker.pid, signal.SIGKILL)
    worker.communicate()
