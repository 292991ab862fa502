"""Compute the common-clock difference a - b of two receivers' CGGTTS files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from processing.api import CcdOptions, ccd_of_files
from processing.calibration.difference.finding import Limits
from processing.commands.output import (
    add_json_option,
    add_two_sides,
    add_wild_tracks_option,
    print_json,
    print_table,
    warn,
    write_file,
)
from processing.documents import as_document
from processing.formats.cggtts.filters import Filters
from processing.physics.timescales import parse_mjd
from processing.wording import counted, duration, listed, rounded

if TYPE_CHECKING:
    from processing.calibration.difference.ccd import Ccd
    from processing.tracks.position import PositionFit


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    add_two_sides(parser)
    parser.add_argument("--signal", metavar="S", help="such as GPS:L3P; by default an ionosphere-free one, GPS first")
    for flag, unit, default, meaning in (
        ("--mask", "DEG", Filters.mask_deg, "lowest elevation"),
        ("--min-track", "S", Filters.min_track_s, "shortest track"),
        ("--max-dsg", "NS", Filters.max_dsg_ns, "largest DSG"),
    ):
        parser.add_argument(flag, type=float, default=default, metavar=unit, help=f"{meaning} (default {default:g})")
    parser.add_argument(
        "--exclude", nargs=2, action="append", default=[], metavar=("FROM", "TO"), help="MJDs or dates; may be repeated"
    )
    parser.add_argument("--averaging", type=float, metavar="S", help="averaging time, in place of the one from TDEV")
    parser.add_argument(
        "--threshold",
        type=float,
        default=Limits.threshold_ns,
        metavar="NS",
        help="the smallest fault that matters (default 0.3)",
    )
    parser.add_argument("--temperature", metavar="FILE", help="a log of dates and temperatures, for the coefficient")
    parser.add_argument(
        "--position", type=float, nargs=3, metavar=("X", "Y", "Z"), help="better coordinates of a's phase centre"
    )
    add_wild_tracks_option(parser)
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the series here")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the difference, and returns the exit status."""
    options = _options(arguments)
    ccd = ccd_of_files(arguments.a, arguments.b, options, with_tdev_limits=False)
    if arguments.out and ccd.series:
        from processing.calibration.tables import series_csv

        write_file(arguments.out, series_csv(ccd.series))
    warn(ccd.warnings)
    if arguments.json:
        print_json(as_document(ccd))
    else:
        _print_summary(ccd, options.filters)
    return 0


def _options(arguments: Namespace) -> CcdOptions:
    return CcdOptions(
        signal=arguments.signal,
        exclude_mjd=[(parse_mjd(start), parse_mjd(end)) for start, end in arguments.exclude],
        filters=Filters(
            mask_deg=arguments.mask,
            min_track_s=arguments.min_track,
            max_dsg_ns=arguments.max_dsg,
            keep_wild_tracks=arguments.keep_wild_tracks,
        ),
        averaging_s=arguments.averaging,
        threshold_ns=arguments.threshold,
        temperature=arguments.temperature,
        position_m=arguments.position,
    )


def _print_summary(ccd: "Ccd", filters: Filters) -> None:
    rows = [
        ["signal", ccd.signal],
        ["mean of a - b", f"{rounded(ccd.mean_ns, ccd.sd_ns)} ns"],
        ["SD of block averages", f"{rounded(ccd.sd_ns, ccd.sd_ns)} ns, {counted(ccd.blocks, 'block')}"],
        ["averaging time", f"{ccd.averaging_s:.0f} s ({duration(ccd.averaging_s)})"],
    ]
    for frequency in ccd.frequencies:
        mean = rounded(frequency.mean_ns, frequency.sd_ns)
        sd = rounded(frequency.sd_ns, frequency.sd_ns)
        rows.append([frequency.signal, f"{mean} ns, SD {sd} ns"])
    rows += [
        ["span", f"MJD {ccd.first_mjd:.3f} to {ccd.last_mjd:.3f}"],
        ["with wild tracks and outliers", f"{ccd.raw_mean_ns:z.4f} ns, {ccd.tracks} tracks, {ccd.epochs} epochs"],
        ["epochs removed", f"{counted(ccd.outliers, 'outlier')}, {ccd.excluded_epochs} excluded"],
        ["tracks dropped", _dropped_text(ccd, filters)],
    ]
    if ccd.position:
        rows += _position_rows(ccd.position)
    if ccd.temperature:
        fit = ccd.temperature
        rows.append(["temperature", f"{fit.coefficient_ps_k:+.1f} ± {fit.u_ps_k:.1f} ps/K over {fit.range_k:.1f} K"])
    rows.append(["findings", listed(finding.kind for finding in ccd.findings) or "none"])
    print_table([], rows, "<<")


def _dropped_text(ccd: "Ccd", filters: Filters) -> str:
    reasons = {"only_a": "in a alone", "only_b": "in b alone"} | filters.rule_texts()
    dropped = [f"{count} {reasons[rule]}" for rule, count in ccd.dropped.items() if count]
    if ccd.wild_tracks:
        dropped.append(f"{ccd.wild_tracks} wild")
    return ", ".join(dropped) or "none"


def _position_rows(fit: "PositionFit") -> list[list[str]]:
    axes = zip(fit.offset_m, fit.u_m, ("east", "north", "up"), strict=True)
    offsets = [f"{rounded(offset_m, u_m)} ± {rounded(u_m, u_m)} m {axis}" for offset_m, u_m, axis in axes]
    effect = f"{fit.bias_ns:+z.2f} ns at {fit.ns_per_m[2]:.2f} ns per m of height"
    return [
        ["position error, a - b", ", ".join(offsets)],
        ["  its effect", f"{effect}; budget line {fit.budget_ns:.2f} ns"],
    ]
