"""Finds the CGGTTS tracks that disagree with their epoch, without mistaking a position error for them.

`gnss.wild_values` has the rule for a wild value, and `tracks.position` the fit of the position.
"""

import numpy as np

from processing.formats.cggtts.tracks import Tracks
from processing.gnss.wild_values import WildValues, find_wild_values
from processing.numerics.arrays import Flags, Floats
from processing.tracks.position import fit_position, sight_ns_per_m


def find_wild_tracks(tracks: Tracks, values_ns: Floats, in_use: Flags | None = None) -> WildValues:
    """Judges one value for each track. Tracks that are not `in_use` have no say, and are not called wild."""
    is_judged = np.isfinite(values_ns)
    if in_use is not None:
        is_judged &= in_use
    tracks = tracks.select(is_judged)
    values_ns = values_ns[is_judged]
    wild = _judged(tracks, values_ns)

    # Wrong coordinates spread an epoch's tracks, which would hide the wild ones among them.
    fitted = fit_position(tracks.select(~wild.is_wild), values_ns[~wild.is_wild], with_sky=False)
    if fitted:
        position, _ = fitted
        wild = _judged(tracks, values_ns - np.nan_to_num(sight_ns_per_m(tracks) @ position.offset_m))

    is_wild = np.zeros(len(is_judged), bool)
    is_wild[is_judged] = wild.is_wild
    return WildValues(is_wild, wild.satellites_ns)


def _judged(tracks: Tracks, values_ns: Floats) -> WildValues:
    return find_wild_values(values_ns, tracks.start_utc_s, tracks.satellite, tracks.elevation_deg)
