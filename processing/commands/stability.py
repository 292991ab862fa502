"""Compute a deviation of phase or frequency series, with noise type and confidence limits."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import processing
from processing.commands.output import add_json_option, print_json, print_table, warn, write_file
from processing.documents import as_document

if TYPE_CHECKING:
    from processing.stability.deviations import StabilityPoint
    from processing.stability.workbench import Samples


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument(
        "paths", nargs="+", metavar="FILE", help="one sample a line, with or without a time tag before it"
    )
    parser.add_argument(
        "--stat", required=True, metavar="NAME", help="adev, oadev, mdev, tdev, hdev, ohdev, totdev or mtie"
    )
    parser.add_argument("--tau0", type=float, metavar="S", help="spacing; by default from the time tags, else 1 s")
    parser.add_argument("--frequency", action="store_true", help="the samples are frequency, not phase")
    parser.add_argument("--taus", type=float, nargs="+", metavar="S", help="these taus in place of the octaves")
    parser.add_argument("--remove", choices=["offset", "drift"], help="the frequency offset, or that and the drift")
    parser.add_argument("--column", type=int, metavar="N", help="the column of the values, counted from 1")
    parser.add_argument("--select", metavar="NAME", help="the signal or satellite, where a file holds several")
    parser.add_argument("--time-unit", choices=["s", "mjd"], help="of numeric time tags, where it is in doubt")
    parser.add_argument(
        "--spec", action="append", default=[], metavar="LINE", help='for the plot: "Maser: 1 1.5e-13, 1000 2e-15"'
    )
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the points here")
    parser.add_argument("--svg", type=Path, metavar="SVG", help="write the plot here")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the deviation of each series, and returns the exit status."""
    from processing.stability.workbench import curves_csv, parse_specification, points_of

    stat = arguments.stat.lower()
    specifications = [parse_specification(text) for text in arguments.spec]
    all_samples = [_read_samples(path, arguments) for path in arguments.paths]
    curves = {samples.name: points_of(samples, stat, arguments.remove, arguments.taus) for samples in all_samples}
    if arguments.out:
        write_file(arguments.out, curves_csv(curves, stat))
    if arguments.svg:
        from processing.report.figures import curves_svg

        write_file(arguments.svg, curves_svg(curves, stat.upper(), specifications))
    warnings = _warnings(all_samples)
    warn(warnings)
    if arguments.json:
        series = [
            {"path": samples.name, "tau0_s": samples.tau0_s, "points": as_document(curves[samples.name])}
            for samples in all_samples
        ]
        print_json({"stat": stat, **series[0], "series": series, "warnings": warnings})
        return 0
    for name, points in curves.items():
        if len(curves) > 1:
            print(name)
        _print_points(points, stat)
    _print_notes([point for points in curves.values() for point in points])
    return 0


def _read_samples(path: str, arguments: Namespace) -> "Samples":
    from processing.stability.workbench import samples_of

    series = processing.read_series(
        path, column=arguments.column, time_unit=arguments.time_unit, select=arguments.select
    )
    return samples_of(series, arguments.tau0, arguments.frequency)


def _warnings(all_samples: list["Samples"]) -> list[str]:
    """Returns the warnings of all series. Where there are several series, each warning names its file."""
    if len(all_samples) == 1:
        return list(all_samples[0].warnings)
    return [f"{samples.name}: {warning}" for samples in all_samples for warning in samples.warnings]


def _print_points(points: list["StabilityPoint"], stat: str) -> None:
    from processing.stability.workbench import noise_name

    rows = []
    for point in points:
        value_and_limits = ["" if value is None else f"{value:.4e}" for value in (point.value, point.low, point.high)]
        rows.append([f"{point.tau_s:.10g}", *value_and_limits, point.n, noise_name(point)])
    print_table(["tau / s", stat.upper(), "low", "high", "n", "noise"], rows, ">>>>><")
    print()


def _print_notes(points: list["StabilityPoint"]) -> None:
    from processing.stability.workbench import noise_name

    print("Values follow the input's unit. Low and high enclose 68.3 %.")
    noise_names = {noise_name(point) for point in points}
    if "uncertain" in noise_names:
        print("Where the noise type is uncertain, low and high are widened to hold for every possible type.")
    if "too many gaps" in noise_names:
        print("Where there are too many gaps, no limits can be given, and the value may be far too high.")
    if any(point.low == 0 and point.value > 0 for point in points):
        print("Where low is 0, the gaps alone can explain the value. The true deviation may be far smaller.")
