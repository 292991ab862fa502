"""Compute a deviation of a phase or frequency series, with noise type and confidence limits."""

from argparse import ArgumentParser, Namespace

import processing
from processing.commands.output import add_json_option, print_json, print_table, warn
from processing.documents import as_document


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="FILE", help="one sample a line, with or without a time tag before it")
    parser.add_argument("--stat", required=True, metavar="NAME", help="adev, oadev, mdev or tdev")
    parser.add_argument("--tau0", type=float, metavar="S", help="spacing; by default from the time tags, else 1 s")
    parser.add_argument("--frequency", action="store_true", help="the samples are frequency, not phase")
    parser.add_argument("--taus", type=float, nargs="+", metavar="S", help="these taus in place of the octaves")
    parser.add_argument("--column", type=int, metavar="N", help="the column of the values, counted from 1")
    parser.add_argument("--time-unit", choices=["s", "mjd"], help="of numeric time tags, where it is in doubt")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    import numpy as np

    from processing.formats.series import evenly_spaced
    from processing.stability.noise import NOISE_NAMES

    series = processing.read_series(arguments.path, column=arguments.column, time_unit=arguments.time_unit)
    samples, tau0_s, assumptions = evenly_spaced(series, arguments.tau0)
    warnings = [*series.warnings, *assumptions]
    if missing := int(np.isnan(samples).sum()):
        warnings.append(f"{missing} of {len(samples)} samples are missing: terms that need one are left out.")
    stat = arguments.stat.lower()
    points = processing.deviation(samples, stat, tau0_s=tau0_s, frequency=arguments.frequency, taus_s=arguments.taus)
    warn(warnings)
    if arguments.json:
        print_json({"stat": stat, "tau0_s": tau0_s, "points": as_document(points), "warnings": warnings})
        return 0
    rows = [
        [
            f"{point.tau_s:.10g}",
            *(f"{value:.4e}" for value in (point.value, point.low, point.high)),
            point.n,
            NOISE_NAMES[point.alpha],
        ]
        for point in points
    ]
    print_table(["tau / s", stat.upper(), "low", "high", "n", "noise"], rows, ">>>>><")
    print("\nValues follow the input's unit. Low and high enclose 68.3 %.")
    return 0
