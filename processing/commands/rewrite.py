"""Rewrite CGGTTS files to new delays: those that a trip gives a receiver, or typed ones."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import processing
from processing.commands.output import BAD_INPUT, add_json_option, new_files, print_json, print_table, warn
from processing.errors import InputError
from processing.formats.cggtts.delay_lines import checked_cal_id, typed_entries
from processing.formats.files.sources import read_one, read_paths
from processing.physics.delays import DELAY_KINDS, Delays, for_all
from processing.wording import listed

if TYPE_CHECKING:
    from processing.calibration.delays.trip_rewriting import TripTargets


def add_arguments(parser: ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("paths", nargs="+", metavar="FILE", help="files, archives or folders; they stay as they are")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the new files")
    given = parser.add_mutually_exclusive_group()
    given.add_argument("--campaign", metavar="CAMPAIGN.toml", help="take the delays from this trip")
    for kind in DELAY_KINDS:
        help_text = f"the new {kind} DLY as a header writes it"
        if kind == "INT":
            help_text += ': "24.9 ns (GPS P1), 15.7 ns (GPS P2)"'
        given.add_argument(f"--{kind.lower()}", metavar="TEXT", help=help_text)
    parser.add_argument("--receiver", metavar="CODE", help="with --campaign: whose files these are")
    parser.add_argument("--visit", type=int, metavar="N", help="with --campaign: which visit, if it has several")
    for name in ("CAB", "REF"):
        parser.add_argument(f"--{name.lower()}", type=float, metavar="NS", help=f"the new {name} DLY")
    parser.add_argument("--cal-id", default="", metavar="ID")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Writes the new files and returns the exit status, which tells of any file that was refused."""
    from processing.calibration.delays.rewriting import as_typed, rewrite_all

    if arguments.campaign:
        targets = _of_campaign(arguments)
        warnings = targets.warnings()
        files, refusals = rewrite_all(read_paths(arguments.paths), targets)
    else:
        warnings = []
        files, refusals = rewrite_all(read_paths(arguments.paths), as_typed(_as_typed(arguments)))
    paths = new_files(arguments.out, {file.name: file.text for file in files})
    warnings += [f"{file.source}: {warning}" for file in files for warning in file.warnings]
    warnings += [f"{refusal} The file is not rewritten." for refusal in refusals]
    warn(warnings)
    rows = [
        {"path": str(path), "source": file.source, "tracks": file.tracks, "refsys_shift_ns": file.refsys_shift_ns}
        for path, file in zip(paths, files, strict=True)
    ]
    if arguments.json:
        print_json({"files": rows, "warnings": warnings})
    else:
        shifts = [", ".join(f"{name} {ns:+z.2f}" for name, ns in file.refsys_shift_ns.items()) for file in files]
        table = zip(paths, (file.tracks for file in files), shifts, strict=True)
        print_table(["file", "tracks", "added to REFSYS / ns"], table, "<><")
    return BAD_INPUT if refusals else 0


def _of_campaign(arguments: Namespace) -> "TripTargets":
    """Evaluates the trip, and returns the new delays of the chosen receiver."""
    from processing.calibration.delays.trip_rewriting import TripTargets
    from processing.formats.campaign.toml import read_campaign_source

    if arguments.cab is not None or arguments.ref is not None or arguments.cal_id:
        raise InputError("With --campaign, CAB, REF and the Cal_ID come from the campaign file.")
    result = processing.calibrate(arguments.campaign)
    known = [delays for delays in result.all_new_delays() if delays.headers]
    chosen = [new for new in known if new.receiver == arguments.receiver and arguments.visit in (None, new.visit)]
    if len(chosen) != 1:
        choices = listed((f"{delays.receiver} at visit {delays.visit}" for delays in known), 20) or "no receiver"
        about_it = f"New delays of {arguments.receiver}:"
        reasons = [notice.message for notice in result.notices if notice.message.startswith(about_it)]
        remedy = "Choose with --receiver and --visit."
        if reasons and not chosen:
            remedy = reasons[0]
        elif not known:
            remedy = "New delays need the old ones, from the receiver's CGGTTS headers or from the register."
        raise InputError(f"The trip gives new delays to {choices}.", remedy=remedy)
    return TripTargets(read_campaign_source(read_one(arguments.campaign)), result, chosen[0])


def _as_typed(arguments: Namespace) -> Delays:
    """Returns the delays that the options give."""
    kind = next((kind for kind in DELAY_KINDS if getattr(arguments, kind.lower())), None)
    entries = typed_entries(getattr(arguments, kind.lower())) if kind else {}
    cab_ns, ref_ns = for_all(arguments.cab), for_all(arguments.ref)
    if entries is None or not all(abs(value) < 1e9 for table in (cab_ns, ref_ns) for value in table.values()):
        raise InputError("The delays cannot be read.", remedy='Write them as "24.9 ns (GPS P1), 15.7 ns (GPS P2)".')
    if not (entries or cab_ns or ref_ns):
        raise InputError("No new delays are given.", remedy="Use --campaign with --receiver, or --int, --cab or --ref.")
    return Delays(kind or "INT", entries, cab_ns, ref_ns, checked_cal_id(arguments.cal_id))
