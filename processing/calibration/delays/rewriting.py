"""CGGTTS files as if they had been written under new delays.

    new REFSYS = old REFSYS - (new TOT - old TOT),    TOT = INT + CAB - REF

REFSV moves with REFSYS. MSIO, the measured ionosphere, moves with the difference of the two frequencies' delays, and
so does MDIO where it repeats MSIO.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from processing.calibration.delays.header_lines import spelled_out
from processing.calibration.difference.headers import msio_change_ns, total_change_ns
from processing.errors import InputError
from processing.formats.cggtts.editing import edited_header, edited_line
from processing.formats.cggtts.reader import Section, read_cggtts_source, read_sections
from processing.formats.cggtts.tracks import Tracks
from processing.formats.files.sources import Source
from processing.numerics.arrays import Floats
from processing.physics.delays import Delays, for_all
from processing.physics.signals import system_of
from processing.wording import counted, listed, safe_name

_COMPRESSED = (".gz", ".Z", ".bz2", ".xz")
# Irrational strides spread the roundings evenly over the tracks, and differently for the two columns.
_REFSYS_STRIDE = (5**0.5 - 1) / 2
_MSIO_STRIDE = 2**0.5 - 1

# Gives the new delays for the tracks under one header, and warnings. It refuses tracks for which it has none.
TargetsOf = Callable[[Tracks], tuple[list[Delays], list[str]]]


@dataclass(frozen=True)
class Rewritten:
    """Holds the text of one rewritten file, and an account of what was changed."""

    source: str
    name: str  # for the new file, which is not compressed
    text: str
    tracks: int
    refsys_shift_ns: dict[str, float]  # by signal
    warnings: tuple[str, ...]


def as_typed(*targets: Delays) -> TargetsOf:
    """Returns targets that are the same for every file.

    A target needs to state only what changes, and acts on the signals that it has.
    """
    return lambda _: (list(targets), [])


def rewrite_all(
    sources: Iterable[Source | InputError], targets_of: TargetsOf
) -> tuple[list[Rewritten], list[InputError]]:
    """Returns the new files, under distinct names, and why others could not be rewritten. Raises if none could."""
    done: dict[str, Rewritten] = {}
    refusals = []
    for source in sources:
        try:
            if isinstance(source, InputError):
                raise source
            file = rewrite(source, targets_of)
        except InputError as error:
            refusals.append(error)
            continue
        name = file.name if file.name.lower() not in done else f"{len(done)}-{file.name}"
        done[name.lower()] = replace(file, name=name)
    if not done:
        raise refusals[0]
    return list(done.values()), refusals


def rewrite(source: Source, targets_of: TargetsOf) -> Rewritten:
    """Returns one file with the new delays in each of its headers, and with its tracks moved to match them."""
    file = read_cggtts_source(source)
    lines = source.text().split("\n")
    written: list[str] = []
    shifts_ns: dict[str, float] = {}
    warnings = []
    for section in read_sections(source, lines):
        if not len(section.tracks):
            continue
        header = section.tracks.headers[0]
        signals = section.tracks.signals
        targets, target_warnings = targets_of(section.tracks)
        new, delay_warnings = _under_targets(header.delays, targets, signals, source.name)
        changes_ns = {signal: -total_change_ns(header, new, signal) for signal in signals}

        written += edited_header([lines[row] for row in section.header_rows], new, header.version)
        written += _title_lines(lines, section)
        written += _shifted_lines(lines, section, new, changes_ns)
        shifts_ns |= changes_ns
        warnings += target_warnings + delay_warnings + _fault_warnings(section)
    line_end = "\r\n" if b"\r" in source.content[:400] else "\n"
    return Rewritten(
        source=source.name,
        name=_uncompressed_name(source.name),
        text=line_end.join([*written, ""]),
        tracks=len(file.tracks),
        refsys_shift_ns=shifts_ns,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _under_targets(old: Delays, targets: list[Delays], signals: list[str], file: str) -> tuple[Delays, list[str]]:
    """Returns a header's delays with all targets applied, and warnings. Refuses targets that are for other codes."""
    warnings = _unmeasured_frequencies(targets, old, signals)
    targets = [_for_header(target, old) for target in targets]
    needed = list(dict.fromkeys(key for signal in signals for key in old.keys_of(signal)))
    lacking = [key for key in needed if all(target.stated(key) is None for target in targets)]
    given = [key for target in targets for key in target.stated_ns]
    foreign = [key for key in given if key not in needed and key not in old.stated_ns]
    gives_a_rival = any(_are_rivals(key, other) for key in lacking for other in foreign)
    if given and (lacking == needed or gives_a_rival):
        raise InputError(f"The new delays are for {listed(given)}, and this file needs {listed(needed)}.", file=file)

    new = old
    for target in targets:
        new = _new_delays(new, target, signals, file)
    if given and lacking:
        warnings.append(f"The new delays have no value for {listed(lacking)}, which keeps its {new.kind} DLY.")
    return new, warnings


