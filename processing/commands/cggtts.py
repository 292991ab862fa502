"""Make CGGTTS 2E files from one receiver's RINEX observations and navigation files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import processing
from processing.commands.output import (
    add_json_option,
    add_navigation,
    new_files,
    print_json,
    print_table,
    terminal_progress,
    warn,
)
from processing.formats.cggtts.delay_lines import checked_cal_id
from processing.physics.delays import DELAY_KINDS

if TYPE_CHECKING:
    from processing.tracks.cggtts_files import MadeFiles


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("observations", nargs="+", metavar="OBS", help="files, archives or folders")
    add_navigation(parser, "RINEX navigation files")
    parser.add_argument(
        "--position",
        type=float,
        nargs=3,
        required=True,
        metavar=("X", "Y", "Z"),
        help="of the antenna's phase centre, in m",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the new files")
    parser.add_argument(
        "--signal",
        nargs="+",
        action="extend",
        default=[],
        metavar="S",
        help="GPS:L3P, GPS:L1C, GAL:L3E, GLO:L3P or BDS:L3B; by default all that the data allow",
    )
    given = parser.add_mutually_exclusive_group()
    for kind in DELAY_KINDS:
        meaning = f"the {kind} DLY as a header writes it"
        if kind == "INT":
            meaning += ': "24.9 ns (GPS P1), 15.7 ns (GPS P2)"'
        given.add_argument(f"--{kind.lower()}", metavar="TEXT", help=meaning)
    for name in ("CAB", "REF"):
        parser.add_argument(f"--{name.lower()}", metavar="NS", help=f"the {name} DLY")
    parser.add_argument("--cal-id", default="", metavar="ID", help="of the INT, SYS or TOT DLY")
    parser.add_argument("--name", default="", metavar="CODE", help="in the files' names; by default the marker's")
    parser.add_argument("--lab", default="", metavar="CODE", help="for the header")
    parser.add_argument("--reference", default="", metavar="TEXT", help="the header's REF; by default UTC(lab)")
    parser.add_argument("--frame", default="ITRF", metavar="TEXT", help="of the position")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Writes the files and lists them, and returns the exit status."""
    delays = _typed_delay_lines(arguments)
    with terminal_progress() as progress:
        made = processing.make_cggtts(
            arguments.observations,
            arguments.nav,
            arguments.position,
            signals=arguments.signal,
            delays=delays,
            mask_deg=arguments.mask,
            name=arguments.name,
            lab=arguments.lab,
            reference=arguments.reference,
            frame=arguments.frame,
            progress=progress,
        )
    paths = new_files(arguments.out, {file.name: file.text for file in made.files})
    warn(made.warnings)
    if arguments.json:
        document = {
            "files": [str(path) for path in paths],
            "tracks": made.tracks,
            "codes": made.codes,
            "dropped": made.dropped,
            "warnings": made.warnings,
        }
        print_json(document)
    else:
        _print_summary(made, paths)
    return 0


def _typed_delay_lines(arguments: Namespace) -> str:
    """Returns the delays given with the flags, as the lines of a header."""
    cal_id = f" CAL_ID = {checked_cal_id(arguments.cal_id)}" if arguments.cal_id else ""
    lines = []
    for name in (*DELAY_KINDS, "CAB", "REF"):
        text = getattr(arguments, name.lower())
        if text is not None:
            lines.append(f"{name} DLY = {text}{cal_id}")
    return "\n".join(lines)


def _print_summary(made: "MadeFiles", paths: list[Path]) -> None:
    rows = [
        [path, file.signal, " ".join(made.codes[file.signal]), file.tracks]
        for path, file in zip(paths, made.files, strict=True)
    ]
    print_table(["file", "signal", "codes", "tracks"], rows, "<<<>")
    dropped = ", ".join(f"{count} {reason}" for reason, count in made.dropped.items())
    print(f"Left out: {dropped or 'none'}.")
