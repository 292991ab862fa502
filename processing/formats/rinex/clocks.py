"""RINEX clock files, versions 2.00 to 3.04."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.formats.fixed_width import Lines, as_strings, floats, numbers_in, plain_bytes
from processing.formats.rinex.header import first, split_header, version_of
from processing.formats.rinex.observation_writer import calendar_fields, labelled
from processing.numerics.arrays import Floats, Integers
from processing.physics.gnss_time import parse_epoch_ns, to_gps_time_ns
from processing.version import __version__
from processing.wording import counted, listed

SATELLITES, RECEIVERS = "AS", "AR"


@dataclass(frozen=True, eq=False)
class Clocks:
    """Clock less the file's reference time, by epoch and clock; NaN where there is none."""

    name: str
    epochs_ns: Integers
    names: tuple[str, ...]  # satellites, or stations in upper case
    offsets_s: Floats
    centre: str = ""
    program: str = ""
    description: str = ""  # comments and applied models
    positions_m: dict[str, tuple[float, ...]] | None = None  # of the stations, where receivers are read
    warnings: tuple[str, ...] = ()


def read_clocks(source: Source, kind: str = SATELLITES, systems: str = "") -> Clocks:
    """The records of one kind. Of satellites, `systems` keeps only those letters."""
    if detect.format_of(source) != detect.CLOCKS:
        raise detect.wrong_format(source, "a RINEX clock file")
    content = plain_bytes(source)
    label_column = 65 if content[:100].find(b"RINEX VERSION") >= 65 else 60
    records, start = split_header(content, source.name, label_column)
    version_of(records, source.name)
    lines = Lines(content, start)
    own = (lines.initials(0) == ord(kind[0])) & (lines.initials(1) == ord(kind[1]))
    rows = np.flatnonzero(own & np.isin(lines.initials(3), list(systems.encode())) if systems else own)
    sample = re.match(rb".. .{4,9}? +(?=(19|20)\d\d [ \d]\d )", lines.line(rows[0])) if len(rows) else None
    time_at = sample.end() if sample else 13 if label_column == 65 else 8
    times_ns = _times_ns(as_strings(lines.cut(rows, time_at, 26)).tolist())
    offsets_s = floats(lines.cut(rows, time_at + 29, 22))
    # Every version writes the value with its exponent, so one without is cut or shifted.
    tail = lines.cut(rows, time_at + 46, 4)
    good = (times_ns > 0) & (np.abs(offsets_s) < 10) & ((tail[:, :2] | 0x21) == ord("e")).any(axis=1)
    good &= lines.ends[rows] - lines.starts[rows] >= time_at + 51
    texts, column = np.unique(as_strings(lines.cut(rows[good], 3, time_at - 4)), return_inverse=True)
    names, merged = np.unique([text.decode("latin-1").strip().upper() for text in texts.tolist()], return_inverse=True)
    epochs_ns, row = np.unique(times_ns[good], return_inverse=True)
    if len(epochs_ns) * len(names) > 2e8:
        raise InputError("It holds too many clocks and epochs.", remedy="Split it.", file=source.name)
    table_s = np.full((len(epochs_ns), len(names)), np.nan)
    table_s[row, merged[column].astype(np.int64)] = offsets_s[good]
    cut = source.cut or (lines.unterminated and len(lines.line(len(lines) - 1)) < time_at + 51)
    damaged = [row + lines.first_number for row in rows[~good].tolist() if not (cut and row == len(lines) - 1)]
    skipped = f"Skipped {counted(len(damaged), 'line')} that cannot be read ({listed(damaged, 4)})."
    return Clocks(
        name=source.name,
        epochs_ns=to_gps_time_ns(epochs_ns, first(records, "TIME SYSTEM ID").strip() or "GPS", source.name),
        names=tuple(names.tolist()),
        offsets_s=table_s,
        centre=first(records, "ANALYSIS CENTER")[:3].strip(),
        program=first(records, "PGM / RUN BY / DATE")[:20].strip(),
        description=" ".join(" ".join(records.get("COMMENT", []) + records.get("SYS / PCVS APPLIED", [])).split()),
        positions_m=_positions_m(records.get("SOLN STA NAME / NUM", []), label_column) if kind == RECEIVERS else None,
        warnings=(CUT_SHORT,) * cut + (skipped,) * bool(damaged),
    )


def _times_ns(texts: list[bytes]) -> Integers:
    """0 for a damaged one. Each distinct text is read once."""
    known = dict.fromkeys(texts, 0)
    for text in known:
        try:
            known[text] = parse_epoch_ns(text)
        except ValueError:
            continue
    return np.fromiter(map(known.__getitem__, texts), np.int64, len(texts))


def _positions_m(texts: Sequence[str], label_column: int) -> dict[str, tuple[float, ...]]:
    found = {text.split()[0].upper(): numbers_in(text[label_column - 35 :]) for text in texts if text.strip()}
    return {name: tuple(mm / 1000 for mm in numbers) for name, numbers in found.items() if len(numbers) == 3}


def write_clocks(clocks: Clocks, kind: str, sigmas_s: Floats | None = None) -> str:
    """Version 3.00, in GPS time."""
    positions = [
        (f"{name[:4]:<25}" + " ".join(f"{round(1000 * metres):11d}" for metres in position_m), "SOLN STA NAME / NUM")
        for name, position_m in (clocks.positions_m or {}).items()
    ]
    header = [
        ("     3.00           C                   M", "RINEX VERSION / TYPE"),
        (f"Linkcal {__version__}", "PGM / RUN BY / DATE"),
        *((clocks.description[at : at + 60], "COMMENT") for at in range(0, len(clocks.description), 60)),
        ("   GPS", "TIME SYSTEM ID"),
        (f"     1    {kind}", "# / TYPES OF DATA"),
        (clocks.centre, "ANALYSIS CENTER"),
        *[(f"{len(positions):6d}", "# OF SOLN STA / TRF")] * bool(positions),
        *positions,
        ("", "END OF HEADER"),
    ]
    body = []
    for row, (epoch_ns, offsets_s) in enumerate(zip(clocks.epochs_ns.tolist(), clocks.offsets_s.tolist(), strict=True)):
        time = "{:4d} {:02d} {:02d} {:02d} {:02d}{:10.6f}".format(*calendar_fields((epoch_ns + 500) // 1000 * 1000))
        count, sigma = (1, "") if sigmas_s is None else (2, f" {sigmas_s[row]:19.12E}")
        body += [
            f"{kind} {name[:4]:<4} {time}{count:3d}   {s:19.12E}{sigma}\n"
            for name, s in zip(clocks.names, offsets_s, strict=True)
            if s == s
        ]
    return labelled(header) + "".join(body)
