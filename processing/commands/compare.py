"""Give the double difference a - b of two dated series: added to b, its mean calibrates b from a."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from processing.commands.output import add_json_option, print_json, print_table, warn, write_file
from processing.wording import duration, rounded


def add_arguments(parser: ArgumentParser) -> None:
    for side in "ab":
        parser.add_argument(side, metavar=side.upper(), help="a dated series, or what `linkcal link --out` writes")
    parser.add_argument("--unit", required=True, choices=["s", "ms", "us", "ns", "ps"], help="of the values")
    parser.add_argument(
        "--u", type=float, default=0.0, metavar="NS", help="the standard uncertainty of a's calibration"
    )
    parser.add_argument(
        "--columns",
        type=int,
        nargs=2,
        default=[None, None],
        metavar=("NA", "NB"),
        help="of the values, where a file has several",
    )
    parser.add_argument("--no-filter", action="store_true", help="keep outliers, as for a PPP link")
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the double difference here")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    from processing.calibration.tables import series_csv
    from processing.transfer.double_difference import compared
    from processing.transfer.from_files import read_dated

    a, b = (
        read_dated(path, arguments.unit, column)
        for path, column in zip((arguments.a, arguments.b), arguments.columns, strict=True)
    )
    ccd = compared((a.series.mjd_utc, a.value_ns), (b.series.mjd_utc, b.value_ns), "a", not arguments.no_filter)
    u_ns, warnings = math.hypot(arguments.u, ccd.sd_ns or 0), [*a.warnings, *b.warnings, *ccd.warnings]
    if arguments.out and ccd.series:
        write_file(arguments.out, series_csv(ccd.series))
    warn(warnings)
    if arguments.json:
        print_json(
            {name: getattr(ccd, name) for name in ("epochs", "mean_ns", "sd_ns", "averaging_s")}
            | {"u_ns": u_ns, "warnings": warnings}
        )
    else:
        rows = [
            ["mean of a - b", rounded(ccd.mean_ns, u_ns)],
            [f"SD at {duration(ccd.averaging_s)}", rounded(ccd.sd_ns, ccd.sd_ns)],
            ["u, k = 1", rounded(u_ns, u_ns)],
        ]
        print_table([], [[title, f"{value} ns"] for title, value in rows], "<>")
    return 0
