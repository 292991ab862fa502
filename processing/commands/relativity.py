"""Give the relativistic terms of a clock along an SP3 orbit; without one, the effects per constellation."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import processing
from processing.commands.output import add_json_option, print_json, print_table, warn, write_file
from processing.documents import as_document
from processing.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("orbit", nargs="*", metavar="ORBIT.sp3", help="one file, or several that follow each other")
    parser.add_argument("--sat", metavar="ID", help="such as G05; needed where the orbit has several")
    parser.add_argument("--days", type=float, metavar="N", help="use only the orbit's first days")
    parser.add_argument(
        "--clock",
        metavar="FILE",
        help="a dated series of the satellite's clock less a reference, or a RINEX clock file",
    )
    parser.add_argument("--unit", choices=["s", "ms", "us", "ns", "ps"], help="of the clock's values")
    parser.add_argument("--column", type=int, metavar="N", help="the column of those values, counted from 1")
    parser.add_argument("--utc", action="store_true", help="its dates are UTC, not GPS time")
    parser.add_argument(
        "--conventional-applied", action="store_true", help="-2 r.v/c^2 is taken off it, as in IGS clocks"
    )
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the terms, or the corrected clock, here")
    parser.add_argument(
        "--height", type=float, metavar="M", help="without an orbit: of a ground clock, above the geoid"
    )
    parser.add_argument("--latitude", type=float, default=45.0, metavar="DEG", help="of that clock (default 45)")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Prints the terms along the orbit, or the effects per constellation, and returns the exit status."""
    if not arguments.orbit and (arguments.clock or arguments.sat or arguments.out):
        raise InputError("These options need an orbit.", remedy="Give its SP3 file.")
    if arguments.orbit and arguments.height is not None:
        raise InputError("--height is for a clock on the ground.", remedy="Give it without an orbit.")
    if arguments.orbit:
        _print_orbit_terms(arguments)
    else:
        _print_constellation_effects(arguments)
    return 0


def _print_orbit_terms(arguments: Namespace) -> None:
    from processing.relativity.orbit_clock import amplitude_rows, terms_csv

    terms = processing.orbit_clock(
        arguments.orbit,
        satellite=arguments.sat,
        days=arguments.days,
        clock=arguments.clock,
        unit=arguments.unit,
        column=arguments.column,
        utc=arguments.utc,
        conventional_applied=arguments.conventional_applied,
    )
    if arguments.out:
        write_file(arguments.out, terms_csv(terms))
    warn(terms.warnings)
    if arguments.json:
        print_json(as_document(terms))
        return
    span = f"MJD {terms.first_mjd_gpst:.3f} to {terms.last_mjd_gpst:.3f}"
    print(f"{terms.satellite}, {span}, a revolution in {terms.period_s:.0f} s")
    print(f"mean rate against a clock on the geoid: {terms.rate:+.4e}\n")
    rows = [
        [title, f"{amplitudes.once_per_rev_ns:.3f}", f"{amplitudes.twice_per_rev_ns:.3f}"]
        for title, amplitudes in amplitude_rows(terms)
    ]
    print_table(["amplitude / ns", "once", "twice per revolution"], rows, "<>>")


def _print_constellation_effects(arguments: Namespace) -> None:
    from processing.relativity.effects import constellation_effects, effects_table, ground_shift

    shift = None if arguments.height is None else ground_shift(arguments.height, arguments.latitude)
    if arguments.json:
        print_json({"constellations": as_document(constellation_effects()), "ground_shift": shift})
        return
    titles, rows = effects_table()
    print_table(titles, rows, "<" + ">" * (len(titles) - 1))
    print("\nShifts are against a clock on the geoid, and positive for a clock that runs fast.")
    if shift is not None:
        print(f"A clock {arguments.height:g} m above the geoid is shifted by {shift:+.4e}.")
