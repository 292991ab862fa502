"""Headers that change, and bringing tracks to other delays: new REFSYS = old REFSYS + old TOT - new TOT."""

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
    """The headers in use, in the order of the parts and of time, each with the MJD of its first track."""
    dated = []
    for tracks in parts:
        order = np.argsort(tracks.start_utc_s, kind="stable")
        _, firsts = np.unique(tracks.header_index[order], return_index=True)
        rows = order[np.sort(firsts)]
        dated += [(int(tracks.start_utc_s[row] // DAY_S), tracks.headers[tracks.header_index[row]]) for row in rows]
    return dated


def delay_changes(parts: Sequence[Tracks], signal: str, name: str) -> list[str]:
    steps = [
        f"on MJD {mjd} from [{old.delays.describe(signal)}] to [{new.delays.describe(signal)}]"
        for (_, old), (mjd, new) in pairwise(dated_headers(parts))
        if old.delays.describe(signal) != new.delays.describe(signal)
    ]
    return [f"The header delays of {name} change {listed(steps, 3)}."] if steps else []


def position_changes(parts: Sequence[Tracks], name: str) -> list[str]:
    steps = [
        f"by {distance_m:.2f} m on MJD {mjd}"
        for (_, old), (mjd, new) in pairwise(dated_headers(parts))
        if old.position_m and new.position_m
        if (distance_m := math.dist(old.position_m, new.position_m)) > _SAME_POSITION_M
    ]
    return [f"The header coordinates of {name} change {listed(steps, 3)}."] if steps else []


def header_changes(parts: Sequence[Tracks], signal: str, name: str) -> list[str]:
    return delay_changes(parts, signal, name) + position_changes(parts, name)


def total_change_ns(header: Header, new: Delays, signal: str) -> float:
    """new TOT - the header's TOT."""
    change_ns = header.delays.total_change(new, signal) if header.delays_readable else None
    if change_ns is None:
        before, after = header.delays.describe(signal), new.describe(signal)
        cause = f"Its {signal} tracks cannot be brought from [{before}] to [{after}]."
        raise InputError(cause, remedy="Both need readable delays for this signal.", file=header.file)
    return change_ns


def can_be_brought(header: Header, new: Delays, signal: str) -> bool:
    return header.delays == new or (header.delays_readable and header.delays.total_change(new, signal) is not None)


def msio_change_ns(old: Delays, new: Delays, signal: str) -> float:
    """What new delays add to MSIO in an ionosphere-free file: -(dD2 - dD1) / (g - 1)."""
    old_pair, new_pair = old.components(signal), new.components(signal)
    if old_pair is None or new_pair is None:
        return 0.0
    first, second = (
        (new.total(after) or 0.0) - (old.total(before) or 0.0) for before, after in zip(old_pair, new_pair, strict=True)
    )
    return -(second - first) / (gamma(new_pair) - 1)


def brought_to(tracks: Tracks, new: Delays, signal: str) -> Tracks:
    """One signal's tracks as if they had been written under the new delays."""
    refsys_ns, msio_ns = np.zeros((2, len(tracks.headers)))
    for index in np.unique(tracks.header_index):
        header = tracks.headers[index]
        if header.delays != new:
            refsys_ns[index] = -total_change_ns(header, new, signal)
            msio_ns[index] = msio_change_ns(header.delays, new, signal)
    moved = shifted(tracks, refsys_ns[tracks.header_index])
    return replace(moved, msio_ns=tracks.msio_ns + msio_ns[tracks.header_index])
