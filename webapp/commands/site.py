"""What the site's commands share."""

import os
from argparse import ArgumentParser, ArgumentTypeError

from processing.errors import InputError


def add_data_option(parser: ArgumentParser, default: str) -> None:
    """Adds --data, which names the site's data folder."""
    parser.add_argument("--data", metavar="DIR", help=f"the data folder (default: LINKCAL_DATA, else {default})")


def add_workers_option(parser: ArgumentParser, meaning: str) -> None:
    """Adds --workers, with `meaning` as its help text."""
    parser.add_argument("--workers", type=_count, default=2, metavar="N", help=f"{meaning} (default 2)")


def start_django(data: str | None) -> None:
    """Sets Django up for a data folder. The worker's process finds the same folder through the environment."""
    import django

    if data:
        os.environ["LINKCAL_DATA"] = data
    os.environ["DJANGO_SETTINGS_MODULE"] = "webapp.settings"
    django.setup()
    import webapp.celery  # noqa: F401 (jobs are published through the current app)


def open_site(data: str | None) -> None:
    """Sets Django up for a data folder, and checks that the database answers."""
    start_django(data)
    check_database()


def check_database() -> None:
    """Raises an InputError if the database cannot be opened."""
    from django.db import OperationalError, connection

    try:
        connection.ensure_connection()
    except OperationalError as error:
        cause = f"The database cannot be opened: {str(error).splitlines()[0]}."
        raise InputError(cause, remedy="Check LINKCAL_DATABASE_URL and the data folder.") from error


def _count(text: str) -> int:
    if not text.isdigit():
        raise ArgumentTypeError("a whole number, 0 or more, is needed")
    return int(text)
