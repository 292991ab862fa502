"""Checks that files belong to the receiver under which they are given, and that their headers are consistent."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, permutations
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
    """Finds the days on which both receivers have the same data, whatever a copy's name, packing or delays.

    Two real receivers never agree on every track.
    """
    mjd_of_track = view.a.start_utc_s // DAY_S
    days_mjd = []
    for mjd in np.unique(mjd_of_track).tolist():
        differences_ns = view.difference_ns[mjd_of_track == mjd]
        if len(differences_ns) >= 10 and np.ptp(differences_ns) < 1e-3:
            days_mjd.append(mjd)
    if days_mjd:
        seen = (
            f"The same file seems to be given for both {names[0]} and {names[1]}: "
            f"their tracks of {day_ranges(days_mjd)} are alike."
        )
        yield Finding("same-file", seen, None, _RIGHT_FILES)


def misfiled(by_name: Mapping[str, Tracks], usual: Mapping[str, str] | None = None) -> Iterator[Finding]:
    """Finds files that have another receiver's header, or that receiver's code in their name.

    `usual` has the receivers' RCVR lines at other visits.
    """
    commonest = {name: _commonest_identity(tracks) for name, tracks in by_name.items()}
    for name, other in permutations(by_name, 2):
        usual_rcvr = (usual or {}).get(other)
        present_rcvr, _ = commonest[other]
        files = []
        for header in by_name[name].headers_in_use():
            has_others_header = _identity(header) == commonest[other] and commonest[other] != commonest[name]
            has_others_usual_rcvr = header.receiver == usual_rcvr and usual_rcvr != present_rcvr
            file = header.file.rpartition("/")[2]
            if has_others_header or has_others_usual_rcvr or _is_named_after(file, other, name):
                files.append(file)
        if files:
            seen = f"Filed under {name}, but by name or header from {other}: {listed(dict.fromkeys(files), 3)}."
            yield Finding("misfiled", seen, None, _RIGHT_FILES, receiver=name)


def _commonest_identity(tracks: Tracks) -> tuple[str, object]:
    return Counter(map(_identity, tracks.headers_in_use())).most_common(1)[0][0]


def _identity(header: Header) -> tuple[str, object]:
    return header.receiver, header.position_m


def _is_named_after(file: str, other: str, filed_under: str) -> bool:
    """Tells whether a file's name has only the other receiver's code. A short or numeric code proves nothing."""
    if len(other) < 4 or other.isdigit():
        return False
    return other.upper() in file.upper() and filed_under.upper() not in file.upper()


def header_changes(parts: Sequence[Tracks], name: str, limits: Limits, delays_count: bool = True) -> Iterator[Finding]:
    """Finds each change of a header's delays, coordinates or reference. `parts` are one signal's tracks, in order."""
    signal = parts[-1].signals[0]
    advice = (
        "If the equipment changed, exclude the data before that. "
        "If only the header did, make the files again, or mark a change of delays as clerical."
    )
    for (_, old), (mjd, new) in pairwise(dated_headers(parts)):
        for kind, text, cost_ns in _changes(old, new, signal, limits, delays_count):
            seen = f"In the header of {name} the {text} on MJD {mjd}."
            yield Finding(kind, seen, cost_ns, advice, receiver=name, signal=signal, mjd_utc=float(mjd))


def _changes(
    old: Header, new: Header, signal: str, limits: Limits, delays_count: bool
) -> Iterator[tuple[str, str, float | None]]:
    """Yields the kind, the description and the cost in ns of each change between two headers."""
    change_ns = old.delays.total_change(new.delays, signal)
    cost_ns = None if change_ns is None else abs(change_ns)
    if delays_count and old.delays != new.delays and (cost_ns is None or cost_ns >= limits.threshold_ns):
        text = f"delays change from [{old.delays.describe(signal)}] to [{new.delays.describe(signal)}]"
        yield "header-delays", text, cost_ns
    distance_m = math.dist(old.position_m, new.position_m) if old.position_m and new.position_m else 0
    if NS_PER_M_OF_HEIGHT * distance_m >= limits.threshold_ns:
        yield "header-position", f"coordinates change by {distance_m:.2f} m", NS_PER_M_OF_HEIGHT * distance_m
    if old.reference.upper().split() != new.reference.upper().split():
        yield "header-reference", f"reference changes from {old.reference} to {new.reference}", None


def against_register(tracks: Tracks, entry: "RegisteredReceiver", travels: bool, limits: Limits) -> Iterator[Finding]:
    """Finds where the last header of one signal's tracks contradicts the register.

    A travelling receiver's REF and coordinates change with each visit, so they are not compared.
    """
    from processing.calibration.difference.state import named_codes  # `linkcal ccd` needs no RINEX or PPP module

    signal = tracks.signals[0]
    header = tracks.headers_in_use()[-1]
    stated = header.delays
    registered = entry.delays_at(float(tracks.start_utc_s.max()) / DAY_S, signal)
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
    """Returns the header's delays less the register's, in ns.

    It compares the parts that both state. Where the two are of different kinds, it compares their TOT, if both are
    whole.
    """
    if travels and "TOT" in (header.kind, registered.kind):
        return 0.0
    if header.kind != registered.kind and registered.stated_ns:
        lacks_cab = registered.kind == "INT" and not registered.cab_ns
        lacks_ref = registered.kind != "TOT" and not registered.ref_ns and not travels
        if lacks_cab or lacks_ref:
            return 0.0
        if travels:
            header = replace(header, ref_ns={})
            registered = replace(registered, ref_ns={})
        return registered.total_change(header, signal) or 0.0
    parts = [(1, Delays.stated), (1, Delays.cab)]
    if not travels:
        parts.append((-1, Delays.ref))
    apart_ns = 0.0
    for sign, part in parts:
        header_ns, registered_ns = part(header, signal), part(registered, signal)
        if header_ns is not None and registered_ns is not None:
            apart_ns += sign * (header_ns - registered_ns)
    return apart_ns
