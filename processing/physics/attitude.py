"""When a satellite leaves its nominal attitude: in the Earth's shadow, and in turns at orbit noon and midnight.

Its phase centre and wind-up are then off by up to decimetres, so those data are dropped. With the Sun's elevation beta
over the orbit's plane, and the orbit angle mu since midnight, a satellite at the radius r is

    in a turn        if |beta| is below its block's limit, and mu is near 0 or 180 degrees
    in the shadow    if cos(mu) cos(beta) > sqrt(1 - R^2 / r^2), with the Earth's radius R
"""

from typing import NamedTuple

import numpy as np

from processing.numerics.arrays import Flags, Floats
from processing.physics.frames import EARTH_RADIUS_M, cross, dot, unit


class _Behaviour(NamedTuple):
    """How one block of satellites turns, in degrees. GNSS satellites cover about 15 degrees of orbit in 30 minutes."""

    beta: float  # below this Sun elevation over the orbit's plane it cannot follow the nominal turn
    before: float  # orbit angle before noon or midnight at which it departs
    after: float
    after_shadow: float | None  # it is off throughout the shadow, and recovers this long; None if it stays nominal


_BEHAVIOURS = {
    "BLOCK IIR": _Behaviour(2.4, 3, 8, None),
    "BLOCK IIF": _Behaviour(4.4, 4, 14, 0),
    "BLOCK III": _Behaviour(5.8, 7, 7, None),
    "BLOCK I": _Behaviour(4.9, 4, 15, 15),  # I, II and IIA
    "GLONASS": _Behaviour(2.0, 4, 4, 0),
    "GALILEO": _Behaviour(4.1, 15, 15, None),
    "BEIDOU-3": _Behaviour(3.0, 10, 10, None),
    "BEIDOU-2": _Behaviour(4.0, 180, 180, None),  # it stops steering altogether
}
_UNKNOWN = _Behaviour(4.9, 15, 15, 15)


def off_nominal(block: str, position_m: Floats, inertial_velocity_m_s: Floats, sun_m: Floats) -> Flags:
    """Returns for each epoch whether a satellite of this block may be off its nominal attitude."""
    behaviour = next((known for name, known in _BEHAVIOURS.items() if block.startswith(name)), _UNKNOWN)
    radial, sun = unit(position_m), unit(sun_m)
    normal = unit(cross(position_m, inertial_velocity_m_s))
    beta = np.arcsin(dot(normal, sun))
    since_midnight_deg = np.degrees(np.arctan2(dot(cross(normal, radial), sun), -dot(radial, sun)))
    since_turn_deg = (since_midnight_deg + 90) % 180 - 90
    off = (
        (np.abs(np.degrees(beta)) < behaviour.beta)
        & (since_turn_deg > -behaviour.before)
        & (since_turn_deg < behaviour.after)
    )
    if behaviour.after_shadow is not None:
        cosine = np.sqrt(1 - EARTH_RADIUS_M**2 / dot(position_m, position_m)) / np.cos(beta)
        half_deg = np.degrees(np.arccos(np.minimum(cosine, 1)))
        off |= (
            (cosine < 1) & (since_midnight_deg > -half_deg) & (since_midnight_deg < half_deg + behaviour.after_shadow)
        )
    return off
