"""The `linkcal` command."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import processing.commands
import webapp.commands
from processing.commands.output import BAD_INPUT
from processing.errors import InputError
from processing.version import __version__

_INTERRUPTED = 130
_MODULE_OF_COMMAND = {
    name: f"{package.__name__}.{name}"
    for package in (processing.commands, webapp.commands)
    for name in package.COMMANDS
}


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command that the arguments name, and returns its exit status."""
    # The matrices are small, so threads in the linear algebra only cost time. numpy reads this as it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if argv is None:
        argv = sys.argv[1:]
        if argv and argv[0] in processing.commands.COMMANDS:
            # They leave nothing to close, so Python's last search for garbage, a tenth of a short run, can be spared.
            atexit.register(gc.freeze)
    arguments = _parser_for(argv).parse_args(argv)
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


def _parser_for(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Returns a parser that knows the command in `argv`, or all commands if `argv` does not start with one."""
    names = list(_MODULE_OF_COMMAND)
    if argv and argv[0] in names:
        names = [argv[0]]  # loading the others would only cost time

    parser = argparse.ArgumentParser(
        prog="linkcal", description="Calibrate GNSS time links with a travelling receiver."
    )
    parser.add_argument("--version", action="version", version=f"linkcal {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name in names:
        command = import_module(_MODULE_OF_COMMAND[name])
        # An abbreviated flag would stop working when a later release adds a similar one.
        subparser = subparsers.add_parser(name, help=command.__doc__, description=command.__doc__, allow_abbrev=False)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser
