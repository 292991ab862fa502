"""RINEX navigation files, versions 2 to 4: the ephemerides as they are written."""

import re
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.formats.fixed_width import Lines, floats, numbers_in, plain_bytes
from processing.formats.rinex.header import Records, first, satellite_name, split_header, version_of
from processing.numerics.arrays import Floats
from processing.physics.gnss_time import parse_epoch_ns
from processing.wording import counted, listed

_SYSTEM_OF_TYPE_2 = {"N": "G", "G": "R", "E": "E", "L": "E", "H": "S", "J": "J"}
# The messages whose records have the layout of version 3. The modern ones of version 4 have others.
_CLASSIC_MESSAGES = {"LNAV", "INAV", "FNAV", "D1", "D2", "FDMA", "SBAS"}
_NEEDED_VALUES = {"R": 14, "S": 14}  # else 26: up to the group delay


@dataclass(frozen=True, eq=False)
class Ephemeris:
    satellite: str
    toc_ns: int  # in the satellite's own time scale; UTC for GLONASS
    values: Floats  # the three clock terms, then four for each further line; NaN where blank


@dataclass(frozen=True, eq=False)
class Navigation:
    name: str
    version: float
    ephemerides: tuple[Ephemeris, ...]
    klobuchar: tuple[float, ...] | None  # GPS's alpha and beta
    warnings: tuple[str, ...]


def read_navigation(source: Source) -> Navigation:
    if detect.format_of(source) != detect.NAVIGATION:
        raise detect.wrong_format(source, "a RINEX navigation file")
    content = plain_bytes(source)
    records, start = split_header(content, source.name)
    version = version_of(records, source.name)
    system = _SYSTEM_OF_TYPE_2.get(first(records, "RINEX VERSION / TYPE")[20:21], "G")
    lines = Lines(content, start)
    indent = 3 if version < 3 else 4
    rows = np.flatnonzero(lines.ends > lines.starts)
    fields = np.stack([lines.cut(rows, indent + 19 * place, 19) for place in range(4)], axis=1)
    blank = (fields == ord(" ")).all(axis=2)
    starts_record = (lines.cut(rows, 0, 3) != ord(" ")).any(axis=1)
    skip = blank | (starts_record[:, None] & ((np.arange(4) == 0) | (lines.initials()[rows] == ord(">"))[:, None]))
    table = np.full(blank.shape, np.nan)
    table[~skip] = floats(fields[~skip])
    table[(fields[:, :, -1] == ord(" ")) & (fields[:, :, -2] == ord(" "))] = np.nan  # cut before its exponent
    table[-1:][fields[-1:, :, -1] == ord(" ")] = np.nan

    firsts = np.flatnonzero(starts_record).tolist()
    ephemerides, damaged, klobuchar = [], [], _klobuchar(records)
    wanted = True
    for at, end in zip(firsts, [*firsts[1:], len(rows)], strict=False):
        line = lines.line(rows[at]).decode("latin-1")
        if line.startswith(">"):
            words = [*line.split(), "", "", ""]
            wanted = words[1] == "EPH" and words[3] in _CLASSIC_MESSAGES
            if words[1] == "ION" and words[2].startswith("G") and words[3] == "LNAV" and end - at > 3:
                klobuchar = klobuchar or tuple(table[at + 1 : end].ravel()[1:9].tolist())
        elif wanted:
            ephemeris = _ephemeris(line, table[at:end].ravel()[1:], indent, system)
            if ephemeris:
                ephemerides.append(ephemeris)
            else:
                damaged.append(int(rows[at]) + lines.first_number)
    if not ephemerides:
        raise InputError("It holds no readable ephemeris.", remedy="Copy it again from its source.", file=source.name)
    skipped = f"Skipped {counted(len(damaged), 'record')} that cannot be read (line {listed(damaged, 4)})."
    notes = (CUT_SHORT,) * source.cut + (skipped,) * bool(damaged)
    return Navigation(source.name, version, tuple(ephemerides), klobuchar, notes)


def _ephemeris(line: str, values: Floats, indent: int, system: str) -> Ephemeris | None:
    satellite = satellite_name(line[: indent - 1], system)
    needed = _NEEDED_VALUES.get(satellite[:1], 26)
    spare = [20, 22] if needed == 26 else []
    try:
        toc_ns = parse_epoch_ns(line[indent - 1 : indent + 19])
    except ValueError:
        return None
    if not satellite or not needed <= len(values) <= 35 or np.isnan(np.delete(values[:needed], spare)).any():
        return None
    return Ephemeris(satellite, toc_ns, np.pad(values, (0, 35 - len(values)), constant_values=np.nan))


def _klobuchar(records: Records) -> tuple[float, ...] | None:
    modern = {text[:4]: text[5:53] for text in records.get("IONOSPHERIC CORR", [])}
    texts = [modern.get("GPSA") or first(records, "ION ALPHA"), modern.get("GPSB") or first(records, "ION BETA")]
    numbers = numbers_in(re.sub("[dD]", "E", " ".join(texts)))
    return tuple(numbers) if len(numbers) == 8 else None
