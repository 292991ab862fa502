"""A CGGTTS file to tracks. A damaged line is skipped, counted and named; a wrong checksum only warns."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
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
from processing.numerics.arrays import Flags, Floats, Integers, Strings
from processing.physics.signals import SYSTEM_OF_LETTER, signal_name
from processing.physics.timescales import DAY_S, MJD_RANGE
from processing.wording import counted, listed

_NAMES_LINE = re.compile(r"\s*(SAT|PRN)\s+CL\s+MJD\s+STTIME", re.I)
SECOND_IN_TENTHS_OF_NS = 10**10


@dataclass(frozen=True)
class CggttsFile:
    """The tracks of one file, and warnings on what is odd about it."""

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
    """Returns the file's tracks, with warnings on what is odd about it. Raises if it has no track."""
    lines = source.text().split("\n")
    sections = read_sections(source, lines)
    warnings = [warning for section in sections for warning in section.warnings]
    faults = {kind: [number for section in sections for number in section.faults[kind]] for kind in _FAULTS}
    is_cut = source.cut or _ends_in_a_cut(lines, sections[-1])
    if is_cut:
        warnings.append(CUT_SHORT)
        faults["damaged"] = [number for number in faults["damaged"] if number != len(lines)]
    tracks = join([section.tracks for section in sections])
    if not len(tracks):
        raise _no_tracks(source.name, faults["damaged"], is_cut)
    warnings += [_fault_warning(kind, line_numbers) for kind, line_numbers in faults.items() if line_numbers]
    warnings += _oddities(tracks)
    return CggttsFile(source.name, tracks, tuple(dict.fromkeys(warnings)))


def _fault_warning(kind: str, line_numbers: list[int]) -> str:
    noun = "line" if len(line_numbers) == 1 else "lines"
    return _FAULTS[kind].format(lines=counted(len(line_numbers), "line"), where=f"{noun} {listed(line_numbers, 4)}")


def _no_tracks(name: str, damaged_lines: list[int], is_cut: bool) -> InputError:
    if damaged_lines:
        cause = f"None of its {counted(len(damaged_lines), 'track line')} fits the column names."
        return InputError(cause, remedy="Send the file as the receiver wrote it.", file=name, line=damaged_lines[0])
    cause = "The file is cut short before its first track." if is_cut else "It has a header but no tracks."
    return InputError(cause, remedy="Check that the receiver was tracking, and copy it again.", file=name)


def read_sections(source: Source, lines: list[str]) -> list[Section]:
    """Returns each header in the file's lines with its tracks. Raises if the file is not CGGTTS."""
    if detect.format_of(source) != detect.CGGTTS:
        raise detect.wrong_format(source, "a CGGTTS file")
    sections = [_read_section(source.name, lines, *bounds) for bounds in _section_bounds(lines)]
    if not sections:
        cause = "The file is cut short in its header: the line of column names is missing."
        raise InputError(cause, remedy="Copy it again from the receiver.", file=source.name)
    return sections


def _section_bounds(lines: list[str]) -> Iterator[tuple[int, int, int]]:
    """Returns three rows for each section: its first, that of its column names, and the one after its last."""
    # The test for a few letters spares most lines the slower pattern.
    candidates = [row for row, line in enumerate(lines) if "TTIME" in line or "ttime" in line]
    names_rows = [row for row in candidates if _NAMES_LINE.match(lines[row])]
    starts = [0] + [_header_start(lines, previous, row) for previous, row in pairwise(names_rows)]
    ends = [*starts[1:], len(lines)]
    return zip(starts, names_rows, ends, strict=False)


def _header_start(lines: list[str], previous_names_row: int, names_row: int) -> int:
    """Returns the row at which a later header starts: its version line, or else its first `KEY = value` line."""
    between = range(previous_names_row + 1, names_row)
    for row in reversed(between):
        if VERSION_LINE.search(lines[row]):
            return row
    return next((row for row in between if "=" in lines[row]), names_row)


