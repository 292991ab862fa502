"""Run a Celery worker for a site that is served elsewhere."""

from argparse import ArgumentParser, Namespace

from processing.errors import InputError
from webapp.commands.site import add_data_option, add_workers_option, check_database, start_django
from webapp.environment import DEFAULT_DATA


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the arguments of `linkcal worker`."""
    add_data_option(parser, DEFAULT_DATA)
    add_workers_option(parser, "long jobs at a time, and as many quick ones")
    parser.add_argument("--check", action="store_true", help="exit with 0 if a worker runs on this machine, else 1")


def run(arguments: Namespace) -> int:
    """Runs the workers until they are interrupted, or with --check only looks for one."""
    start_django(arguments.data)
    from webapp import supervisor

    check_database()
    if arguments.check:
        return 0 if supervisor.worker_is_alive() else 1
    if not arguments.workers:
        raise InputError("A worker needs --workers of at least 1.")
    supervisor.supervise(arguments.workers)
    return 0
