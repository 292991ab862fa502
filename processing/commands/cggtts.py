"""Make CGGTTS 2E files from one receiver's RINEX observations and navigation files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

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


def add_arguments(parser: ArgumentParser) -> None:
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
        "--signal", nargs="+", action="extend", default=[], metavar="S",
        help="GPS:L3P, GPS:L1C, GAL:L3E, GLO:L3P or BDS:L3B; by default all that the data allow",
    )  # fmt: skip
    given = parser.add_mutually_exclusive_group()
    for kind in DELAY_KINDS:
        example = ': "24.9 ns (GPS P1), 15.7 ns (GPS P2)"' * (kind == "INT")
        given.add_argument(f"--{kind.lower()}", metavar="TEXT", help=f"the {kind} DLY as a header writes it{example}")
    for name in ("CAB", "REF"):
        parser.add_argument(f"--{name.lower()}", metavar="NS", help=f"the {name} DLY")
    parser.add_argument("--cal-id", default="", metavar="ID", help="of the INT, SYS or TOT DLY")
    parser.add_argument("--name", default="", metavar="CODE", help="in the files' names; by default the marker's")
    parser.add_argument("--lab", default="", metavar="CODE", help="for the header")
    parser.add_argument("--reference", default="", metavar="TEXT", help="the header's REF; by default UTC(lab)")
    parser.add_argument("--frame", default="ITRF", metavar="TEXT", help="of the position")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    typed = {name: getattr(arguments, name.lower()) for name in (*DELAY_KINDS, "CAB", "REF")}
    cal_id = f" CAL_ID = {checked_cal_id(arguments.cal_id)}" * bool(arguments.cal_id)
    delays = "\n".join(f"{name} DLY = {text}{cal_id}" for name, text in typed.items() if text is not None)
    options = {name: getattr(arguments, name) for name in ("name", "lab", "reference", "frame")}
    with terminal_progress() as progress:
        made = processing.make_cggtts(
            arguments.observations, arguments.nav, arguments.position, signals=arguments.signal, delays=delays,
            mask_deg=arguments.mask, progress=progress, **options,
        )  # fmt: skip
    paths = new_files(arguments.out, {file.name: file.text for file in made.files})
    warn(made.warnings)
    if arguments.json:
        print_json(
            {"files": list(map(str, paths))}
            | {key: getattr(made, key) for key in ("tracks", "codes", "dropped", "warnings")}
        )
    else:
        rows = (
            [path, file.signal, " ".join(made.codes[file.signal]), file.tracks]
            for path, file in zip(paths, made.files, strict=True)
        )
        print_table(["file", "signal", "codes", "tracks"], rows, "<<<>")
        print("Left out: " + (", ".join(f"{count} {why}" for why, count in made.dropped.items()) or "none") + ".")
    return 0