def _read_section(name: str, lines: list[str], start: int, names_row: int, end: int) -> Section:
    header, warnings = parse_header(lines[start:names_row], name)
    rows = [row for row in range(names_row + 1, end) if lines[row].strip()]
    if rows and "hhmmss" in lines[rows[0]].lower():  # the line of units
        del rows[0]
    texts = [lines[row] for row in rows]

    named_layout = Layout.from_names(lines[names_row])
    layout, parsed = _parse_with_fitting_layout(texts, named_layout)
    if layout != named_layout:
        warnings.append("Its column names list columns that its lines do not have.")
    only_code = None if layout.has_frc else "L1C"
    if not layout.has_frc and _is_unmarked_p3(header, parsed):
        only_code = "L3P"
        warnings.append("It has no FRC column, but P1 and P2 delays and MDIO equal to MSIO: it is read as L3P.")
    if start and _has_text_before_version(lines[start]):
        warnings.append(f"It joins several files, and the one that ends at line {start + 1} is cut short.")

    satellite, signal = _identities(parsed, only_code)
    start_utc_s, has_valid_start = _starts(parsed)
    good = parsed.readable & has_valid_start & (signal != "") & ~_is_cut_line(texts, parsed, layout)
    tracks = Tracks(
        headers=(header,),
        header_index=np.zeros(good.sum(), np.int64),
        satellite=satellite[good],
        signal=signal[good],
        start_utc_s=start_utc_s[good],
        has_msio_column=np.full(good.sum(), layout.has_msio),
        **_kept_columns(parsed, good),
    )
    row_of_text = np.array(rows, np.int64)
    faulty = {"damaged": ~good, "shifted": parsed.shifted & good, "checksum": parsed.wrong_checksum & good}
    return Section(
        header_rows=range(start, names_row),
        layout=layout,
        tracks=tracks,
        track_rows=row_of_text[good],
        warnings=warnings,
        faults={kind: (row_of_text[flags] + 1).tolist() for kind, flags in faulty.items()},
    )


def _parse_with_fitting_layout(texts: list[str], layout: Layout) -> tuple[Layout, ParsedLines]:
    """Parses the lines in the given layout or, if no line fits that, in a shorter one that has their width."""
    parsed = parse_lines(texts, layout)
    if not texts or parsed.readable.any():
        return layout, parsed
    widths = Counter(len(text.rstrip()) for text in texts[:50])
    [(usual_width, _)] = widths.most_common(1)
    fitting = [shorter for shorter in layout.shorter() if shorter.checksum_at + 2 == usual_width]
    if not fitting:
        return layout, parsed
    retried = parse_lines(texts, fitting[0])
    # Only a right checksum shows that the lines are whole, and not cut to that width.
    if retried.wrong_checksum.all():
        return layout, parsed
    return fitting[0], retried


def _has_text_before_version(line: str) -> bool:
    version = VERSION_LINE.search(line)
    return version is not None and bool(line[: version.start()].strip())


def _is_cut_line(texts: list[str], parsed: ParsedLines, layout: Layout) -> Flags:
    """Tells which lines end before their last column does."""
    lengths = np.fromiter(map(len, texts), int, len(texts))
    is_short = (lengths < layout.checksum_at - 1) & ~parsed.shifted
    if not layout.has_checksum and 2 * is_short.sum() > len(texts):
        return np.zeros(len(texts), bool)  # the writer trims the blanks of its last column
    return is_short


def _kept_columns(parsed: ParsedLines, good: Flags) -> dict[str, Floats]:
    """Returns the good lines' numbers under the names of the fields of `Tracks`, and in those fields' units."""
    columns = {}
    for column in KEPT_COLUMNS:
        if column.name not in parsed.numbers:
            columns[column.field] = np.full(good.sum(), np.nan)
            continue
        written = parsed.numbers[column.name][good]
        if column.name in ("REFSV", "REFSYS"):  # some receivers write them modulo one second
            written = written - SECOND_IN_TENTHS_OF_NS * np.round(written / SECOND_IN_TENTHS_OF_NS)
        columns[column.field] = written / column.per_unit
    return columns


