"""Check every stored file against its hash, and that none is missing."""

import sys
from argparse import ArgumentParser, Namespace

from processing.errors import InputError
from webapp.commands.site import add_data_option, open_site
from webapp.environment import DEFAULT_DATA


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the arguments of `linkcal verify`."""
    add_data_option(parser, DEFAULT_DATA)


def run(arguments: Namespace) -> int:
    """Checks the stored files. Returns 1 if any is damaged or missing, and else 0."""
    open_site(arguments.data)
    from campaigns.storage.backup import present_state
    from campaigns.storage.integrity import checked_files, named_hashes

    faults: list[str] = []
    try:
        _, models = present_state()
        sound = sum(1 for _ in checked_files(named_hashes(models), faults))
    except OSError as error:
        raise InputError(f"The file store cannot be read: {error.strerror}.") from error
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    print(f"{sound} files match their hashes. {len(faults)} are damaged or missing.")
    return 1 if faults else 0
