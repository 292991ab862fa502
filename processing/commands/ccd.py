"""Compute the common-clock difference a - b of two receivers' CGGTTS files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import processing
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


def add_arguments(parser: ArgumentParser) -> None:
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
    from processing.calibration.tables import series_csv

    ccd = processing.ccd(
        arguments.a,
        arguments.b,
        signal=arguments.signal,
        mask_deg=arguments.mask,
        min_track_s=arguments.min_track,
        max_dsg_ns=arguments.max_dsg,
        exclude_mjd=[(parse_mjd(start), parse_mjd(end)) for start, end in arguments.exclude],
        averaging_s=arguments.averaging,
        threshold_ns=arguments.threshold,
        temperature=arguments.temperature,
        position_m=arguments.position,
        keep_wild_tracks=arguments.keep_wild_tracks,
    )
    if arguments.out and ccd.series:
        write_file(arguments.out, series_csv(ccd.series))
    warn(ccd.warnings)
    if arguments.json:
        print_json(as_document(ccd))
        return 0
    reasons = {"only_a": "in a alone", "only_b": "in b alone"}
    reasons |= Filters(arguments.mask, arguments.min_track, arguments.max_dsg).rule_texts()
    dropped = [f"{count} {reasons[rule]}" for rule, count in ccd.dropped.items() if count]
    if ccd.wild_tracks:
        dropped.append(f"{ccd.wild_tracks} wild")
    rows = [
        ["signal", ccd.signal],
        ["mean of a - b", f"{rounded(ccd.mean_ns, ccd.sd_ns)} ns"],
        ["SD of block averages", f"{rounded(ccd.sd_ns, ccd.sd_ns)} ns, {counted(ccd.blocks, 'block')}"],
        ["averaging time", f"{ccd.averaging_s:.0f} s ({duration(ccd.averaging_s)})"],
        *(
            [part.signal, f"{rounded(part.mean_ns, part.sd_ns)} ns, SD {rounded(part.sd_ns, part.sd_ns)} ns"]
            for part in ccd.frequencies
        ),
        ["span", f"MJD {ccd.first_mjd:.3f} to {ccd.last_mjd:.3f}"],
        ["with wild tracks and outliers", f"{ccd.raw_mean_ns:z.4f} ns, {ccd.tracks} tracks, {ccd.epochs} epochs"],
        ["epochs removed", f"{counted(ccd.outliers, 'outlier')}, {ccd.excluded_epochs} excluded"],
        ["tracks dropped", ", ".join(dropped) or "none"],
    ]
    if fit := ccd.position:
        axes = zip(fit.offset_m, fit.u_m, ("east", "north", "up"), strict=True)
        rows.append(
            ["position error, a - b", ", ".join(f"{rounded(m, u)} ± {rounded(u, u)} m {axis}" for m, u, axis in axes)]
        )
        rows.append(
            [
                "  its effect",
                f"{fit.bias_ns:+z.2f} ns at {fit.ns_per_m[2]:.2f} ns per m of height; budget line {fit.budget_ns:.2f} "
                "ns",
            ]
        )
    if heat := ccd.temperature:
        rows.append(["temperature", f"{heat.coefficient_ps_k:+.1f} ± {heat.u_ps_k:.1f} ps/K over {heat.range_k:.1f} K"])
    rows.append(["findings", listed(finding.kind for finding in ccd.findings) or "none"])
    print_table([], rows, "<<")
    return 0
