"""Relativistic terms of a signal's flight and of a satellite's clock (IERS Conventions 2010, chapters 10 and 11)."""

import numpy as np

from processing.arrays import Floats
from processing.physics.frames import EARTH_GM_M3_S2, EARTH_RATE_RAD_S, dot, length, turned
from processing.physics.signals import SPEED_OF_LIGHT_M_S


def eccentricity_term_s(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """-2 r.v / c^2, which adds to a satellite's published clock. The velocity may be Earth-fixed or inertial."""
    return -2 * dot(position_m, velocity_m_s) / SPEED_OF_LIGHT_M_S**2


def in_frame_of_reception(satellite_m: Floats, receiver_m: Floats) -> Floats:
    """The satellite where it sent, in the Earth-fixed frame of when the signal arrives: the Sagnac effect."""
    moved_m = satellite_m
    for _ in range(2):
        moved_m = turned(satellite_m, -EARTH_RATE_RAD_S * length(moved_m - receiver_m) / SPEED_OF_LIGHT_M_S)
    return moved_m


def shapiro_m(satellite_radius_m: Floats, receiver_radius_m: Floats, range_m: Floats) -> Floats:
    """The delay in the Earth's field, as a length (eq. 11.17)."""
    radii_m = satellite_radius_m + receiver_radius_m
    return 2 * EARTH_GM_M3_S2 / SPEED_OF_LIGHT_M_S**2 * np.log((radii_m + range_m) / (radii_m - range_m))
