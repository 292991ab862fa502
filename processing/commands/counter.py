"""Evaluate a time-interval counter's readings for delta t0: mean, jitter and rate."""

from argparse import ArgumentParser, Namespace

import processing
from processing.commands.output import add_json_option, print_json, print_table, warn
from processing.documents import as_document


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="FILE", help="one reading a line, with or without a time tag")
    parser.add_argument("--unit", required=True, choices=["s", "ms", "us", "ns", "ps"], help="of the readings")
    parser.add_argument("--column", type=int, metavar="N", help="the column of the readings, counted from 1")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    from processing.calibration.difference.counter import evaluate_readings

    found = evaluate_readings(processing.read_series(arguments.path, column=arguments.column), arguments.unit)
    warn(found.warnings)
    if arguments.json:
        print_json(as_document(found))
    else:
        rows: list[list[object]] = [
            ["readings", found.readings],
            ["stop - start", f"{found.mean_ns:.3f} ns"],
            ["jitter", f"{found.jitter_ns:.3f} ns"],
        ]
        print_table([], [*rows, ["rate", f"{found.rate_ps_s:+z.3f} ps/s"]], "<<")
    return 0
