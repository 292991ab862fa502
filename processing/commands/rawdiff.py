"""Compute raw code differences a - b of two receivers at one site, with the baseline from carrier phase."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import processing
from processing.commands.output import (
    add_json_option,
    add_navigation,
    add_two_sides,
    print_json,
    print_table,
    terminal_progress,
    warn,
    write_file,
)
from processing.documents import as_document
from processing.formats.cggtts.delay_lines import label_of
from processing.wording import duration, rounded

if TYPE_CHECKING:
    from processing.calibration.raw_pair import RawComparison


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    add_two_sides(parser)
    add_navigation(parser, "RINEX navigation or SP3 files")
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the series here")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the difference of each code, and returns the exit status."""
    from processing.calibration.raw_pair import raw_csv

    with terminal_progress() as progress:
        comparison = processing.raw_differences(
            arguments.a, arguments.b, arguments.nav, mask_deg=arguments.mask, progress=progress
        )
    if arguments.out:
        write_file(arguments.out, raw_csv(comparison))
    warn(comparison.warnings)
    if arguments.json:
        print_json(as_document(comparison))
    else:
        _print_summary(comparison)
    return 0


def _print_summary(comparison: "RawComparison") -> None:
    rows = [
        [
            label_of(ccd.signal),
            *comparison.codes[ccd.signal],
            rounded(ccd.mean_ns, ccd.sd_ns),
            rounded(ccd.sd_ns, ccd.sd_ns),
            duration(ccd.averaging_s),
            ccd.epochs,
        ]
        for ccd in comparison.differences
    ]
    print_table(["code", "a", "b", "a - b / ns", "SD / ns", "averaging", "epochs"], rows, "<<<>>>>")
    east_m, north_m, up_m = comparison.baseline.local_m
    offset = f"{east_m:+.3f} m east, {north_m:+.3f} m north and {up_m:+.3f} m up"
    print(f"\nNo delay is applied. The antenna of a lies {offset}")
    print(f"from that of b, to {comparison.baseline.sigma_m:.3f} m.")
