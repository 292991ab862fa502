"""Fill a new site from a backup, on SQLite or PostgreSQL."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from webapp.commands.site import add_data_option, open_site
from webapp.environment import DEFAULT_DATA


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the arguments of `linkcal restore`."""
    parser.add_argument("archive", type=Path, metavar="BACKUP.zip")
    add_data_option(parser, DEFAULT_DATA)


def run(arguments: Namespace) -> int:
    """Restores the backup, and prints how much it held."""
    open_site(arguments.data)
    from campaigns.storage.backup import restore

    restored = restore(arguments.archive)
    print(f"{restored.rows} records and {restored.files} files are restored.")
    return 0
