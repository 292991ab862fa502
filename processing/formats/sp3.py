"""SP3 orbit files, versions a to d."""

import re
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.formats.fixed_width import Lines, as_strings, decimals, floats, plain_bytes
from processing.formats.rinex.header import satellite_name
from processing.formats.rinex.observation_writer import calendar_fields
from processing.numerics.arrays import Floats, Integers, Strings
from processing.physics.gnss_time import DAY_NS, SECOND_NS, gps_week_and_day, parse_epoch_ns, to_gps_time_ns
from processing.wording import counted, listed

_NO_CLOCK_US = 999_999.0


@dataclass(frozen=True, eq=False)
class Orbits:
    """The satellites' positions and clocks of one file, by epoch and satellite. They are NaN where there is none."""

    name: str
    epochs_ns: Integers
    names: tuple[str, ...]
    positions_m: Floats  # Earth-fixed, of the centre of mass
    offsets_s: Floats  # the clocks; predicted ones are left out
    centre: str = ""
    frame: str = ""
    description: str = ""  # the comments
    warnings: tuple[str, ...] = ()


def read_orbits(source: Source, systems: str = "") -> Orbits:
    """Returns the positions and clocks of an SP3 file. `systems` keeps only the satellites with those letters."""
    if detect.format_of(source) != detect.ORBITS:
        raise detect.wrong_format(source, "an SP3 file")
    lines = Lines(plain_bytes(source))
    initials = lines.initials()
    epoch_rows = np.flatnonzero(initials == ord("*"))
    if not len(epoch_rows):
        raise InputError("It is cut short before its first epoch.", remedy="Copy it again.", file=source.name)
    header = [lines.line(row).decode("latin-1") for row in range(epoch_rows[0])]
    times_ns = np.array([_time_ns(lines.line(row)) for row in epoch_rows.tolist()], np.int64)

    rows = np.flatnonzero(initials == ord("P"))
    rows, satellites = _satellite_records(lines, rows[rows > epoch_rows[0]], systems)
    values = np.stack([_numbers(lines, rows, 4 + 14 * place) for place in range(4)], axis=1)
    record_times_ns = times_ns[np.searchsorted(epoch_rows, rows) - 1]
    good = (satellites != "") & (record_times_ns > 0) & np.isfinite(values[:, :3]).all(axis=1)
    names, satellite_index = np.unique(satellites[good], return_inverse=True)
    epochs_ns, epoch_index = np.unique(record_times_ns[good], return_inverse=True)

    # Where an epoch line is lost, the next epoch's records follow: the first of each satellite is the right one.
    firsts = np.unique(epoch_index * len(names) + satellite_index, return_index=True)[1]
    cells = (epoch_index[firsts], satellite_index[firsts])
    values = values[good][firsts]
    positions_km, clocks_us = values[:, :3], values[:, 3]
    positions_m = np.full((len(epochs_ns), len(names), 3), np.nan)
    positions_m[cells] = np.where(positions_km.any(axis=1, keepdims=True), 1000 * positions_km, np.nan)
    predicted = lines.cut(rows[good][firsts], 75, 1)[:, 0] == ord("P")
    offsets_s = np.full((len(epochs_ns), len(names)), np.nan)
    offsets_s[cells] = np.where((np.abs(clocks_us) < _NO_CLOCK_US) & ~predicted, clocks_us / 1e6, np.nan)

    warnings = []
    if source.cut or not _is_complete(header, lines, epoch_rows):
        warnings.append(CUT_SHORT)
    damaged = (rows[~good] + 1).tolist()
    if damaged:
        warnings.append(f"Skipped {counted(len(damaged), 'line')} that cannot be read ({listed(damaged, 4)}).")
    return Orbits(
        name=source.name,
        epochs_ns=to_gps_time_ns(epochs_ns, _time_scale(header), source.name),
        names=tuple(names.tolist()),
        positions_m=positions_m,
        offsets_s=offsets_s,
        centre=header[0][56:60].strip(),
        frame=header[0][46:51].strip(),
        description=" ".join(" ".join(line[2:] for line in header if line.startswith("/*")).split()),
        warnings=tuple(warnings),
    )


