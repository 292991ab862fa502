"""The `linkcal` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from processing.errors import InputError
from processing.version import __version__

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, so threads in the linear algebra only cost time. numpy reads this as it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from processing.commands import COMMANDS as COMPUTING_COMMANDS
    from processing.commands.output import BAD_INPUT
    from webapp.commands import COMMANDS as SITE_COMMANDS

    parser = argparse.ArgumentParser(
        prog="linkcal", description="Calibrate GNSS time links with a travelling receiver."
    )
    parser.add_argument("--version", action="version", version=f"linkcal {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, command in (COMPUTING_COMMANDS | SITE_COMMANDS).items():
        # An abbreviated flag would stop working when a later release adds a similar one.
        subparser = subparsers.add_parser(name, help=command.__doc__, description=command.__doc__, allow_abbrev=False)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status
