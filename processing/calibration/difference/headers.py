"""Headers that change, and bringing tracks to other delays.

With TOT a signal's total delay, D1 and D2 the total delays of the two codes of an ionosphere-free signal, and
g = (f1 / f2)^2,

    new REFSYS = old REFSYS + old TOT - new TOT
    new MSIO   = old MSIO - (change of D2 - change of D1) / (g - 1)
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from processing.errors import InputError
from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import Tracks, shifted
from processing.physics.delays import Delays
from processing.physics.signals import gamma
from processing.physics.timescales import DAY_S
from processing.wording import listed

SAME_DELAY_NS = 1e-6
_SAME_POSITION_M = 0.02  # headers round coordinates to 1 cm or 1 mm


def dated_headers(parts: Sequence[Tracks]) -> list[tuple[int, Header]]:
    """Returns the headers in use, in the order of the parts and of time, each with the MJD of its first track."""
    dated = []
    for tracks in parts:
        order = np.argsort(tracks.start_utc_s, kind="stable")
        _, firsts = np.unique(tracks.header_index[order], return_index=True)
        for first_track in order[np.sort(firsts)]:
            mjd = int(tracks.start_utc_s[first_track] // DAY_S)
            dated.append((mjd, tracks.headers[tracks.header_index[first_track]]))
    return dated


def delay_changes(parts: Sequence[Tracks], signal: str, name: str) -> list[str]:
    """Returns a warning if the signal's header delays change within the tracks of the receiver `name`."""
    described = [(mjd, header.delays.describe(signal)) for mjd, header in dated_headers(parts)]
    steps = [f"on MJD {mjd} from [{old}] to [{new}]" for (_, old), (mjd, new) in pairwise(described) if old != new]
    if not steps:
        return []
    return [f"The header delays of {name} change {listed(steps, 3)}."]


def position_changes(parts: Sequence[Tracks], name: str) -> list[str]:
    """Returns a warning if the header coordinates change within the tracks of the receiver `name`."""
    steps = []
    for (_, old), (mjd, new) in pairwise(dated_headers(parts)):
        if not old.position_m or not new.position_m:
            continue
        distance_m = math.dist(old.position_m, new.position_m)
        if distance_m > _SAME_POSITION_M:
            steps.append(f"by {distance_m:.2f} m on MJD {mjd}")
    if not steps:
        return []
    return [f"The header coordinates of {name} change {listed(steps, 3)}."]


def header_changes(parts: Sequence[Tracks], signal: str, name: str) -> list[str]:
    """Returns the warnings on changes of both the header delays and the header coordinates."""
    return delay_changes(parts, signal, name) + position_changes(parts, name)


def total_change_ns(header: Header, new: Delays, signal: str) -> float:
    """Returns the new TOT less the header's TOT, in ns. Raises if either is not known."""
    change_ns = header.delays.total_change(new, signal) if header.delays_readable else None
    if change_ns is None:
        before, after = header.delays.describe(signal), new.describe(signal)
        cause = f"Its {signal} tracks cannot be brought from [{before}] to [{after}]."
        raise InputError(cause, remedy="Both need readable delays for this signal.", file=header.file)
    return change_ns


def can_be_brought(header: Header, new: Delays, signal: str) -> bool:
    """Tells whether the signal's tracks under this header can be brought to the new delays."""
    if header.delays == new:
        return True
    return header.delays_readable and header.delays.total_change(new, signal) is not None


def msio_change_ns(old: Delays, new: Delays, signal: str) -> float:
    """Returns what the new delays add to MSIO in ns, which is 0 unless the signal is ionosphere-free."""
    old_pair, new_pair = old.components(signal), new.components(signal)
    if old_pair is None or new_pair is None:
        return 0.0
    first_change_ns = (new.total(new_pair[0]) or 0.0) - (old.total(old_pair[0]) or 0.0)
    second_change_ns = (new.total(new_pair[1]) or 0.0) - (old.total(old_pair[1]) or 0.0)
    return -(second_change_ns - first_change_ns) / (gamma(new_pair) - 1)


def brought_to(tracks: Tracks, new: Delays, signal: str) -> Tracks:
    """Returns one signal's tracks as if they had been written under the new delays."""
    refsys_shifts_ns = np.zeros(len(tracks.headers))
    msio_shifts_ns = np.zeros(len(tracks.headers))
    for index in np.unique(tracks.header_index):
        header = tracks.headers[index]
        if header.delays != new:
            refsys_shifts_ns[index] = -total_change_ns(header, new, signal)
            msio_shifts_ns[index] = msio_change_ns(header.delays, new, signal)
    moved = shifted(tracks, refsys_shifts_ns[tracks.header_index])
    return replace(moved, msio_ns=tracks.msio_ns + msio_shifts_ns[tracks.header_index])