def _title_lines(lines: list[str], section: Section) -> list[str]:
    """Returns the lines after the header that name the columns and their units."""
    after_header = lines[section.header_rows.stop :][:2]
    return [line for line in after_header if "sttime" in line.lower() or "hhmmss" in line.lower()]


def _fault_warnings(section: Section) -> list[str]:
    warnings = []
    damaged = section.faults["damaged"]
    if damaged:
        warnings.append(f"Left out {counted(len(damaged), 'line')} that cannot be read: {listed(damaged, 4)}.")
    suspect = section.faults["checksum"]
    if suspect:
        warnings.append(f"Gave a right checksum to {counted(len(suspect), 'line')} that had a wrong one.")
    return warnings


def _uncompressed_name(path: str) -> str:
    name = safe_name(path.rpartition("/")[2])
    if name.endswith(_COMPRESSED):
        return name.rpartition(".")[0]
    return name


def _for_header(target: Delays, header: Delays) -> Delays:
    """Returns the target with a combination's delay spelled out as the header names its frequencies."""
    if target.kind != header.kind:
        return target
    return replace(target, stated_ns=spelled_out(target.stated_ns, header))


def _unmeasured_frequencies(targets: list[Delays], header: Delays, signals: list[str]) -> list[str]:
    """Warns of single-frequency tracks that move only because their combination gets a new delay."""
    moved = {key for target in targets for key in _for_header(target, header).stated_ns}
    given = {key for target in targets for key in target.stated_ns}
    return [
        f"The {signal} tracks move with their ionosphere-free combination, which does not calibrate them."
        for signal in signals
        if signal in moved - given
    ]


def _are_rivals(key: str, other: str) -> bool:
    """Tells whether two codes share a frequency, as C1 and P1 do. The delay of one says nothing of the other's."""
    return key[:6] == other[:6] and key[4] == "L"  # "GPS:L1" of "GPS:L1C"


def _for_signals(
    old: Delays, table: str, target: Delays, covered: list[str], signals: list[str]
) -> Mapping[str, float]:
    """Returns the CAB or REF table: the target's values for the signals that it covers, else the old ones."""
    before, after = ({signal: getattr(delays, table)(signal) for signal in signals} for delays in (old, target))
    values_ns = before | {signal: after[signal] for signal in covered if after[signal] is not None}
    if values_ns == before:
        return getattr(old, f"{table}_ns")
    if len(set(values_ns.values())) == 1:
        return for_all(values_ns[signals[0]])
    return {system_of(signal): value_ns for signal, value_ns in values_ns.items() if value_ns is not None}


