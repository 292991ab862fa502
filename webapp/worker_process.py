"""The Celery worker that the supervisor starts. It ends with the supervisor, however that ends."""

import os
import signal
import sys
import threading
import warnings


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
    os.killpg(0, signal.SIGKILL)


def main(processes: int, queues: str) -> None:
    """Runs a Celery worker with this many processes on the queues, whose names are joined by commas."""
    # Jobs run side by side, so threads inside the linear algebra would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from celery.exceptions import SecurityWarning
    from kombu.transport.sqlalchemy import Transport

    from webapp.celery import app

    warnings.simplefilter("ignore", SecurityWarning)  # about root and pickle; only JSON is accepted
    Transport.polling_interval = 0.2  # as a transport option, kombu would pass it on to SQLAlchemy, which refuses it
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if queues == "long":
        os.nice(5)  # pages and quick jobs come first
    options = [
        f"--queues={queues}",
        f"--hostname={queues}-{os.getpid()}@%h",
        "--without-gossip",
        "--without-mingle",
        "--without-heartbeat",
    ]
    app.worker_main(["--quiet", "worker", f"--concurrency={processes}", "--loglevel=WARNING", *options])


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
