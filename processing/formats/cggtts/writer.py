"""Tracks to a CGGTTS 2E file."""

import numpy as np

from processing.formats.cggtts.columns import Column, Layout
from processing.formats.cggtts.delay_lines import delay_lines
from processing.formats.cggtts.header import checksum, header_checksum
from processing.formats.cggtts.tracks import Tracks
from processing.numerics.arrays import Floats
from processing.physics.signals import LETTER_OF_SYSTEM, code_of, is_ionosphere_free, system_of
from processing.physics.timescales import DAY_S, calendar_of

_NAMES = "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT MDIO SMDI "
_UNITS = "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     .1ns.1ps/s.1ns.1ps/s"


def write_cggtts(tracks: Tracks) -> str:
    """Returns the text of a file with these tracks under their first header."""
    header = tracks.headers_in_use()[0]
    layout = Layout(has_msio=bool(tracks.has_msio_column.any()), has_frc=True)
    lines = [
        "CGGTTS     GENERIC DATA FORMAT VERSION = 2E",
        f"REV DATE = {calendar_of(tracks.days_mjd[0]):%Y-%m-%d}",
        f"RCVR = {header.receiver}",
        "CH = 99",
        f"IMS = {header.receiver if layout.has_msio else 99999}",
        f"LAB = {header.lab}",
        *(f"{axis} = {metres:+.3f} m" for axis, metres in zip("XYZ", header.position_m or (0, 0, 0), strict=True)),
        f"FRAME = {header.frame}",
        f"COMMENTS = {header.comments or 'NO COMMENTS'}",
        *delay_lines(header.delays),
        f"REF = {header.reference}",
    ]
    lines += [f"CKSUM = {header_checksum(lines):02X}", ""]
    if layout.has_msio:
        lines += [_NAMES + "MSIO SMSI ISG FR HC FRC CK", _UNITS + ".1ns.1ps/s.1ns"]
    else:
        lines += [_NAMES + "FR HC FRC CK", _UNITS]
    for fields in zip(*(_column_texts(tracks, column) for column in layout.columns), strict=True):
        lines.append(with_checksum(" ".join(fields) + " "))
    return "\n".join(lines) + "\n"


def file_name(code: str, signal: str, mjd: int) -> str:
    """Returns a file's name in the BIPM's style: system, Z for two frequencies or M for one, receiver, MJD."""
    kind = "Z" if is_ionosphere_free(signal) else "M"
    return f"{LETTER_OF_SYSTEM[system_of(signal)]}{kind}{code}{mjd // 1000}.{mjd % 1000:03d}"


def with_checksum(line_up_to_ck: str) -> str:
    """Returns the track line with its checksum appended."""
    return f"{line_up_to_ck}{checksum(line_up_to_ck):02X}"


def _field_texts(values: Floats, column: Column) -> list[str]:
    """Returns the values as their column writes them, with the fill value where one is missing or does not fit."""
    sign = "+" if column.signed else ""
    nines = 10 ** (column.width - len(sign)) - 1
    written = np.round(values * column.per_unit)
    fits = (written <= nines) & (written > -(10 ** (column.width - 1)))
    pattern = f"%{sign}{column.width}d"
    return [pattern % value for value in np.where(fits, written, nines).astype(np.int64).tolist()]


def _column_texts(tracks: Tracks, column: Column) -> list[str]:
    if column.field:
        return _field_texts(getattr(tracks, column.field), column)
    starts_s = tracks.start_utc_s.tolist()
    match column.name:
        case "SAT":
            return tracks.satellite.tolist()
        case "MJD":
            return [str(start // DAY_S) for start in starts_s]
        case "STTIME":
            return [f"{start % DAY_S // 3600:02d}{start % 3600 // 60:02d}{start % 60:02d}" for start in starts_s]
        case "FRC":
            return [code_of(signal).rjust(3) for signal in tracks.signal.tolist()]
    return ["FF"] * len(tracks)  # the class of a multi-channel receiver
