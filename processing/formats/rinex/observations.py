"""RINEX observation files. Only the systems, codes and epochs that are asked for are converted."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.formats.fixed_width import BLANK, ZERO, Lines, decimals, plain_bytes
from processing.formats.rinex.epochs import Epochs, find_epochs, records_in
from processing.formats.rinex.header import split_header, version_of
from processing.formats.rinex.observation_header import SYSTEMS, ObservationHeader, updated
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.gnss_time import DAY_NS, to_gps_time_ns
from processing.wording import counted, listed

Wanted = Mapping[str, Sequence[str]]  # RINEX 3 codes by system letter


@dataclass(frozen=True, eq=False)
class SystemObservations:
    """One element per satellite and epoch. Codes are in m, phases in cycles; a blank field is NaN."""

    epoch: Integers  # index into the file's epochs
    prn: Integers
    values: dict[str, Floats]
    lost_lock: dict[str, Flags]  # of each phase


@dataclass(frozen=True, eq=False)
class Observations:
    name: str
    headers: tuple[ObservationHeader, ...]
    epochs_ns: Integers  # the receiver's time tags, in GPS time
    header_index: Integers
    after_power_failure: Flags
    systems: dict[str, SystemObservations]
    warnings: tuple[str, ...]


def read_observations(
    source: Source, wanted: Wanted | None = None, keep: Callable[[Integers], Flags] | None = None, kinds: str = "CLDS"
) -> Observations:
    """Without `wanted`, every code whose first letter is in `kinds`. `keep` chooses among the epochs."""
    if detect.format_of(source) != detect.OBSERVATIONS:
        raise detect.wrong_format(source, "a RINEX observation file")
    content, cut = _expanded(source)
    records, start = split_header(content, source.name)
    header = updated(ObservationHeader(version_of(records, source.name)), records)
    if not header.codes:
        raise InputError("Its header lists no observation types.", file=source.name)
    lines = Lines(content, start)
    epochs = find_epochs(lines, header)
    if not any(epochs.counts):
        cause = "It is cut short before its first epoch." if cut or epochs.cut else "It has no readable epoch."
        raise InputError(cause, remedy="Copy it again from the receiver.", file=source.name)
    epochs_ns = to_gps_time_ns(np.array(epochs.times_ns, np.int64), header.time_system, source.name)
    astray = _astray(epochs_ns)
    epochs.damaged_rows += [epochs.first_rows[index] - 1 for index in np.flatnonzero(astray).tolist()]
    chosen = np.flatnonzero(~astray)
    chosen = chosen if keep is None else chosen[keep(epochs_ns[chosen])]
    if wanted is None:
        wanted = {s: [c for h in epochs.headers for c in h.codes.get(s, ()) if c[0] in kinds] for s in SYSTEMS}
    systems, damaged_rows = _convert(lines, epochs, chosen, wanted)
    last_row = len(lines) - 1
    cut = cut or epochs.cut or (lines.unterminated and last_row in (*damaged_rows, *epochs.damaged_rows))
    notes = [CUT_SHORT] * cut
    for rows, what in ((epochs.damaged_rows, "epoch"), (damaged_rows, "value")):
        if numbers := [row + lines.first_number for row in rows if not (cut and row == last_row)]:
            notes.append(
                f"Skipped {counted(len(numbers), what)} that cannot be read (line {listed(sorted(set(numbers)), 4)})."
            )
    return Observations(
        name=source.name,
        headers=tuple(epochs.headers),
        epochs_ns=epochs_ns[chosen],
        header_index=np.array(epochs.header_indices, np.int64)[chosen],
        after_power_failure=np.array(epochs.after_power_failure)[chosen],
        systems=systems,
        warnings=tuple(notes),
    )


def _astray(epochs_ns: Integers) -> Flags:
    """Damaged time tags: one that lies outside two neighbours which are in order, or a lone end that is days off."""
    astray = np.zeros(len(epochs_ns), bool)
    before, own, after = epochs_ns[:-2], epochs_ns[1:-1], epochs_ns[2:]
    astray[1:-1] = (before < after) & ((own < before) | (own > after))
    if len(epochs_ns) > 10:
        astray[[0, -1]] = (np.abs(epochs_ns[[0, -1]] - epochs_ns[[1, -2]]) > DAY_NS // 2) & ~astray[[1, -2]]
    return astray


def _expanded(source: Source) -> tuple[bytes, bool]:
    """Hatanaka's compression undone, and whether the file is cut short."""
    content = plain_bytes(source)
    if b"CRINEX VERS" not in content[:100]:
        return content, source.cut
    import hatanaka

    content = content.replace(b"\r\n", b"\n") if b"\r" in content[:100] else content
    failure: Exception | None = None
    # It refuses a file that ends within an epoch, so a cut one is tried again with ever fewer lines.
    for dropped in range(200):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")  # it warns where it guesses
                return hatanaka.crx2rnx(content), source.cut or dropped > 0
        except (hatanaka.HatanakaException, UserWarning, UnicodeError) as error:
            failure = failure or error
            if "truncated" not in str(error) and (dropped or content.endswith(b"\n")):
                break
            content = content[: content.rfind(b"\n", 0, -1) + 1]
    cause = f"Its Hatanaka compression is damaged: {' '.join(str(failure).split())[:160]}"
    raise InputError(cause, remedy="Copy it again from its source.", file=source.name)


