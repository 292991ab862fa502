"""RINEX clock files, versions 2.00 to 3.04."""

import math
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
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.gnss_time import parse_epoch_ns, to_gps_time_ns
from processing.version import __version__
from processing.wording import counted, listed

SATELLITES, RECEIVERS = "AS", "AR"
_TIME_TO_END = 51  # columns from the start of a record's time to the end of its first value


@dataclass(frozen=True, eq=False)
class Clocks:
    """Clocks less the file's reference time, by epoch and clock. They are NaN where there is none."""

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
    """Returns the clocks of one kind: SATELLITES or RECEIVERS. Of satellites, `systems` keeps only those letters."""
    if detect.format_of(source) != detect.CLOCKS:
        raise detect.wrong_format(source, "a RINEX clock file")
    content = plain_bytes(source)
    label_column = 65 if content[:100].find(b"RINEX VERSION") >= 65 else 60
    records, start = split_header(content, source.name, label_column)
    version_of(records, source.name)  # refuses an unknown one
    lines = Lines(content, start)
    is_wanted = (lines.initials(0) == ord(kind[0])) & (lines.initials(1) == ord(kind[1]))
    if systems:
        is_wanted &= np.isin(lines.initials(3), list(systems.encode()))
    rows = np.flatnonzero(is_wanted)
    time_at = _time_column(lines, rows, label_column)
    times_ns, offsets_s, good = _times_and_offsets(lines, rows, time_at)

    texts, text_index = np.unique(as_strings(lines.cut(rows[good], 3, time_at - 4)), return_inverse=True)
    spellings = [text.decode("latin-1").strip().upper() for text in texts.tolist()]
    names, name_index = np.unique(spellings, return_inverse=True)
    epochs_ns, epoch_index = np.unique(times_ns[good], return_inverse=True)
    if len(epochs_ns) * len(names) > 2e8:
        raise InputError("It holds too many clocks and epochs.", remedy="Split it.", file=source.name)
    table_s = np.full((len(epochs_ns), len(names)), np.nan)
    table_s[epoch_index, name_index[text_index].astype(np.int64)] = offsets_s[good]

    is_cut = source.cut or (lines.unterminated and len(lines.line(len(lines) - 1)) < time_at + _TIME_TO_END)
    return Clocks(
        name=source.name,
        epochs_ns=to_gps_time_ns(epochs_ns, first(records, "TIME SYSTEM ID").strip() or "GPS", source.name),
        names=tuple(names.tolist()),
        offsets_s=table_s,
        centre=first(records, "ANALYSIS CENTER")[:3].strip(),
        program=first(records, "PGM / RUN BY / DATE")[:20].strip(),
        description=" ".join(" ".join(records.get("COMMENT", []) + records.get("SYS / PCVS APPLIED", [])).split()),
        positions_m=_positions_m(records.get("SOLN STA NAME / NUM", []), label_column) if kind == RECEIVERS else None,
        warnings=_warnings(lines, rows[~good].tolist(), is_cut),
    )


def _time_column(lines: Lines, rows: Integers, label_column: int) -> int:
    """Returns the column at which the records' times start: as in the first record, or else as the version says."""
    if len(rows):
        before_time = re.match(rb".. .{4,9}? +(?=(19|20)\d\d [ \d]\d )", lines.line(rows[0]))
        if before_time:
            return before_time.end()
    return 13 if label_column == 65 else 8


def _times_and_offsets(lines: Lines, rows: Integers, time_at: int) -> tuple[Integers, Floats, Flags]:
    """Returns each record's time in ns, its offset in s, and whether both can be read."""
    times_ns = _times_ns(as_strings(lines.cut(rows, time_at, 26)).tolist())
    offsets_s = floats(lines.cut(rows, time_at + 29, 22))
    # Every version writes the value with its exponent, so one without is cut or shifted.
    tail = lines.cut(rows, time_at + 46, 4)
    has_exponent = ((tail[:, :2] | 0x21) == ord("e")).any(axis=1)  # E, e, D or d
    is_whole = lines.ends[rows] - lines.starts[rows] >= time_at + _TIME_TO_END
    return times_ns, offsets_s, (times_ns > 0) & (np.abs(offsets_s) < 10) & has_exponent & is_whole


def _warnings(lines: Lines, damaged_rows: list[int], is_cut: bool) -> tuple[str, ...]:
    warnings = []
    if is_cut:
        warnings.append(CUT_SHORT)
        damaged_rows = [row for row in damaged_rows if row != len(lines) - 1]
    if damaged_rows:
        numbers = [row + lines.first_number for row in damaged_rows]
        warnings.append(f"Skipped {counted(len(numbers), 'line')} that cannot be read ({listed(numbers, 4)}).")
    return tuple(warnings)


def _times_ns(texts: list[bytes]) -> Integers:
    """Returns the times in ns, with 0 for a damaged one. Each distinct text is read once."""
    known = dict.fromkeys(texts, 0)
    for text in known:
        try:
            known[text] = parse_epoch_ns(text)
        except ValueError:
            continue
    return np.fromiter(map(known.__getitem__, texts), np.int64, len(texts))


def _positions_m(texts: Sequence[str], label_column: int) -> dict[str, tuple[float, ...]]:
    positions_mm = {text.split()[0].upper(): numbers_in(text[label_column - 35 :]) for text in texts if text.strip()}
    return {name: tuple(mm / 1000 for mm in numbers) for name, numbers in positions_mm.items() if len(numbers) == 3}


def write_clocks(clocks: Clocks, kind: str, sigmas_s: Floats | None = None) -> str:
    """Returns the text of a RINEX clock file of version 3.00, in GPS time."""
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
    ]
    if positions:
        header.append((f"{len(positions):6d}", "# OF SOLN STA / TRF"))
    header += [*positions, ("", "END OF HEADER")]
    value_count = 1 if sigmas_s is None else 2
    body = []
    for row, (epoch_ns, offsets_s) in enumerate(zip(clocks.epochs_ns.tolist(), clocks.offsets_s.tolist(), strict=True)):
        rounded_ns = (epoch_ns + 500) // 1000 * 1000  # to the microsecond, which is the last digit written
        time = "{:4d} {:02d} {:02d} {:02d} {:02d}{:10.6f}".format(*calendar_fields(rounded_ns))
        sigma = "" if sigmas_s is None else f" {sigmas_s[row]:19.12E}"
        for name, offset_s in zip(clocks.names, offsets_s, strict=True):
            if not math.isnan(offset_s):
                body.append(f"{kind} {name[:4]:<4} {time}{value_count:3d}   {offset_s:19.12E}{sigma}\n")
    return labelled(header) + "".join(body)