def _satellite_records(lines: Lines, rows: Integers, systems: str) -> tuple[Integers, Strings]:
    """Returns those of the rows that are of the wanted systems, and their satellites. A damaged name is empty."""
    texts, which = np.unique(as_strings(lines.cut(rows, 1, 3)), return_inverse=True)
    satellites = np.array([satellite_name(text.decode("latin-1")) for text in texts.tolist()], "U3")[which]
    if not systems:
        return rows, satellites
    wanted = np.isin(satellites.astype("U1"), [*systems, ""])
    return rows[wanted], satellites[wanted]


def _time_scale(header: list[str]) -> str:
    """Returns the file's time scale. Old files name none, and are in GPS time."""
    scale = next((line[9:12].strip() for line in header if line.startswith("%c")), "")
    return "GPS" if scale in ("", "ccc") else scale


def _is_complete(header: list[str], lines: Lines, epoch_rows: Integers) -> bool:
    """Says whether the file has its EOF line, or else all the epochs that it announces, with a whole last one."""
    if b"EOF" in lines.content[-400:]:
        return True
    heights = np.diff(epoch_rows, append=len(lines))
    return header[0][32:39].strip() == str(len(epoch_rows)) and heights[-1] >= heights[0] and not lines.unterminated


def _time_ns(line: bytes) -> int:
    """Returns the time of an epoch line, or 0 for a damaged one."""
    try:
        return parse_epoch_ns(line[1:31])
    except ValueError:
        return 0


def _numbers(lines: Lines, rows: Integers, column: int) -> Floats:
    fields = lines.cut(rows, column, 14)
    values, odd = decimals(fields, 6)
    odd &= (fields[:, -1] != ord(" ")) & (fields == ord(".")).any(axis=1)  # whole, with another number of decimals
    values[odd] = floats(fields[odd])
    return values


def write_orbits(orbits: Orbits) -> str:
    """Returns the text of an SP3 file of version d, in GPS time."""
    lines = _header_lines(orbits)
    positions_km = np.nan_to_num(orbits.positions_m / 1000)
    clocks_us = np.nan_to_num(orbits.offsets_s * 1e6, nan=999999.999999)
    table = np.dstack([positions_km, clocks_us])
    for epoch_ns, records in zip(orbits.epochs_ns.tolist(), table.tolist(), strict=True):
        lines.append(f"*  {_time_text(epoch_ns)}")
        for name, (x, y, z, clock) in zip(orbits.names, records, strict=True):
            lines.append(f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{clock:14.6f}")
    return "\n".join([*lines, "EOF", ""])


def _time_text(epoch_ns: int) -> str:
    return "{:4d} {:2d} {:2d} {:2d} {:2d} {:11.8f}".format(*calendar_fields(epoch_ns))


def _header_lines(orbits: Orbits) -> list[str]:
    first_ns = int(orbits.epochs_ns[0])
    mjd, of_day_ns = divmod(first_ns, DAY_NS)
    week, weekday = gps_week_and_day(mjd)
    of_week_s = (weekday * DAY_NS + of_day_ns) / SECOND_NS
    interval_s = float(orbits.epochs_ns[1] - first_ns) / SECOND_NS
    lines = [
        f"#dP{_time_text(first_ns)} {len(orbits.epochs_ns):7d} ORBIT {orbits.frame:<5} FIT {orbits.centre:>4}",
        f"## {week:4d} {of_week_s:15.8f} {interval_s:14.8f} {mjd:5d} {of_day_ns / DAY_NS:15.13f}",
    ]
    # The satellites fill at least five lines of 17, and their accuracies as many.
    names = list(orbits.names) + ["  0"] * 85
    line_starts = range(0, max(len(orbits.names), 85), 17)
    for start in line_starts:
        count = len(orbits.names) if start == 0 else ""
        lines.append(f"+  {count:>3}   " + "".join(names[start : start + 17]))
    lines += ["++       " + "  0" * 17] * len(line_starts)
    lines += [f"%c M  cc {scale} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc" for scale in ("GPS", "ccc")]
    lines += ["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2
    lines += ["%i    0    0    0    0      0      0      0      0         0"] * 2
    comments = re.findall(r"\S.{0,75}(?=\s|$)", orbits.description) + [""] * 4
    return lines + [f"/* {comment}" for comment in comments[:4]]
