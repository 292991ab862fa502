"""Findings in whose files are whose, and in their headers."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from processing.calibration.difference.finding import Finding, Limits
from processing.calibration.difference.headers import dated_headers
from processing.calibration.difference.matching import CommonView
from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import Tracks
from processing.physics.delays import Delays
from processing.physics.timescales import DAY_S
from processing.tracks.position import NS_PER_M_OF_HEIGHT
from processing.wording import day_ranges, listed

if TYPE_CHECKING:  # the schema loads pydantic, which `linkcal ccd` does not need
    from processing.formats.campaign.schema import RegisteredReceiver

_RIGHT_FILES = "Withdraw the file, or file it under the right receiver."


def same_data(view: CommonView, names: tuple[str, str]) -> Iterator[Finding]:
    """Two receivers never agree on every track, whatever a copy's name, packing or delays."""
    day = view.a.start_utc_s // DAY_S
    own_ns = (view.difference_ns[day == one] for one in np.unique(day))
    if days := [
        one
        for one, values in zip(np.unique(day).tolist(), own_ns, strict=True)
        if len(values) >= 10 and np.ptp(values) < 1e-3
    ]:
        seen = (
            f"The same file seems to be given for both {names[0]} and {names[1]}: their tracks of {day_ranges(days)} "
            "are alike."
        )
        yield Finding("same-file", seen, None, _RIGHT_FILES)


def misfiled(by_name: Mapping[str, Tracks], usual: Mapping[str, str] | None = None) -> Iterator[Finding]:
    """By another receiver's header, or its code in the name. `usual` has RCVR lines from other visits."""
    commonest = {
        name: Counter(map(_identity, tracks.headers_in_use())).most_common(1)[0][0] for name, tracks in by_name.items()
    }
    for name, tracks in by_name.items():
        for other in (other for other in by_name if other != name):
            expected = (usual or {}).get(other)
            files = [
                header.file
                for header in tracks.headers_in_use()
                if _identity(header) == commonest[other] != commonest[name]
                or _is_named(header.file, other, name)
                or header.receiver == expected != commonest[other][0]
            ]
            if files := list(dict.fromkeys(file.rpartition("/")[2] for file in files)):
                seen = f"Filed under {name}, but by name or header from {other}: {listed(files, 3)}."
                yield Finding("misfiled", seen, None, _RIGHT_FILES, receiver=name)


def _identity(header: Header) -> tuple[str, object]:
    return header.receiver, header.position_m


def _is_named(file: str, other: str, own: str) -> bool:
    base = file.rpartition("/")[2].upper()
    return len(other) >= 4 and not other.isdigit() and other.upper() in base and own.upper() not in base


def header_changes(parts: Sequence[Tracks], name: str, limits: Limits, delays_count: bool = True) -> Iterator[Finding]:
    """`parts` are one signal's tracks, in order of time."""
    signal = parts[-1].signals[0]
    for (_, old), (mjd, new) in pairwise(dated_headers(parts)):
        changes: list[tuple[str, str, float | None]] = []
        change_ns = old.delays.total_change(new.delays, signal)
        if delays_count and old.delays != new.delays and (change_ns is None or abs(change_ns) >= limits.threshold_ns):
            text = f"delays change from [{old.delays.describe(signal)}] to [{new.delays.describe(signal)}]"
            changes.append(("header-delays", text, change_ns and abs(change_ns)))
        distance_m = math.dist(old.position_m, new.position_m) if old.position_m and new.position_m else 0
        if NS_PER_M_OF_HEIGHT * distance_m >= limits.threshold_ns:
            changes.append(
                ("header-position", f"coordinates change by {distance_m:.2f} m", NS_PER_M_OF_HEIGHT * distance_m)
            )
        if old.reference.upper().split() != new.reference.upper().split():
            changes.append(("header-reference", f"reference changes from {old.reference} to {new.reference}", None))
        for kind, text, cost_ns in changes:
            advice = (
                "If the equipment changed, exclude the data before that. If only the header did, make the files "
                "again, or mark a change of delays as clerical."
            )
            yield Finding(
                kind, f"In the header of {name} the {text} on MJD {mjd}.", cost_ns, advice, name, signal, float(mjd)
            )


def against_register(tracks: Tracks, entry: "RegisteredReceiver", travels: bool, limits: Limits) -> Iterator[Finding]:
    """Of one signal's last header. A travelling receiver's REF and coordinates change with each visit."""
    from processing.calibration.difference.state import named_codes  # `linkcal ccd` needs no RINEX or PPP module

    signal, header = tracks.signals[0], tracks.headers_in_use()[-1]
    stated, registered = header.delays, entry.delays_at(float(tracks.start_utc_s.max()) / DAY_S, signal)
    advice = "Correct whichever is wrong. The results follow the header."
    if registered:
        registered = registered.on_codes(named_codes(stated, signal))
        cost_ns = abs(_apart_ns(stated, registered, signal, travels))
        if cost_ns >= limits.threshold_ns:
            seen = (
                f"The header of {entry.code} has [{stated.describe(signal)}], and the register "
                f"[{registered.describe(signal)}]."
            )
            yield Finding("register-delays", seen, cost_ns, advice, entry.code, signal)
    if not travels and header.position_m and any(header.position_m) and entry.phase_centre_m:
        distance_m = math.dist(header.position_m, entry.phase_centre_m)
        seen = f"The coordinates in the header of {entry.code} are {distance_m:.2f} m from the register's phase centre."
        if entry.marker_m and math.dist(header.position_m, entry.marker_m) < distance_m / 4:
            seen += " They are those of the marker."
        if NS_PER_M_OF_HEIGHT * distance_m >= limits.threshold_ns:
            yield Finding("register-position", seen, NS_PER_M_OF_HEIGHT * distance_m, advice, entry.code, signal)


def _apart_ns(header: Delays, registered: Delays, signal: str, travels: bool) -> float:
    """Compares the parts that both state; or their TOT, where the two are of different kinds and both are whole."""
    if travels and "TOT" in (header.kind, registered.kind):
        return 0.0
    if header.kind != registered.kind and registered.stated_ns:
        lacks_cab = registered.kind == "INT" and not registered.cab_ns
        lacks_ref = registered.kind != "TOT" and not registered.ref_ns and not travels
        if travels:
            header, registered = replace(header, ref_ns={}), replace(registered, ref_ns={})
        return 0.0 if lacks_cab or lacks_ref else registered.total_change(header, signal) or 0.0
    parts = [(1, Delays.stated), (1, Delays.cab)]
    if not travels:
        parts.append((-1, Delays.ref))
    apart_ns = 0.0
    for sign, part in parts:
        own_ns, other_ns = part(header, signal), part(registered, signal)
        if own_ns is not None and other_ns is not None:
            apart_ns += sign * (own_ns - other_ns)
    return apart_ns
