"""Solve a receiver's clock and position from its RINEX files, by precise point positioning."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import processing
from processing.commands.output import add_json_option, print_json, print_table, terminal_progress, warn, write_file
from processing.documents import as_document
from processing.ppp.settings import MODELS, Settings
from processing.wording import listed, rounded

if TYPE_CHECKING:
    from processing.ppp.solution import PppSolution

_OUTPUTS = {
    "out": ("CSV", "the clock by epoch"),
    "clock": ("CLK", "the clock as a RINEX clock file"),
    "zenith": ("CSV", "zenith delay and gradients"),
    "residuals": ("CSV", "code and phase residuals"),
}


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("paths", nargs="+", metavar="OBS", help="observation files, archives or folders")
    parser.add_argument(
        "--products",
        nargs="+",
        action="extend",
        required=True,
        metavar="PATH",
        help="SP3, clock, ANTEX, BLQ, ERP and bias files",
    )
    parser.add_argument("--interval", type=float, metavar="S", help="by default, the epochs of the clock product")
    parser.add_argument(
        "--systems", default=Settings.systems, help="of G, E, R and C; the clock refers to the first (default G)"
    )
    parser.add_argument("--kinematic", action="store_true", help="a position for every epoch")
    parser.add_argument("--position", type=float, nargs=3, metavar=("X", "Y", "Z"), help="hold the marker here, in m")
    parser.add_argument(
        "--mask",
        type=float,
        default=Settings.mask_deg,
        metavar="DEG",
        help=f"lowest elevation (default {Settings.mask_deg:g})",
    )
    parser.add_argument("--antenna", metavar="'TYPE RADOME'", help="in place of the header's")
    parser.add_argument(
        "--without", nargs="+", action="extend", default=[], metavar="MODEL", help=f"switch off: {', '.join(MODELS)}"
    )
    for flag, (kind, content) in _OUTPUTS.items():
        parser.add_argument(f"--{flag}", type=Path, metavar=kind, help=f"write {content}")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the solution, writes the tables that were asked for, and returns the exit status."""
    from processing.ppp import tables

    with terminal_progress() as progress:
        solution = processing.solve_ppp(
            arguments.paths,
            arguments.products,
            systems=arguments.systems,
            interval_s=arguments.interval,
            mask_deg=arguments.mask,
            kinematic=arguments.kinematic,
            position_m=arguments.position,
            antenna=arguments.antenna,
            without=arguments.without,
            progress=progress,
        )
    assert solution.series
    for path, writer in (
        (arguments.out, tables.clock_csv),
        (arguments.zenith, tables.zenith_csv),
        (arguments.residuals, tables.residuals_csv),
    ):
        if path:
            write_file(path, writer(solution.series))
    if arguments.clock:
        write_file(arguments.clock, tables.rinex_clock(solution, solution.series))
    warn(solution.warnings)
    if arguments.json:
        print_json(as_document(solution))
    else:
        _print_summary(solution)
    return 0


def _print_summary(solution: "PppSolution") -> None:
    series = solution.series
    assert series
    sigma_ns = float(sorted(series.sigma_ns)[len(series.sigma_ns) // 2])
    span = f"MJD {solution.first_mjd_gpst:.4f} to {solution.last_mjd_gpst:.4f} in GPS time"
    reference = f"the {solution.clock_system} time of the {solution.centre} products"
    first_and_last = f"{series.clock_ns[0]:.3f} and {series.clock_ns[-1]:.3f} ns"
    rows = [
        ["station", f"{solution.station}: {solution.receiver}, {solution.antenna}"],
        ["epochs", f"{solution.epochs}, {span}"],
        ["clock", f"receiver less {reference}, no delays applied"],
        ["  first, last", f"{first_and_last}, formal sigma {rounded(sigma_ns, sigma_ns)} ns"],
    ]
    for system, bias_ns in solution.system_biases_ns.items():
        rows.append([f"  {system} less that", f"{bias_ns:.3f} ns"])

    sigma_mm = 1000 * math.hypot(*solution.position_sigma_m)
    cuts = [f"{count} cuts for {reason}" for reason, count in solution.breaks.items()]
    rows += [
        ["marker", f"{_xyz_text(solution.position_m)} in {solution.frame}, formal sigma {sigma_mm:.1f} mm"],
        ["phase centre", _xyz_text(solution.phase_centre_m)],
        ["codes", "; ".join(f"{system} {' '.join(codes)}" for system, codes in solution.codes.items())],
        ["residuals", f"code {solution.code_rms_m:.2f} m, phase {1000 * solution.phase_rms_m:.1f} mm rms"],
        ["arcs", ", ".join([str(solution.ambiguities), *cuts])],
    ]
    for dropped in solution.dropped:
        rows.append(["dropped", f"{dropped.observations} for {dropped.reason}: {listed(dropped.satellites, 8)}"])
    rows.append(["products", listed((name.rpartition("/")[2] for name in solution.products), 12)])
    rows.append(["models", ", ".join(solution.models)])
    print_table([], rows, "<<")


def _xyz_text(position_m: Sequence[float]) -> str:
    return "{:.4f} {:.4f} {:.4f} m".format(*position_m)
