"""Compare two laboratories' time scales: UTC(a) - UTC(b)."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import processing
from processing.commands.output import (
    add_json_option,
    add_two_sides,
    add_wild_tracks_option,
    print_json,
    print_table,
    terminal_progress,
    warn,
    write_file,
)
from processing.documents import as_document
from processing.wording import counted, rounded, with_exponent

if TYPE_CHECKING:
    from processing.time_links.link import TimeLink


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    add_two_sides(parser)
    parser.add_argument("--mode", required=True, choices=["cv", "av", "ppp", "carrier", "twstft", "circular-t"])
    parser.add_argument("--signal", metavar="S", help="such as GPS:L3P or GAL:PPP; by default the best that both have")
    parser.add_argument("--signal-b", metavar="S", help="another signal of that system at b")
    parser.add_argument(
        "--products", nargs="+", action="extend", default=[], metavar="PATH", help="for ppp and carrier"
    )
    parser.add_argument("--mask", type=float, metavar="DEG", help="lowest elevation (default 10 for code, else 7)")
    parser.add_argument("--unweighted", action="store_true", help="in all-in-view, every track counts alike")
    add_wild_tracks_option(parser)
    parser.add_argument("--view", choices=["av", "cv"], default="av", help="of the carrier (default av)")
    parser.add_argument("--calibration", metavar="CAMPAIGN.toml", help="apply this trip's calibration")
    parser.add_argument(
        "--names",
        nargs=2,
        metavar=("A", "B"),
        help="receivers in that trip, two-way stations, or laboratories in Circular T",
    )
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the series here")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the time link, and returns the exit status."""
    from processing.time_links.link import link_csv

    with terminal_progress() as progress:
        link = processing.link(
            arguments.a,
            arguments.b,
            arguments.mode,
            signal=arguments.signal,
            signal_b=arguments.signal_b,
            products=arguments.products,
            mask_deg=arguments.mask,
            weighted=not arguments.unweighted,
            view=arguments.view,
            names=arguments.names,
            calibration=arguments.calibration,
            keep_wild_tracks=arguments.keep_wild_tracks,
            progress=progress,
        )
    if arguments.out:
        write_file(arguments.out, link_csv(link))
    warn(link.warnings)
    if arguments.json:
        print_json(as_document(link))
    else:
        _print_summary(link)
    return 0


def _print_summary(link: "TimeLink") -> None:
    mean = f"{link.mean_ns:z.4f} ns"
    if 0 < link.calibrated_epochs < link.epochs:
        mean += f", of the {counted(link.calibrated_epochs, 'calibrated epoch')} alone"
    rows = [
        ["link", f"{link.mode} {link.signal}, {counted(link.epochs, 'epoch')}"],
        ["mean of UTC(a) - UTC(b)", mean],
    ]
    trend = link.trend
    if trend:
        rows.append(["frequency offset", with_exponent(trend.frequency_offset, trend.u_frequency_offset)])
        rows.append(["drift", f"{with_exponent(trend.drift_per_day, trend.u_drift_per_day)} a day"])
    for stretch in link.stretches:
        applied = stretch.calibration or "no calibration applied"
        if stretch.u_ns:
            applied += f": {stretch.added_ns:+z.2f} ns added, u = {rounded(stretch.u_ns, stretch.u_ns)} ns (k = 1)"
        rows.append([f"MJD {stretch.start_mjd:.3f} to {stretch.end_mjd:.3f}", applied])
    print_table([], rows, "<<")
