"""Give the double difference a - b of two dated series: added to b, its mean calibrates b from a."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from processing.commands.output import add_json_option, print_json, print_table, warn, write_file
from processing.wording import duration, rounded


def add_arguments(parser: ArgumentParser) -> None:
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
    from processing.calibration.tables import series_csv
    from processing.time_links.dated import compare_series, read_dated

    a = read_dated(arguments.a, arguments.columns[0], arguments.select_a)
    b = read_dated(arguments.b, arguments.columns[1], arguments.select_b)
    found = compare_series(a, b, arguments.unit, arguments.u, not arguments.no_filter)
    ccd = found.ccd
    if arguments.out and ccd.series:
        write_file(arguments.out, series_csv(ccd.series))
    warn(found.warnings)
    if arguments.json:
        print_json(
            {name: getattr(ccd, name) for name in ("epochs", "mean_ns", "sd_ns", "averaging_s")}
            | {name: getattr(found, name) for name in ("u_ns", "u_of_a_ns", "u_of_a_from", "warnings")}
        )
        return 0
    rows = [
        ["mean of a - b", f"{rounded(ccd.mean_ns, found.u_ns)} ns"],
        [f"SD at {duration(ccd.averaging_s)}", f"{rounded(ccd.sd_ns, ccd.sd_ns)} ns"],
    ]
    if found.u_of_a_ns is None:
        rows.append(["u of a", "not known"])
    else:
        rows.append([f"u of a, from {found.u_of_a_from}", f"{rounded(found.u_of_a_ns, found.u_of_a_ns)} ns"])
    rows.append(["u, k = 1", f"{rounded(found.u_ns, found.u_ns)} ns"])
    print_table([], rows, "<>")
    return 0
