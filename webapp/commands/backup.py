"""Write the whole site, records and files, to one archive. The site may be running."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from processing.errors import InputError
from webapp.commands.site import add_data_option, open_site
from webapp.environment import DEFAULT_DATA


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the arguments of `linkcal backup`."""
    parser.add_argument("archive", type=Path, metavar="OUT.zip")
    add_data_option(parser, DEFAULT_DATA)


def run(arguments: Namespace) -> int:
    """Writes the backup. Returns 1 if a file had to be left out, and else 0."""
    open_site(arguments.data)
    from campaigns.storage.backup import write_backup

    if arguments.archive.exists():
        raise InputError("It exists already.", remedy="Choose another name.", file=str(arguments.archive))
    written = write_backup(arguments.archive)
    print(f"{written.rows} records and {written.files} files are in {arguments.archive}.")
    for fault in written.faults:
        print(f"error: left out {fault}", file=sys.stderr)
    return 1 if written.faults else 0
