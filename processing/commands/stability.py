"""Compute a deviation of phase or frequency series, with noise type and confidence limits."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import processing
from processing.commands.output import add_json_option, print_json, print_table, warn, write_file
from processing.documents import as_document


def add_arguments(parser: ArgumentParser) -> None:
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
    from processing.stability.workbench import curves_csv, noise_name, parse_specification, points_of, samples_of

    stat, specifications = arguments.stat.lower(), [parse_specification(text) for text in arguments.spec]
    series = (
        processing.read_series(path, column=arguments.column, time_unit=arguments.time_unit, select=arguments.select)
        for path in arguments.paths
    )
    found = [samples_of(one, arguments.tau0, arguments.frequency) for one in series]
    curves = {one.name: points_of(one, stat, arguments.remove, arguments.taus) for one in found}
    warnings = [f"{one.name}: " * (len(found) > 1) + warning for one in found for warning in one.warnings]
    if arguments.out:
        write_file(arguments.out, curves_csv(curves, stat))
    if arguments.svg:
        from processing.report.figures import curves_svg

        write_file(arguments.svg, curves_svg(curves, stat.upper(), specifications))
    warn(warnings)
    if arguments.json:
        each = [{"path": one.name, "tau0_s": one.tau0_s, "points": as_document(curves[one.name])} for one in found]
        print_json({"stat": stat, **each[0], "series": each, "warnings": warnings})
        return 0
    for name, points in curves.items():
        rows = [
            [
                f"{point.tau_s:.10g}",
                *("" if value is None else f"{value:.4e}" for value in (point.value, point.low, point.high)),
                point.n,
                noise_name(point),
            ]
            for point in points
        ]
        print(f"{name}\n" * (len(curves) > 1), end="")
        print_table(["tau / s", stat.upper(), "low", "high", "n", "noise"], rows, ">>>>><")
        print()
    print("Values follow the input's unit. Low and high enclose 68.3 %.")
    shown = [point for points in curves.values() for point in points]
    if any(noise_name(point) == "uncertain" for point in shown):
        print("Where the noise type is uncertain, low and high are widened to hold for every possible type.")
    if any(noise_name(point) == "too many gaps" for point in shown):
        print("Where there are too many gaps, no limits can be given, and the value may be far too high.")
    if any(point.low == 0 and point.value > 0 for point in shown):
        print("Where low is 0, the gaps alone can explain the value. The true deviation may be far smaller.")
    return 0
