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
    """One system's observations, with one element for each satellite and epoch.

    Codes are in m and phases in cycles. A blank field is NaN.
    """

    epoch: Integers  # index into the file's epochs
    prn: Integers
    values: dict[str, Floats]
    lost_lock: dict[str, Flags]  # of each phase


@dataclass(frozen=True, eq=False)
class Observations:
    """The epochs of one observation file, its headers, and each system's observations."""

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
    """Returns the observations of a RINEX file. Damaged epochs and values are skipped with a warning.

    Without `wanted`, every code whose first letter is in `kinds` is read. `keep` chooses among the epochs.
    """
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
    if keep is not None:
        chosen = chosen[keep(epochs_ns[chosen])]
    if wanted is None:
        wanted = {system: [code for code in _codes_in(epochs, system) if code[0] in kinds] for system in SYSTEMS}
    systems, damaged_rows = _convert(lines, epochs, chosen, wanted)
    return Observations(
        name=source.name,
        headers=tuple(epochs.headers),
        epochs_ns=epochs_ns[chosen],
        header_index=np.array(epochs.header_indices, np.int64)[chosen],
        after_power_failure=np.array(epochs.after_power_failure)[chosen],
        systems=systems,
        warnings=_damage_warnings(lines, epochs, damaged_rows, cut),
    )


def _codes_in(epochs: Epochs, system: str) -> list[str]:
    """Returns each code that any of the file's headers lists for this system, once."""
    return list(dict.fromkeys(code for header in epochs.headers for code in header.codes.get(system, ())))


def _damage_warnings(lines: Lines, epochs: Epochs, damaged_value_rows: list[int], cut: bool) -> tuple[str, ...]:
    """Returns warnings of a cut and of skipped lines. A cut file's last line does not count as skipped."""
    last_row = len(lines) - 1
    ends_in_damage = lines.unterminated and last_row in (*damaged_value_rows, *epochs.damaged_rows)
    cut = cut or epochs.cut or ends_in_damage
    notes = [CUT_SHORT] if cut else []
    for rows, what in ((epochs.damaged_rows, "epoch"), (damaged_value_rows, "value")):
        numbers = [row + lines.first_number for row in rows if not (cut and row == last_row)]
        if numbers:
            places = listed(sorted(set(numbers)), 4)
            notes.append(f"Skipped {counted(len(numbers), what)} that cannot be read (line {places}).")
    return tuple(notes)


def _astray(epochs_ns: Integers) -> Flags:
    """Marks damaged time tags: one outside two neighbours that are in order, or a lone end that is days off."""
    astray = np.zeros(len(epochs_ns), bool)
    before, middle, after = epochs_ns[:-2], epochs_ns[1:-1], epochs_ns[2:]
    astray[1:-1] = (before < after) & ((middle < before) | (middle > after))
    if len(epochs_ns) > 10:
        astray[[0, -1]] = (np.abs(epochs_ns[[0, -1]] - epochs_ns[[1, -2]]) > DAY_NS // 2) & ~astray[[1, -2]]
    return astray


def _expanded(source: Source) -> tuple[bytes, bool]:
    """Returns the content with Hatanaka's compression undone, and whether the file is cut short."""
    content = plain_bytes(source)
    if b"CRINEX VERS" not in content[:100]:
        return content, source.cut
    import hatanaka

    if b"\r" in content[:100]:
        content = content.replace(b"\r\n", b"\n")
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
    """Returns the wanted observations of the chosen epochs by system, and the rows that are damaged."""
    place, rows, names = records_in(lines, epochs, chosen)
    letters = np.where(names[:, 0] == BLANK, ord("G"), names[:, 0])
    tens = np.where(names[:, 1] == BLANK, 0, names[:, 1] - np.uint8(ZERO))
    ones = names[:, 2] - np.uint8(ZERO)
    named = (tens < 10) & (ones < 10) & np.isin(letters, list(SYSTEMS.encode()))
    damaged_rows: list[int] = rows[~named].tolist()
    header_of = np.array(epochs.header_indices, np.int64)[chosen][place]
    systems = {}
    for system in wanted:
        of_system = np.flatnonzero(named & (letters == ord(system)))
        codes = _codes_in(epochs, system)
        if not len(of_system) or not codes:
            continue
        wanted_codes = [code for code in codes if code in wanted[system]]
        values = {code: np.full(len(of_system), np.nan) for code in wanted_codes}
        flags = {code: np.zeros(len(of_system), np.uint8) for code in wanted_codes}
        for index, header in enumerate(epochs.headers):
            under_header = np.flatnonzero(header_of[of_system] == index)
            record_rows = rows[of_system[under_header]]
            for code in wanted_codes:
                if code in header.codes.get(system, ()):
                    column = _column(lines, record_rows, header, system, code, damaged_rows)
                    values[code][under_header], flags[code][under_header] = column
        systems[system] = SystemObservations(
            epoch=place[of_system],
            prn=(10 * tens + ones)[of_system].astype(np.int64),
            values=values,
            # An odd digit marks a loss of lock. A blank's byte is even.
            lost_lock={code: (flags[code] & 1) == 1 for code in wanted_codes if code.startswith("L")},
        )
    return systems, damaged_rows


def _column(
    lines: Lines, rows: Integers, header: ObservationHeader, system: str, code: str, damaged_rows: list[int]
) -> tuple[Floats, NDArray[np.uint8]]:
    """Returns one code's values and loss-of-lock characters. The rows of damaged values go into `damaged_rows`."""
    position = header.codes[system].index(code)
    if header.version < 3:
        down, across = divmod(position, 5)
        column = 16 * across
    else:
        down = 0
        column = 3 + 16 * position  # after the satellite's name
    fields = lines.cut(rows + down, column, 15)
    values, damaged = decimals(fields[:, :14], 3)
    # Some writers give more decimals to small values, or put a bare 0 for a missing one.
    for index in np.flatnonzero(damaged).tolist():
        text = fields[index, :14].tobytes()
        if _is_small_number(text):
            values[index] = float(text)
        elif not set(text) <= set(b" 0."):
            damaged_rows.append(int(rows[index]) + down)
    values[values == 0] = np.nan  # the format's other way to write a blank
    scale = header.scales.get((system, code), header.scales.get((system, ""), 1.0))
    return values / scale, fields[:, 14]


def _is_small_number(text: bytes) -> bool:
    """Says whether the field holds a number below 1000 that ends in the field's last column."""
    digits = text.strip().lstrip(b"-").replace(b".", b"", 1)
    return text[-1:].isdigit() and digits.isdigit() and abs(float(text)) < 1e3
