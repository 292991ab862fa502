"""Give the double difference a - b of two dated series: added to b, its mean calibrates b from a."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from processing.commands.output import add_json_option, print_json, print_table, warn, write_file
from processing.wording import duration, rounded

if TYPE_CHECKING:
    from processing.time_links.dated import Comparison


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    for side in "ab":
        parser.add_argument(side, metavar=side.upper(), help="a dated series, or what `linkcal link --out` writes")
    parser.add_argument(
        "--unit", choices=["s", "ms", "us", "ns", "ps"], help="of the values, unless Linkcal has written the file"
    )
    parser.add_argument(
        "--u", type=float, metavar="NS", help="the standard uncertainty of a's calibration; by default a's u_ns"
    )
    parser.add_argument(
        "--columns",
        type=int,
        nargs=2,
        default=[None, None],
        metavar=("NA", "NB"),
        help="of the values, where a file has several",
    )
    for side in "ab":
        parser.add_argument(
            f"--select-{side}", metavar="NAME", help=f"the signal or satellite, where {side.upper()} holds several"
        )
    parser.add_argument("--no-filter", action="store_true", help="keep outliers, as for a PPP link")
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the double difference here")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the double difference, and returns the exit status."""
    from processing.calibration.tables import series_csv
    from processing.time_links.dated import compare_series, read_dated

    a = read_dated(arguments.a, arguments.columns[0], arguments.select_a)
    b = read_dated(arguments.b, arguments.columns[1], arguments.select_b)
    comparison = compare_series(a, b, arguments.unit, arguments.u, not arguments.no_filter)
    ccd = comparison.ccd
    if arguments.out and ccd.series:
        write_file(arguments.out, series_csv(ccd.series))
    warn(comparison.warnings)
    if arguments.json:
        document = {
            "epochs": ccd.epochs,
            "mean_ns": ccd.mean_ns,
            "sd_ns": ccd.sd_ns,
            "averaging_s": ccd.averaging_s,
            "u_ns": comparison.u_ns,
            "u_of_a_ns": comparison.u_of_a_ns,
            "u_of_a_from": comparison.u_of_a_from,
            "warnings": comparison.warnings,
        }
        print_json(document)
    else:
        _print_summary(comparison)
    return 0


def _print_summary(comparison: "Comparison") -> None:
    ccd = comparison.ccd
    rows = [
        ["mean of a - b", f"{rounded(ccd.mean_ns, comparison.u_ns)} ns"],
        [f"SD at {duration(ccd.averaging_s)}", f"{rounded(ccd.sd_ns, ccd.sd_ns)} ns"],
    ]
    if comparison.u_of_a_ns is None:
        rows.append(["u of a", "not known"])
    else:
        u_of_a = rounded(comparison.u_of_a_ns, comparison.u_of_a_ns)
        rows.append([f"u of a, from {comparison.u_of_a_from}", f"{u_of_a} ns"])
    rows.append(["u, k = 1", f"{rounded(comparison.u_ns, comparison.u_ns)} ns"])
    print_table([], rows, "<>")