def _convert(
    lines: Lines, epochs: Epochs, chosen: Integers, wanted: Wanted
) -> tuple[dict[str, SystemObservations], list[int]]:
    place, rows, names = records_in(lines, epochs, chosen)
    letters = np.where(names[:, 0] == BLANK, ord("G"), names[:, 0])
    tens, ones = np.where(names[:, 1] == BLANK, 0, names[:, 1] - np.uint8(ZERO)), names[:, 2] - np.uint8(ZERO)
    named = (tens < 10) & (ones < 10) & np.isin(letters, list(SYSTEMS.encode()))
    damaged_rows: list[int] = rows[~named].tolist()
    header_of = np.array(epochs.header_indices, np.int64)[chosen][place]
    systems = {}
    for system in wanted:
        own = np.flatnonzero(named & (letters == ord(system)))
        present = dict.fromkeys(code for header in epochs.headers for code in header.codes.get(system, ()))
        if not len(own) or not present:
            continue
        values, lost_lock = {}, {}
        for code in (code for code in present if code in wanted[system]):
            values[code], flags = np.full(len(own), np.nan), np.zeros(len(own), np.uint8)
            for index, header in enumerate(epochs.headers):
                if code in header.codes.get(system, ()):
                    under = np.flatnonzero(header_of[own] == index)
                    values[code][under], flags[under] = _column(
                        lines, rows[own[under]], header, system, code, damaged_rows
                    )
            if code.startswith("L"):
                lost_lock[code] = (flags & 1) == 1  # an odd digit; a blank is even
        systems[system] = SystemObservations(place[own], (10 * tens + ones)[own].astype(np.int64), values, lost_lock)
    return systems, damaged_rows


def _column(
    lines: Lines, rows: Integers, header: ObservationHeader, system: str, code: str, damaged_rows: list[int]
) -> tuple[Floats, NDArray[np.uint8]]:
    position = header.codes[system].index(code)
    down, across = divmod(position, 5) if header.version < 3 else (0, position)
    fields = lines.cut(rows + down, 16 * across + 3 * (header.version >= 3), 15)
    values, damaged = decimals(fields[:, :14], 3)
    # Some writers give more decimals to small values, or put a bare 0 for a missing one.
    for index in np.flatnonzero(damaged).tolist():
        text = fields[index, :14].tobytes()
        if text[-1:].isdigit() and text.strip().lstrip(b"-").replace(b".", b"", 1).isdigit() and abs(float(text)) < 1e3:
            values[index] = float(text)
        elif not (set(text) <= set(b" 0.")):
            damaged_rows.append(int(rows[index]) + down)
    values[values == 0] = np.nan  # the format's other way to write a blank
    return values / header.scales.get((system, code), header.scales.get((system, ""), 1.0)), fields[:, 14]