def _is_unmarked_p3(header: Header, parsed: ParsedLines) -> bool:
    """Tells whether a file without an FRC column holds the ionosphere-free P3."""
    if "MSIO" not in parsed.numbers or not {"GPS:L1P", "GPS:L2P"} <= set(header.delays.stated_ns):
        return False
    return bool(2 * np.sum(parsed.numbers["MDIO"] == parsed.numbers["MSIO"]) > len(parsed.readable))


def _identities(parsed: ParsedLines, only_code: str | None) -> tuple[Strings, Strings]:
    """Returns each line's satellite and signal. The signal is empty where either is not valid."""
    # Whole numbers sort faster than texts, so each line's six bytes are taken as one number.
    packed = np.zeros(len(parsed.satellite), [("satellite", "S3"), ("frc", "S5")])
    packed["satellite"] = parsed.satellite
    packed["frc"] = parsed.frc
    keys, pair_of_line = np.unique(packed.view(np.int64), return_inverse=True)
    pairs = [_identity(satellite, frc, only_code) for satellite, frc in keys.view(packed.dtype).tolist()]
    satellites = np.array([satellite for satellite, _ in pairs], "U3")
    signals = np.array([signal for _, signal in pairs], "U7")
    return satellites[pair_of_line], signals[pair_of_line]


@lru_cache(maxsize=1024)
def _identity(written_satellite: bytes, frc: bytes, only_code: str | None) -> tuple[str, str]:
    satellite = _satellite(written_satellite.decode().strip())
    code = only_code or frc.decode().strip()
    if not satellite or not code.isalnum() or not code[0].isalpha():
        return satellite, ""
    return satellite, signal_name(SYSTEM_OF_LETTER[satellite[0]], code)


def _satellite(text: str) -> str:
    """Returns a name such as G08, or an empty text if this names no satellite."""
    if text.isdigit():  # versions 01 and 02: GPS by PRN, GLONASS as 100 + slot
        hundreds, number = divmod(int(text), 100)
        if hundreds > 1 or number == 0:
            return ""
        letter = "R" if hundreds else "G"
        return f"{letter}{number:02d}"
    if text[:1] not in SYSTEM_OF_LETTER or not text[1:].strip().isdigit():
        return ""
    return f"{text[0]}{int(text[1:]):02d}"


def _starts(parsed: ParsedLines) -> tuple[Integers, Flags]:
    """Returns each line's start in seconds since MJD 0, and whether its date and time are possible."""
    mjd = np.nan_to_num(parsed.numbers["MJD"], nan=-1).astype(np.int64)
    hhmmss = np.nan_to_num(parsed.numbers["STTIME"], nan=-1).astype(np.int64)
    hour, mmss = np.divmod(hhmmss, 10000)
    minute, second = np.divmod(mmss, 100)
    is_valid_day = (mjd >= MJD_RANGE[0]) & (mjd < MJD_RANGE[1])
    is_valid_time = (hhmmss >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return mjd * DAY_S + hour * 3600 + minute * 60 + second, is_valid_day & is_valid_time


def _ends_in_a_cut(lines: list[str], last: Section) -> bool:
    """Tells whether the last line has no line end, and is also damaged or shorter than the one before."""
    if not lines[-1].strip():
        return False
    return len(lines) in last.faults["damaged"] or len(lines[-1].rstrip()) < len(lines[-2].rstrip())


def _oddities(tracks: Tracks) -> list[str]:
    warnings = []
    filled = int(np.sum(np.isnan(tracks.refsys_ns) | np.isnan(tracks.dsg_ns)))
    if filled:
        warnings.append(f"REFSYS or DSG is a fill value in {counted(filled, 'track')}.")
    elevation_deg = tracks.elevation_deg[0]
    if len(tracks) > 5 and elevation_deg < Filters.mask_deg and (tracks.elevation_deg == elevation_deg).all():
        warnings.append(f"Every track has the dummy elevation of {elevation_deg:g} degrees, so it needs a mask of 0.")
    first = tracks.headers[0]
    if any(header.delays != first.delays for header in tracks.headers):
        warnings.append("It joins several files whose header delays differ.")
    return warnings
