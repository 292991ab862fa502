"""CGGTTS files as if they had been written under new delays."""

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

# Gives the new delays for the tracks under one header, and warnings. It refuses tracks for which it has none.
TargetsOf = Callable[[Tracks], tuple[list[Delays], list[str]]]


@dataclass(frozen=True)
class Rewritten:
    source: str
    name: str  # for the new file, which is not compressed
    text: str
    tracks: int
    refsys_shift_ns: dict[str, float]  # by signal
    warnings: tuple[str, ...]


def as_typed(*targets: Delays) -> TargetsOf:
    """The same delays for every file. A target needs to state only what changes, and acts on the signals it has."""
    return lambda _: (list(targets), [])


def rewrite_all(
    sources: Iterable[Source | InputError], targets_of: TargetsOf
) -> tuple[list[Rewritten], list[InputError]]:
    """The new files, under distinct names, and why others could not be rewritten. Raises if none could."""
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
    file = read_cggtts_source(source)
    lines = source.text().split("\n")
    written: list[str] = []
    shifts_ns: dict[str, float] = {}
    warnings = []
    for section in read_sections(source, lines):
        if not len(section.tracks):
            continue
        header, signals = section.tracks.headers[0], section.tracks.signals
        targets, own_warnings = targets_of(section.tracks)
        warnings += own_warnings + _unmeasured_frequencies(targets, header.delays, signals)
        targets = [_for_header(target, header.delays) for target in targets]
        new = header.delays
        keys = list(dict.fromkeys(key for signal in signals for key in new.keys_of(signal)))
        left = [key for key in keys if all(target.stated(key) is None for target in targets)]
        given = [key for target in targets for key in target.stated_ns]
        if given and (
            left == keys
            or any(_rivals(key, other) for key in left for other in given if other not in keys + list(new.stated_ns))
        ):
            raise InputError(
                f"The new delays are for {listed(given)}, and this file needs {listed(keys)}.", file=source.name
            )
        for target in targets:
            new = _new_delays(new, target, signals, source.name)
        changes_ns = {signal: -total_change_ns(header, new, signal) for signal in signals}
        top = [lines[row] for row in section.header_rows]
        titles = [
            line
            for line in lines[section.header_rows.stop :][:2]
            if "sttime" in line.lower() or "hhmmss" in line.lower()
        ]
        written += [*edited_header(top, new, header.version), *titles, *_shifted_lines(lines, section, new, changes_ns)]
        shifts_ns |= changes_ns
        if given and left:
            warnings.append(f"The new delays have no value for {listed(left)}, which keeps its {new.kind} DLY.")
        if damaged := section.faults["damaged"]:
            warnings.append(f"Left out {counted(len(damaged), 'line')} that cannot be read: {listed(damaged, 4)}.")
        if suspect := section.faults["checksum"]:
            warnings.append(f"Gave a right checksum to {counted(len(suspect), 'line')} that had a wrong one.")
    name = safe_name(source.name.rpartition("/")[2])
    name = name.rpartition(".")[0] if name.endswith(_COMPRESSED) else name
    end = "\r\n" if b"\r" in source.content[:400] else "\n"
    return Rewritten(
        source.name, name, end.join([*written, ""]), len(file.tracks), shifts_ns, tuple(dict.fromkeys(warnings))
    )


def _for_header(target: Delays, header: Delays) -> Delays:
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


def _rivals(one: str, other: str) -> bool:
    """Two codes on one frequency, such as C1 and P1: the delay of one says nothing of the other's."""
    return one[:6] == other[:6] and one[4] == "L"


def _for_signals(
    old: Delays, table: str, target: Delays, covered: list[str], signals: list[str]
) -> Mapping[str, float]:
    """CAB or REF: the target's for the signals that it covers, and the old for the others."""
    before, after = ({signal: getattr(delays, table)(signal) for signal in signals} for delays in (old, target))
    values_ns = before | {signal: after[signal] for signal in covered if after[signal] is not None}
    if values_ns == before:
        return getattr(old, f"{table}_ns")
    if len(set(values_ns.values())) == 1:
        return for_all(values_ns[signals[0]])
    return {system_of(signal): value_ns for signal, value_ns in values_ns.items() if value_ns is not None}


def _new_delays(old: Delays, target: Delays, signals: list[str], file: str) -> Delays:
    keys = [key for signal in signals for key in old.keys_of(signal)]
    values_ns = {
        key: value for key in (*old.stated_ns, *keys) if ":" in key and (value := target.stated(key)) is not None
    }
    systems = {system_of(key) for key in keys if key in values_ns}
    covered = [signal for signal in signals if system_of(signal) in systems or not target.stated_ns]
    if not covered:
        return old
    cab_ns, ref_ns = (_for_signals(old, table, target, covered, signals) for table in ("cab", "ref"))
    new = replace(old, cab_ns=cab_ns, ref_ns=ref_ns)
    new = replace(new, cal_id=target.cal_id or old.cal_id * (not target.stated_ns))
    if target.kind == old.kind or not target.stated_ns:
        unused = [
            name
            for name, table, kinds in (("CAB", target.cab_ns, "SYS TOT"), ("REF", target.ref_ns, "TOT"))
            if table and old.kind in kinds
        ]
        if unused and not target.stated_ns:
            raise InputError(
                f"Its {old.kind} DLY includes {listed(unused)}.", remedy=f"Give the new {old.kind}.", file=file
            )
        return new.with_stated(values_ns, signals)
    complete = (
        set(keys) <= set(values_ns) and (target.kind != "INT" or new.cab_ns) and (target.kind == "TOT" or new.ref_ns)
    )
    if not complete:
        remedy = f"Give them as {old.kind} too, or whole: for each of its signals, with CAB and REF."
        raise InputError(f"Its header states {old.kind}, and the new delays {target.kind}.", remedy=remedy, file=file)
    return replace(new, kind=target.kind, stated_ns=values_ns)


def _shifted_lines(lines: list[str], section: Section, new: Delays, changes_ns: dict[str, float]) -> list[str]:
    tracks = section.tracks
    refsys, msio, mdio = np.zeros((3, len(tracks)))
    for signal, change_ns in changes_ns.items():
        own = tracks.signal == signal
        refsys[own] = _in_tenths(change_ns, own.sum(), (5**0.5 - 1) / 2)
        msio[own] = _in_tenths(msio_change_ns(tracks.headers[0].delays, new, signal), own.sum(), 2**0.5 - 1)
        repeats_msio = np.mean(tracks.mdio_ns[own] == tracks.msio_ns[own]) > 0.5
        mdio[own] = msio[own] * repeats_msio
    shifts = {"REFSV": refsys, "REFSYS": refsys, "MSIO": msio, "MDIO": mdio}
    known = {"REFSV": tracks.refsv_ns, "REFSYS": tracks.refsys_ns, "MSIO": tracks.msio_ns, "MDIO": tracks.mdio_ns}
    return [
        edited_line(lines[row], section.layout, {n: int(shifts[n][at]) for n in shifts if not np.isnan(known[n][at])})
        for at, row in enumerate(section.track_rows.tolist())
    ]


def _in_tenths(shift_ns: float, count: int, stride: float) -> Floats:
    """Whole tenths of a ns whose mean is the shift. Rounding all alike would bias the file by up to 0.05 ns."""
    return np.floor(round(10 * shift_ns, 6) + (0.5 + stride * np.arange(count)) % 1)
