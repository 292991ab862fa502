"""Relativity near the Earth: clocks' rates, a signal's flight, and a satellite's motion.

    shift = L_G - (U + v^2 / 2) / c^2                          U: the Earth's potential; v: the inertial speed
    eccentricity term = -2 r.v / c^2                           r: the satellite's position
    Sagnac delay = omega.(r x R) / c^2                         R: the receiver's position; omega: the Earth's rotation
    Shapiro delay = 2 GM / c^3 ln((r + R + d) / (r + R - d))   d: the distance between the two

The sources are the IERS Conventions 2010, chapters 10 and 11; Mudrak et al. on Galileo; and Larson et al. (2007).
A shift is a fractional frequency against a clock on the geoid, positive for a clock that runs fast.
"""

import math

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.frames import EARTH_GM_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S, cross, dot, length, turned
from processing.physics.signals import SPEED_OF_LIGHT_M_S, Value

EARTH_J2 = 1.0826267e-3
_C2 = SPEED_OF_LIGHT_M_S**2
_GEOID_RATE = 6.969290134e-10  # L_G: how much slower than coordinate time a clock on the geoid runs
_EARTH_MOMENTUM_M2_S = np.array([0.0, 0.0, 9.8e8])  # angular, per unit mass
_SUN_GM_M3_S2 = 1.32712442099e20


def gravitational_shift(radius_m: float) -> float:
    """Returns the shift from gravity at this radius, against a clock on the equator (Mudrak, eq. 4)."""
    return EARTH_GM_M3_S2 * ((1 + EARTH_J2 / 2) / EARTH_RADIUS_M - 1 / radius_m) / _C2


def velocity_shift(speed_m_s: float) -> float:
    """Returns the shift from this inertial speed, against a clock on the equator (Mudrak, eq. 8)."""
    return ((EARTH_RADIUS_M * EARTH_RATE_RAD_S) ** 2 - speed_m_s**2) / (2 * _C2)


def height_shift(height_m: float, latitude_deg: float = 45.0) -> float:
    """Returns the shift of a clock at rest above the geoid: g h / c^2, with the mean normal gravity on the way up."""
    latitude = math.radians(latitude_deg)
    gravity_m_s2 = 9.780327 * (1 + 0.0053024 * math.sin(latitude) ** 2 - 5.8e-6 * math.sin(2 * latitude) ** 2)
    return gravity_m_s2 * height_m / (1 + height_m / EARTH_RADIUS_M) / _C2


def orbit_shift(position_m: Floats, inertial_velocity_m_s: Floats) -> Floats:
    """Returns the whole shift at each point of any orbit, in the Earth's field with J2 (Larson, eq. 5 and 7)."""
    radius_m = length(position_m)
    flattening = EARTH_J2 * (EARTH_RADIUS_M / radius_m) ** 2 * (3 * (position_m[..., 2] / radius_m) ** 2 - 1) / 2
    potential_m2_s2 = EARTH_GM_M3_S2 / radius_m * (1 - flattening)
    return _GEOID_RATE - (potential_m2_s2 + dot(inertial_velocity_m_s, inertial_velocity_m_s) / 2) / _C2


def eccentricity_term_s(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """Returns -2 r.v / c^2, which adds to a satellite's published clock. The velocity is Earth-fixed or inertial."""
    return -2 * dot(position_m, velocity_m_s) / _C2


def kepler_term_s(axis_m: Value, eccentricity: Value, sine_of_anomaly: Value, gm_m3_s2: Value) -> Value:
    """Returns the eccentricity term from the semi-major axis and the eccentric anomaly (Larson, eq. 1)."""
    return -2 * (gm_m3_s2 * axis_m) ** 0.5 * eccentricity * sine_of_anomaly / _C2


def in_frame_of_reception(satellite_m: Floats, receiver_m: Floats) -> Floats:
    """Returns where the satellite sent, in the Earth-fixed frame of when the signal arrives: the Sagnac effect."""
    moved_m = satellite_m
    for _ in range(2):
        moved_m = turned(satellite_m, -EARTH_RATE_RAD_S * length(moved_m - receiver_m) / SPEED_OF_LIGHT_M_S)
    return moved_m


def sagnac_s(sender_m: Floats, receiver_m: Floats) -> Floats:
    """Returns what the Earth's rotation adds to the flight, to first order. It is positive for an eastward signal."""
    return EARTH_RATE_RAD_S * cross(sender_m, receiver_m)[..., 2] / _C2


def shapiro_m(satellite_radius_m: Floats, receiver_radius_m: Floats, range_m: Floats) -> Floats:
    """Returns the signal's delay in the Earth's field, as a length in m (IERS, eq. 11.17)."""
    radii_m = satellite_radius_m + receiver_radius_m
    return 2 * EARTH_GM_M3_S2 / _C2 * np.log((radii_m + range_m) / (radii_m - range_m))


def acceleration_terms_m_s2(
    position_m: Floats, velocity_m_s: Floats, earth_m: Floats, earth_velocity_m_s: Floats
) -> tuple[Floats, Floats, Floats]:
    """Returns the Schwarzschild, Lense-Thirring and de Sitter accelerations (IERS, eq. 10.12).

    All vectors are inertial. The Earth's position and velocity are counted from the Sun.
    """
    radius_m = length(position_m)[..., None]
    scale = EARTH_GM_M3_S2 / (_C2 * radius_m**3)
    radial = 4 * EARTH_GM_M3_S2 / radius_m - dot(velocity_m_s, velocity_m_s)[..., None]
    schwarzschild = radial * position_m + 4 * dot(position_m, velocity_m_s)[..., None] * velocity_m_s
    tilt = 3 * dot(position_m, _EARTH_MOMENTUM_M2_S)[..., None] / radius_m**2
    dragging = tilt * cross(position_m, velocity_m_s) + np.cross(velocity_m_s, _EARTH_MOMENTUM_M2_S)
    pull = -_SUN_GM_M3_S2 * earth_m / (_C2 * length(earth_m)[..., None] ** 3)
    return scale * schwarzschild, 2 * scale * dragging, 3 * np.cross(cross(earth_velocity_m_s, pull), velocity_m_s)
