"""RINEX navigation files, versions 2 to 4: the ephemerides as they are written."""

import re
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.formats.fixed_width import Lines, floats, numbers_in, plain_bytes
from processing.formats.rinex.header import Records, first, satellite_name, split_header, version_of
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.gnss_time import parse_epoch_ns
from processing.wording import counted, listed

_SYSTEM_OF_TYPE_2 = {"N": "G", "G": "R", "E": "E", "L": "E", "H": "S", "J": "J"}
# The messages whose records have the layout of version 3. The modern ones of version 4 have others.
_CLASSIC_MESSAGES = {"LNAV", "INAV", "FNAV", "D1", "D2", "FDMA", "SBAS"}
_NEEDED_VALUES = {"R": 14, "S": 14}  # of the systems that broadcast a state
_NEEDED_KEPLER_VALUES = 26  # up to the group delay
_SPARE_KEPLER_VALUES = [20, 22]  # these may be blank
_MOST_VALUES = 35


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """One satellite's broadcast clock and orbit, in the order of the file."""

    satellite: str
    toc_ns: int  # in the satellite's own time scale; UTC for GLONASS
    values: Floats  # the three clock terms, then four for each further line; NaN where blank


@dataclass(frozen=True, eq=False)
class Navigation:
    """The ephemerides of one navigation file, and its model of the ionosphere."""

    name: str
    version: float
    ephemerides: tuple[Ephemeris, ...]
    klobuchar: tuple[float, ...] | None  # GPS's alpha and beta
    warnings: tuple[str, ...]


def read_navigation(source: Source) -> Navigation:
    """Returns the ephemerides of a RINEX navigation file. Damaged ones are skipped with a warning."""
    if detect.format_of(source) != detect.NAVIGATION:
        raise detect.wrong_format(source, "a RINEX navigation file")
    content = plain_bytes(source)
    records, start = split_header(content, source.name)
    version = version_of(records, source.name)
    system = _SYSTEM_OF_TYPE_2.get(first(records, "RINEX VERSION / TYPE")[20:21], "G")
    lines = Lines(content, start)
    indent = 3 if version < 3 else 4
    rows = np.flatnonzero(lines.ends > lines.starts)
    starts_record = (lines.cut(rows, 0, 3) != ord(" ")).any(axis=1)
    table = _values(lines, rows, starts_record, indent)

    firsts = np.flatnonzero(starts_record).tolist()
    klobuchar = _klobuchar(records)
    ephemerides = []
    damaged = []
    wanted = True
    for at, end in zip(firsts, [*firsts[1:], len(rows)], strict=False):
        line = lines.line(rows[at]).decode("latin-1")
        if line.startswith(">"):  # in version 4, this line announces the next record
            _, record_type, satellite, message = [*line.split(), "", "", ""][:4]
            wanted = record_type == "EPH" and message in _CLASSIC_MESSAGES
            if record_type == "ION" and satellite.startswith("G") and message == "LNAV" and end - at > 3:
                klobuchar = klobuchar or tuple(table[at + 1 : end].ravel()[1:9].tolist())
        elif wanted:
            ephemeris = _ephemeris(line, table[at:end].ravel()[1:], indent, system)
            if ephemeris:
                ephemerides.append(ephemeris)
            else:
                damaged.append(int(rows[at]) + lines.first_number)
    if not ephemerides:
        raise InputError("It holds no readable ephemeris.", remedy="Copy it again from its source.", file=source.name)
    warnings = []
    if source.cut:
        warnings.append(CUT_SHORT)
    if damaged:
        warnings.append(f"Skipped {counted(len(damaged), 'record')} that cannot be read (line {listed(damaged, 4)}).")
    return Navigation(
        name=source.name, version=version, ephemerides=tuple(ephemerides), klobuchar=klobuchar, warnings=tuple(warnings)
    )


def _values(lines: Lines, rows: Integers, starts_record: Flags, indent: int) -> Floats:
    """Returns the four numbers of each row, with NaN for a field that is blank, cut or no number."""
    fields = np.stack([lines.cut(rows, indent + 19 * place, 19) for place in range(4)], axis=1)
    is_blank = fields == ord(" ")
    holds_no_number = is_blank.all(axis=2)
    holds_no_number[starts_record, 0] = True  # the epoch
    holds_no_number[lines.initials()[rows] == ord(">")] = True
    table = np.full(holds_no_number.shape, np.nan)
    table[~holds_no_number] = floats(fields[~holds_no_number])
    table[is_blank[:, :, -1] & is_blank[:, :, -2]] = np.nan  # cut before its exponent
    table[-1:][is_blank[-1:, :, -1]] = np.nan  # the file's last line may be cut within one
    return table


def _ephemeris(line: str, values: Floats, indent: int, system: str) -> Ephemeris | None:
    """Returns the ephemeris with this first line and these values, or None if it is damaged."""
    satellite = satellite_name(line[: indent - 1], system)
    needed = _NEEDED_VALUES.get(satellite[:1], _NEEDED_KEPLER_VALUES)
    if not satellite or not needed <= len(values) <= _MOST_VALUES:
        return None
    spare = _SPARE_KEPLER_VALUES if needed == _NEEDED_KEPLER_VALUES else []
    if np.isnan(np.delete(values[:needed], spare)).any():
        return None
    try:
        toc_ns = parse_epoch_ns(line[indent - 1 : indent + 19])
    except ValueError:
        return None
    return Ephemeris(satellite, toc_ns, np.pad(values, (0, _MOST_VALUES - len(values)), constant_values=np.nan))


def _klobuchar(records: Records) -> tuple[float, ...] | None:
    modern = {text[:4]: text[5:53] for text in records.get("IONOSPHERIC CORR", [])}
    texts = [modern.get("GPSA") or first(records, "ION ALPHA"), modern.get("GPSB") or first(records, "ION BETA")]
    numbers = numbers_in(re.sub("[dD]", "E", " ".join(texts)))
    return tuple(numbers) if len(numbers) == 8 else None
