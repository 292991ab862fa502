"""A CGGTTS file to tracks. A damaged line is skipped, counted and named; a wrong checksum only warns."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.cggtts.columns import KEPT_COLUMNS, Layout
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.header import VERSION_LINE, Header, parse_header
from processing.formats.cggtts.lines import ParsedLines, parse_lines
from processing.formats.cggtts.tracks import Tracks, join
from processing.formats.files.sources import CUT_SHORT, Source
from processing.numerics.arrays import Flags, Integers, Strings
from processing.physics.signals import SYSTEM_OF_LETTER, signal_name
from processing.physics.timescales import DAY_S, MJD_RANGE
from processing.wording import counted, listed

_NAMES_LINE = re.compile(r"\s*(SAT|PRN)\s+CL\s+MJD\s+STTIME", re.I)
SECOND_IN_TENTHS_OF_NS = 10**10


@dataclass(frozen=True)
class CggttsFile:
    name: str
    tracks: Tracks
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Section:
    """A header and its tracks. Daily files that were joined into one have several."""

    header_rows: range  # indices into the file's lines
    layout: Layout
    tracks: Tracks
    track_rows: Integers
    warnings: list[str]
    faults: dict[str, list[int]]  # line numbers by what is wrong with them


_FAULTS = {
    "damaged": "Skipped {lines} that cannot be read ({where}).",
    "shifted": "Read {lines} with values outside their columns by the blanks between them ({where}).",
    "checksum": "Wrong checksum on {lines} ({where}); these tracks are used as written.",
}


def read_cggtts_source(source: Source) -> CggttsFile:
    lines = source.text().split("\n")
    sections = read_sections(source, lines)
    warnings = [warning for section in sections for warning in section.warnings]
    faults = {kind: [number for section in sections for number in section.faults[kind]] for kind in _FAULTS}
    if cut := source.cut or _ends_in_a_cut(lines, sections[-1]):
        warnings.append(CUT_SHORT)
        faults["damaged"] = [number for number in faults["damaged"] if number != len(lines)]
    for kind, numbers in faults.items():
        if numbers:
            where = ("line " if len(numbers) == 1 else "lines ") + listed(numbers, 4)
            warnings.append(_FAULTS[kind].format(lines=counted(len(numbers), "line"), where=where))
    tracks = join([section.tracks for section in sections])
    if not len(tracks) and faults["damaged"]:
        cause = f"None of its {counted(len(faults['damaged']), 'track line')} fits the column names."
        remedy = "Send the file as the receiver wrote it."
        raise InputError(cause, remedy=remedy, file=source.name, line=faults["damaged"][0])
    if not len(tracks):
        cause = "The file is cut short before its first track." if cut else "It has a header but no tracks."
        raise InputError(cause, remedy="Check that the receiver was tracking, and copy it again.", file=source.name)
    return CggttsFile(source.name, tracks, tuple(dict.fromkeys(warnings + _oddities(tracks))))


def read_sections(source: Source, lines: list[str]) -> list[Section]:
    if detect.format_of(source) != detect.CGGTTS:
        raise detect.wrong_format(source, "a CGGTTS file")
    sections = [_read_section(source.name, lines, *bounds) for bounds in _section_bounds(lines)]
    if not sections:
        cause = "The file is cut short in its header: the line of column names is missing."
        raise InputError(cause, remedy="Copy it again from the receiver.", file=source.name)
    return sections


def _section_bounds(lines: list[str]) -> Iterator[tuple[int, int, int]]:
    """Per section, the rows of its first line, of its column names, and after its last line."""
    names = [row for row, line in enumerate(lines) if ("TTIME" in line or "ttime" in line) and _NAMES_LINE.match(line)]
    starts = [0]
    for previous, row in pairwise(names):
        between = range(previous + 1, row)
        version = next((at for at in reversed(between) if VERSION_LINE.search(lines[at])), None)
        starts.append(version or next((at for at in between if "=" in lines[at]), row))
    return zip(starts, names, [*starts[1:], len(lines)], strict=False)


def _read_section(name: str, lines: list[str], start: int, names_row: int, end: int) -> Section:
    header, warnings = parse_header(lines[start:names_row], name)
    layout = Layout.from_names(lines[names_row])
    rows = [row for row in range(names_row + 1, end) if lines[row].strip()]
    if rows and "hhmmss" in lines[rows[0]].lower():
        del rows[0]
    texts = [lines[row] for row in rows]
    parsed = parse_lines(texts, layout)
    if texts and not parsed.readable.any():
        usual_width = Counter(len(text.rstrip()) for text in texts[:50]).most_common(1)[0][0]
        fitting = [shorter for shorter in layout.shorter() if shorter.checksum_at + 2 == usual_width]
        # Only a right checksum shows that the lines are whole, and not cut to that width.
        if fitting and not (retried := parse_lines(texts, fitting[0])).wrong_checksum.all():
            layout, parsed = fitting[0], retried
            warnings.append("Its column names list columns that its lines do not have.")
    default_code = "L1C"
    if not layout.has_frc and _is_unmarked_p3(header, parsed):
        default_code = "L3P"
        warnings.append("It has no FRC column, but P1 and P2 delays and MDIO equal to MSIO: it is read as L3P.")
    satellite, signal = _identities(parsed, None if layout.has_frc else default_code)
    start_utc_s, timely = _starts(parsed)
    good = parsed.readable & timely & (signal != "")
    short = (np.fromiter(map(len, texts), int, len(texts)) < layout.checksum_at - 1) & ~parsed.shifted
    if layout.has_checksum or 2 * short.sum() <= len(short):  # else a last column with its blanks trimmed
        good &= ~short
    if start and (version := VERSION_LINE.search(lines[start])) and lines[start][: version.start()].strip():
        warnings.append(f"It joins several files, and the one that ends at line {start + 1} is cut short.")

    columns = {}
    for column in KEPT_COLUMNS:
        written = parsed.numbers[column.name][good] if column.name in parsed.numbers else np.full(good.sum(), np.nan)
        if column.name in ("REFSV", "REFSYS"):  # some receivers write them modulo one second
            written = written - SECOND_IN_TENTHS_OF_NS * np.round(written / SECOND_IN_TENTHS_OF_NS)
        columns[column.field] = written / column.per_unit
    tracks = Tracks(
        headers=(header,),
        header_index=np.zeros(good.sum(), np.int64),
        satellite=satellite[good],
        signal=signal[good],
        start_utc_s=start_utc_s[good],
        has_msio_column=np.full(good.sum(), layout.has_msio),
        **columns,
    )
    at = np.array(rows, np.int64)
    faulty = {"damaged": ~good, "shifted": parsed.shifted & good, "checksum": parsed.wrong_checksum & good}
    faults = {kind: (at[flags] + 1).tolist() for kind, flags in faulty.items()}
    return Section(range(start, names_row), layout, tracks, at[good], warnings, faults)


def _is_unmarked_p3(header: Header, parsed: ParsedLines) -> bool:
    if "MSIO" not in parsed.numbers or not {"GPS:L1P", "GPS:L2P"} <= set(header.delays.stated_ns):
        return False
    return bool(2 * np.sum(parsed.numbers["MDIO"] == parsed.numbers["MSIO"]) > len(parsed.readable))


def _identities(parsed: ParsedLines, only_code: str | None) -> tuple[Strings, Strings]:
    """Satellites and signals; the signal is empty where either is not valid. Each distinct pair is read once."""
    pairs, which = np.unique(parsed.satellite + b"|" + parsed.frc, return_inverse=True)
    satellites, signals = [], []
    for pair in pairs.tolist():
        written, _, frc = pair.decode().partition("|")
        satellite, code = _satellite(written.strip()), only_code or frc.strip()
        valid = satellite and code.isalnum() and code[0].isalpha()
        satellites.append(satellite)
        signals.append(signal_name(SYSTEM_OF_LETTER[satellite[0]], code) if valid else "")
    return np.array(satellites, "U3")[which], np.array(signals, "U7")[which]


def _satellite(text: str) -> str:
    if text.isdigit():  # versions 01 and 02: GPS by PRN, GLONASS as 100 + slot
        hundreds, number = divmod(int(text), 100)
        return f"{'GR'[hundreds]}{number:02d}" if hundreds < 2 and number else ""
    known = text[:1] in SYSTEM_OF_LETTER and text[1:].strip().isdigit()
    return f"{text[0]}{int(text[1:]):02d}" if known else ""


def _starts(parsed: ParsedLines) -> tuple[Integers, Flags]:
    mjd, hhmmss = (np.nan_to_num(parsed.numbers[name], nan=-1).astype(np.int64) for name in ("MJD", "STTIME"))
    hour, minute, second = hhmmss // 10000, hhmmss // 100 % 100, hhmmss % 100
    valid = (mjd >= MJD_RANGE[0]) & (mjd < MJD_RANGE[1]) & (hhmmss >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return mjd * DAY_S + hour * 3600 + minute * 60 + second, valid


def _ends_in_a_cut(lines: list[str], last: Section) -> bool:
    """No line end, and a last line that is shorter than the one before or does not parse."""
    if not lines[-1].strip():
        return False
    return len(lines) in last.faults["damaged"] or len(lines[-1].rstrip()) < len(lines[-2].rstrip())


def _oddities(tracks: Tracks) -> list[str]:
    warnings = []
    if filled := int(np.sum(np.isnan(tracks.refsys_ns) | np.isnan(tracks.dsg_ns))):
        warnings.append(f"REFSYS or DSG is a fill value in {counted(filled, 'track')}.")
    elevation_deg = tracks.elevation_deg[0]
    if len(tracks) > 5 and elevation_deg < Filters.mask_deg and (tracks.elevation_deg == elevation_deg).all():
        warnings.append(f"Every track has the dummy elevation of {elevation_deg:g} degrees, so it needs a mask of 0.")
    first = tracks.headers[0]
    if any(header.delays != first.delays for header in tracks.headers):
        warnings.append("It joins several files whose header delays differ.")
    return warnings
