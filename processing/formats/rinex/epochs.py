"""Finding the epochs of an observation file, and the line at which each satellite's record starts."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from processing.formats.fixed_width import Bytes, Lines
from processing.formats.rinex.header import records_of
from processing.formats.rinex.observation_header import ObservationHeader, updated
from processing.numerics.arrays import Integers
from processing.physics.gnss_time import parse_epoch_ns

_EPOCH_2 = re.compile(rb"( [ \d]\d(?: [ \d]\d){4}[ \d]{3}\.[ \d]{7}| {26})  ([0-6])([ \d]{2}\d)")
_EPOCH_3 = re.compile(rb">(.{28})  ([0-6])([ \d]{2}\d)")
# An epoch's flag is 0 for observations, or one of these. The flags between them mark events with header lines.
_POWER_FAILURE, _SLIP_RECORDS = 1, 6


@dataclass
class Epochs:
    """What is found of a file's epochs. The lists from `times_ns` to `listed` have one entry for each."""

    headers: list[ObservationHeader]
    times_ns: list[int] = field(default_factory=list)  # in the file's own time system
    first_rows: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    header_indices: list[int] = field(default_factory=list)
    after_power_failure: list[bool] = field(default_factory=list)
    listed: list[bytes] = field(default_factory=list)  # the satellites, in RINEX 2
    damaged_rows: list[int] = field(default_factory=list)
    cut: bool = False

    def add(self, time_ns: int, flag: int, first_row: int, count: int) -> None:
        """Adds an epoch whose `count` records start at `first_row`, under the latest header."""
        self.times_ns.append(time_ns)
        self.first_rows.append(first_row)
        self.counts.append(count)
        self.header_indices.append(len(self.headers) - 1)
        self.after_power_failure.append(flag == _POWER_FAILURE)

    def change_header(self, lines: Lines, rows: range) -> None:
        """Applies the header lines in these rows. If they change anything, later epochs have a new header."""
        header = updated(self.headers[-1], records_of(lines.line(row) for row in rows))
        if header != self.headers[-1]:
            self.headers.append(header)


def lines_per_record(header: ObservationHeader) -> int:
    """Returns how many lines one satellite's record has. RINEX 2 puts five values on a line."""
    return math.ceil(len(header.codes["G"]) / 5) if header.version < 3 else 1


def find_epochs(lines: Lines, header: ObservationHeader) -> Epochs:
    """Returns the epochs of an observation file's lines, and where these are damaged."""
    if header.version < 3:
        return _of_version_2(lines, Epochs([header]))
    return _of_version_3(lines, Epochs([header]))


def records_in(lines: Lines, epochs: Epochs, chosen: Integers) -> tuple[Integers, Integers, Bytes]:
    """Returns for each record of the chosen epochs its place in `chosen`, its first line, and its satellite's name."""
    counts = np.array(epochs.counts, np.int64)[chosen]
    place = np.repeat(np.arange(len(chosen)), counts)
    within = np.arange(len(place)) - (np.cumsum(counts) - counts)[place]
    heights = np.array([lines_per_record(header) for header in epochs.headers])[epochs.header_indices][chosen]
    rows = np.array(epochs.first_rows, np.int64)[chosen][place] + within * heights[place]
    if epochs.headers[0].version >= 3:
        return place, rows, lines.cut(rows, 0, 3)
    listed = b"".join([epochs.listed[index] for index in chosen.tolist()])
    return place, rows, np.frombuffer(listed, np.uint8).reshape(-1, 3)


def _epoch_line(pattern: re.Pattern[bytes], line: bytes) -> tuple[int, int, int] | None:
    """Returns an epoch line's time, flag and count, or None if it is damaged. An event needs no time, and gets 0."""
    match = pattern.match(line)
    if match is None:
        return None
    try:
        flag = int(match[2])
        time_ns = 0 if _POWER_FAILURE < flag < _SLIP_RECORDS else parse_epoch_ns(match[1])
        return time_ns, flag, int(match[3])
    except ValueError:
        return None


def _of_version_3(lines: Lines, epochs: Epochs) -> Epochs:
    rows = np.flatnonzero(lines.initials() == ord(">")).tolist()
    for row, next_row in zip(rows, [*rows[1:], len(lines)], strict=False):
        parsed = _epoch_line(_EPOCH_3, lines.line(row))
        if parsed is None:
            epochs.damaged_rows.append(row)
            continue
        time_ns, flag, count = parsed
        present = min(count, next_row - row - 1)
        first_header_row = row + 1
        if flag <= _POWER_FAILURE:
            if present < count and next_row == len(lines):
                epochs.cut = True
            elif present < count or any(_is_record(lines.line(extra)) for extra in range(row + 1 + count, next_row)):
                epochs.damaged_rows.append(row)  # lines are lost, so some of those that follow may be another epoch's
                continue
            epochs.add(time_ns, flag, row + 1, present)
            first_header_row += count
        if flag != _SLIP_RECORDS and first_header_row < next_row:
            epochs.change_header(lines, range(first_header_row, next_row))
    return epochs


def _is_record(line: bytes) -> bool:
    return bool(re.match(rb"[A-Z][ \d]\d[ \d.-]{14}", line))


def _of_version_2(lines: Lines, epochs: Epochs) -> Epochs:
    row = 0
    total = len(lines)
    in_step = True  # False from a damaged epoch line to the next good one
    epochs_before = [0, *np.cumsum(lines.initials(18) == ord(".")).tolist()]  # no record has its point there
    while row < total:
        line = lines.line(row)
        if b"RINEX VERSION / TYPE" in line:  # files that were joined
            end = next((at for at in range(row, total) if b"END OF HEADER" in lines.line(at)), total - 1)
            epochs.change_header(lines, range(row, end))
            row = end + 1
            continue
        parsed = _epoch_line(_EPOCH_2, line)
        if parsed is None:
            if in_step and line.strip():
                epochs.damaged_rows.append(row)
                in_step = False
            row += 1
            continue
        time_ns, flag, count = parsed
        in_step = True
        if _POWER_FAILURE < flag < _SLIP_RECORDS:
            epochs.change_header(lines, range(row + 1, min(row + 1 + count, total)))
            row += 1 + count
            continue
        first_row = row + max(math.ceil(count / 12), 1)  # an epoch line lists 12 satellites
        height = lines_per_record(epochs.headers[-1])
        end = first_row + count * height
        # Records carry no satellite name, so with a line lost or added each later one would be another satellite's.
        overlaps = epochs_before[min(end, total)] > epochs_before[row + 1]
        if overlaps or (end < total and not _starts_a_block(lines, end)):
            epochs.damaged_rows.append(row)
            row += 1
            in_step = False
            continue
        if flag != _SLIP_RECORDS:
            present = min(count, max(total - first_row, 0) // height)
            epochs.cut |= present < count
            names = b"".join([lines.line(at)[32:68].ljust(36) for at in range(row, min(first_row, total))])
            epochs.listed.append(names[: 3 * present])
            epochs.add(time_ns, flag, first_row, present)
        row = end
    return epochs


def _starts_a_block(lines: Lines, row: int) -> bool:
    """Says whether an epoch, a new header or the file's end starts at this row."""
    line = lines.line(row)
    if _EPOCH_2.match(line) or b"RINEX VERSION" in line:
        return True
    return row == len(lines) - 1 or not lines.content[lines.starts[row] : lines.starts[row] + 400].strip()
