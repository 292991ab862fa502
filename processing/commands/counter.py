"""Evaluate a time-interval counter's readings for delta t0: mean, jitter and rate."""

from argparse import ArgumentParser, Namespace

import processing
from processing.commands.output import add_json_option, print_json, print_table, warn
from processing.documents import as_document


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("path", metavar="FILE", help="one reading a line, with or without a time tag")
    parser.add_argument("--unit", required=True, choices=["s", "ms", "us", "ns", "ps"], help="of the readings")
    parser.add_argument("--column", type=int, metavar="N", help="the column of the readings, counted from 1")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the summary of the readings, and returns the exit status."""
    from processing.calibration.difference.counter import evaluate_readings

    series = processing.read_series(arguments.path, column=arguments.column)
    summary = evaluate_readings(series, arguments.unit)
    warn(summary.warnings)
    if arguments.json:
        print_json(as_document(summary))
    else:
        rows: list[list[object]] = [
            ["readings", summary.readings],
            ["stop - start", f"{summary.mean_ns:.3f} ns"],
            ["jitter", f"{summary.jitter_ns:.3f} ns"],
            ["rate", f"{summary.rate_ps_s:+z.3f} ps/s"],
        ]
        print_table([], rows, "<<")
    return 0