def _new_delays(old: Delays, target: Delays, signals: list[str], file: str) -> Delays:
    """Returns a header's delays with one target applied. The header changes its kind only for a whole target."""
    keys = [key for signal in signals for key in old.keys_of(signal)]
    values_ns = {}
    for key in (*old.stated_ns, *keys):
        value_ns = target.stated(key) if ":" in key else None  # only a key with a colon names a signal
        if value_ns is not None:
            values_ns[key] = value_ns
    systems = {system_of(key) for key in keys if key in values_ns}
    only_cab_or_ref = not target.stated_ns
    covered = [signal for signal in signals if system_of(signal) in systems or only_cab_or_ref]
    if not covered:
        return old

    new = replace(
        old,
        cab_ns=_for_signals(old, "cab", target, covered, signals),
        ref_ns=_for_signals(old, "ref", target, covered, signals),
        cal_id=target.cal_id,
    )
    if only_cab_or_ref:
        _refuse_included_parts(old, target, file)
        return replace(new, cal_id=target.cal_id or old.cal_id).with_stated(values_ns, signals)
    if target.kind == old.kind:
        return new.with_stated(values_ns, signals)

    lacks_signal = not set(keys) <= set(values_ns)
    lacks_cab = target.kind == "INT" and not new.cab_ns
    lacks_ref = target.kind != "TOT" and not new.ref_ns
    if lacks_signal or lacks_cab or lacks_ref:
        remedy = f"Give them as {old.kind} too, or whole: for each of its signals, with CAB and REF."
        raise InputError(f"Its header states {old.kind}, and the new delays {target.kind}.", remedy=remedy, file=file)
    return replace(new, kind=target.kind, stated_ns=values_ns)


def _refuse_included_parts(old: Delays, target: Delays, file: str) -> None:
    """Refuses a new CAB or REF for which the header has no line, since its SYS or TOT includes that part."""
    included = []
    if target.cab_ns and old.kind in ("SYS", "TOT"):
        included.append("CAB")
    if target.ref_ns and old.kind == "TOT":
        included.append("REF")
    if included:
        raise InputError(
            f"Its {old.kind} DLY includes {listed(included)}.", remedy=f"Give the new {old.kind}.", file=file
        )


def _shifted_lines(lines: list[str], section: Section, new: Delays, changes_ns: dict[str, float]) -> list[str]:
    """Returns the section's track lines with their values moved. A missing value stays missing."""
    tracks = section.tracks
    refsys_tenths, msio_tenths, mdio_tenths = np.zeros((3, len(tracks)))
    for signal, change_ns in changes_ns.items():
        of_signal = tracks.signal == signal
        msio_shift_ns = msio_change_ns(tracks.headers[0].delays, new, signal)
        refsys_tenths[of_signal] = _in_tenths(change_ns, of_signal.sum(), _REFSYS_STRIDE)
        msio_tenths[of_signal] = _in_tenths(msio_shift_ns, of_signal.sum(), _MSIO_STRIDE)
        mdio_repeats_msio = np.mean(tracks.mdio_ns[of_signal] == tracks.msio_ns[of_signal]) > 0.5
        if mdio_repeats_msio:
            mdio_tenths[of_signal] = msio_tenths[of_signal]

    columns = (
        ("REFSV", tracks.refsv_ns, refsys_tenths),
        ("REFSYS", tracks.refsys_ns, refsys_tenths),
        ("MSIO", tracks.msio_ns, msio_tenths),
        ("MDIO", tracks.mdio_ns, mdio_tenths),
    )
    shifted = []
    for track, row in enumerate(section.track_rows.tolist()):
        shifts = {name: int(tenths[track]) for name, old_ns, tenths in columns if not np.isnan(old_ns[track])}
        shifted.append(edited_line(lines[row], section.layout, shifts))
    return shifted


def _in_tenths(shift_ns: float, count: int, stride: float) -> Floats:
    """Returns whole tenths of a ns whose mean is the shift. Rounding all alike would bias the file by up to 0.05 ns."""
    return np.floor(round(10 * shift_ns, 6) + (0.5 + stride * np.arange(count)) % 1)
