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
from processing.numerics.arrays import Floats, Integers
from processing.physics.gnss_time import DAY_NS, SECOND_NS, gps_week_and_day, parse_epoch_ns, to_gps_time_ns
from processing.wording import counted, listed

_NO_CLOCK_US = 999_999.0


@dataclass(frozen=True, eq=False)
class Orbits:
    """By epoch and satellite; NaN where there is none."""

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
    """`systems` keeps only the satellites with those letters."""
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
    rows = rows[rows > epoch_rows[0]]
    texts, which = np.unique(as_strings(lines.cut(rows, 1, 3)), return_inverse=True)
    named = np.array([satellite_name(text.decode("latin-1")) for text in texts.tolist()], "U3")[which]
    if systems:
        wanted = np.isin(named.astype("U1"), [*systems, ""])
        rows, named = rows[wanted], named[wanted]
    values = np.stack([_numbers(lines, rows, 4 + 14 * place) for place in range(4)], axis=1)
    time_ns = times_ns[np.searchsorted(epoch_rows, rows) - 1]
    good = (named != "") & (time_ns > 0) & np.isfinite(values[:, :3]).all(axis=1)
    names, column = np.unique(named[good], return_inverse=True)
    epochs_ns, row = np.unique(time_ns[good], return_inverse=True)
    positions_m, offsets_s = (
        np.full((len(epochs_ns), len(names), 3), np.nan),
        np.full((len(epochs_ns), len(names)), np.nan),
    )
    # Where an epoch line is lost, the next epoch's records follow: the first of each satellite is the right one.
    firsts = np.unique(row * len(names) + column, return_index=True)[1]
    rows_used, values, at = rows[good][firsts], values[good][firsts], (row[firsts], column[firsts])
    positions_m[at] = np.where(values[:, :3].any(axis=1, keepdims=True), 1000 * values[:, :3], np.nan)
    predicted = lines.cut(rows_used, 75, 1)[:, 0] == ord("P")
    offsets_s[at] = np.where((np.abs(values[:, 3]) < _NO_CLOCK_US) & ~predicted, values[:, 3] / 1e6, np.nan)
    scale = next((line[9:12] for line in header if line.startswith("%c")), "ccc").replace("ccc", "GPS").strip() or "GPS"
    damaged = (rows[~good] + 1).tolist()
    notes = [CUT_SHORT] * (
        source.cut or (b"EOF" not in lines.content[-400:] and not _is_complete(header, lines, epoch_rows))
    )
    notes += [f"Skipped {counted(len(damaged), 'line')} that cannot be read ({listed(damaged, 4)})."] * bool(damaged)
    return Orbits(
        name=source.name,
        epochs_ns=to_gps_time_ns(epochs_ns, scale, source.name),
        names=tuple(names.tolist()),
        positions_m=positions_m,
        offsets_s=offsets_s,
        centre=header[0][56:60].strip(),
        frame=header[0][46:51].strip(),
        description=" ".join(" ".join(line[2:] for line in header if line.startswith("/*")).split()),
        warnings=tuple(notes),
    )


def _is_complete(header: list[str], lines: Lines, epoch_rows: Integers) -> bool:
    """For a file without its EOF line: it has the epochs that it announces, and the last is as long as the first."""
    heights = np.diff(epoch_rows, append=len(lines))
    return header[0][32:39].strip() == str(len(epoch_rows)) and heights[-1] >= heights[0] and not lines.unterminated


def _time_ns(line: bytes) -> int:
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
    """Version d, in GPS time."""

    def time(epoch_ns: int) -> str:
        return "{:4d} {:2d} {:2d} {:2d} {:2d} {:11.8f}".format(*calendar_fields(epoch_ns))

    first_ns, names = int(orbits.epochs_ns[0]), [*orbits.names, *["  0"] * 85]
    mjd, rest_ns = divmod(first_ns, DAY_NS)
    week, weekday = gps_week_and_day(mjd)
    interval_s = float(orbits.epochs_ns[1] - first_ns) / SECOND_NS
    name_rows = range(0, max(len(orbits.names), 85), 17)
    lines = [
        f"#dP{time(first_ns)} {len(orbits.epochs_ns):7d} ORBIT {orbits.frame:<5} FIT {orbits.centre:>4}",
        f"## {week:4d} {(weekday * DAY_NS + rest_ns) / SECOND_NS:15.8f} {interval_s:14.8f} {mjd:5d} "
        f"{rest_ns / DAY_NS:15.13f}",
        *(f"+  {len(orbits.names) if not at else '':>3}   " + "".join(names[at : at + 17]) for at in name_rows),
        *("++       " + "  0" * 17 for _ in name_rows),
        *[f"%c M  cc {scale} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc" for scale in ("GPS", "ccc")],
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        *(f"/* {text}" for text in [*re.findall(r"\S.{0,75}(?=\s|$)", orbits.description), "", "", "", ""][:4]),
    ]
    table = np.dstack(
        [np.nan_to_num(orbits.positions_m / 1000), np.nan_to_num(orbits.offsets_s * 1e6, nan=999999.999999)]
    )
    for epoch_ns, records in zip(orbits.epochs_ns.tolist(), table.tolist(), strict=True):
        lines.append(f"*  {time(epoch_ns)}")
        lines += [
            "P{}{:14.6f}{:14.6f}{:14.6f}{:14.6f}".format(n, *r) for n, r in zip(orbits.names, records, strict=True)
        ]
    return "\n".join([*lines, "EOF", ""])
