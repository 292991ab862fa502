"""Say what each file is, which days and signals it holds, and what is odd about it."""

import sys
from argparse import ArgumentParser, Namespace

import processing
from processing.commands.output import BAD_INPUT, add_json_option, print_json, print_table, warn
from processing.documents import as_document
from processing.wording import day_ranges, listed


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("paths", nargs="+", metavar="FILE", help="files, archives or folders")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints a verdict on each file, and returns the exit status, which is not 0 if one of them is unusable."""
    verdicts = processing.inspect(arguments.paths)
    if arguments.json:
        print_json(as_document(verdicts))
    else:
        rows = [
            [
                verdict.path,
                f"{verdict.format} {verdict.version}".strip(),
                "unusable" if verdict.error else verdict.records,
                day_ranges(verdict.hours_by_mjd) if verdict.hours_by_mjd else "",
                listed(verdict.signals, 8),
            ]
            for verdict in verdicts
        ]
        print_table(["file", "format", "records", "days", "signals"], rows, "<<><<")
    for verdict in verdicts:
        if verdict.error:
            print(f"error: {verdict.path}: {verdict.error}", file=sys.stderr)
        else:
            warn(f"{verdict.path}: {warning}" for warning in verdict.warnings)
    return BAD_INPUT if any(verdict.error for verdict in verdicts) else 0
