"""How tides displace a station (IERS Conventions 2010, section 7.1). Results are east, north and up in m, by epoch.

The solid Earth's main term, for a body of the mass M at the distance d, is (eq. 7.5)

    (M / M_Earth) (R^4 / d^3) (h2 r (3 c^2 - 1) / 2 + 3 l2 c (b - c r)),    c = b.r

R is the Earth's radius, r and b are the unit vectors to the station and to the body, and h2 and l2 are the Love and
Shida numbers. Degree 3, the parts out of phase, and the dependence on latitude and frequency are added to it.

The pole tide is linear in m1 and m2, the pole's distance from its mean (eq. 7.26). Ocean loading is (eq. 7.16)

    sum over the constituents of  f A cos(chi + u - lag)

with the station's amplitude A and lag, the astronomical argument chi, and the lunar node's modulation f and u.
"""

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.frames import EARTH_RADIUS_M, axes_at, dot, length, local_axes, unit
from processing.physics.sun_and_moon import doodson_arguments_rad, sun_and_moon_m

_MASSES = (332946.0482, 0.0123000371)  # of the Sun and the Moon, in the Earth's
# Tables 7.3a and 7.3b. Multipliers of the Doodson arguments; then in mm, radial and transverse, in and out of phase.
_DIURNAL = np.array(
    [
        (1, -2, 0, 1, 0, 0, -0.08, 0.00, -0.01, 0.01),
        (1, -1, 0, 0, -1, 0, -0.10, 0.00, 0.00, 0.00),
        (1, -1, 0, 0, 0, 0, -0.51, 0.00, -0.02, 0.03),
        (1, 0, 0, 1, 0, 0, 0.06, 0.00, 0.00, 0.00),
        (1, 1, -3, 0, 0, 1, -0.06, 0.00, 0.00, 0.00),
        (1, 1, -2, 0, 0, 0, -1.23, -0.07, 0.06, 0.01),
        (1, 1, 0, 0, -1, 0, -0.22, 0.01, 0.01, 0.00),
        (1, 1, 0, 0, 0, 0, 12.00, -0.78, -0.67, -0.03),
        (1, 1, 0, 0, 1, 0, 1.73, -0.12, -0.10, 0.00),
        (1, 1, 1, 0, 0, -1, -0.50, -0.01, 0.03, 0.00),
        (1, 1, 2, 0, 0, 0, -0.11, 0.01, 0.01, 0.00),
    ]
)
_LONG_PERIOD = np.array(
    [
        (0, 0, 0, 0, 1, 0, 0.47, 0.16, 0.23, 0.07),
        (0, 0, 2, 0, 0, 0, -0.20, -0.11, -0.12, -0.05),
        (0, 1, 0, -1, 0, 0, -0.11, -0.09, -0.08, -0.04),
        (0, 2, 0, 0, 0, 0, -0.13, -0.15, -0.11, -0.07),
        (0, 2, 0, 0, 1, 0, -0.05, -0.06, -0.05, -0.03),
    ]
)
# BLQ's constituents. Multipliers of tau, s, h and p; a phase in degrees; and the lunar node's modulation:
# the amplitude's factor f0 + f1 cos N, and u sin N of phase in degrees.
_OCEAN = np.array(
    [
        (2, 0, 0, 0, 0, 1.000, -0.037, -2.1),  # M2
        (2, 2, -2, 0, 0, 1, 0, 0),  # S2
        (2, -1, 0, 1, 0, 1.000, -0.037, -2.1),  # N2
        (2, 2, 0, 0, 0, 1.024, 0.286, -17.7),  # K2
        (1, 1, 0, 0, 90, 1.006, 0.115, -8.9),  # K1
        (1, -1, 0, 0, -90, 1.009, 0.187, 10.8),  # O1
        (1, 1, -2, 0, -90, 1, 0, 0),  # P1
        (1, -2, 0, 1, -90, 1.009, 0.187, 10.8),  # Q1
        (0, 2, 0, 0, 0, 1.043, 0.414, -23.7),  # Mf
        (0, 1, 0, -1, 0, 1.000, -0.130, 0),  # Mm
        (0, 0, 2, 0, 0, 1, 0, 0),  # Ssa
    ]
)


def _geocentric_rad(position_m: Floats) -> tuple[Floats, Floats]:
    """Returns the geocentric latitude and longitude."""
    x, y, z = np.moveaxis(position_m, -1, 0)
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def solid_earth_m(position_m: Floats, mjd_gpst: Floats) -> Floats:
    """Returns the solid Earth tide. It holds the permanent part, as the conventional tide-free ITRF needs."""
    latitude, longitude = _geocentric_rad(position_m)
    in_phase_m = np.zeros((len(mjd_gpst), 3))  # Earth-fixed
    corrections_m = np.zeros((3, len(mjd_gpst)))  # geocentric east, north and up
    for mass, body_m in zip(_MASSES, sun_and_moon_m(mjd_gpst), strict=True):
        scale_m = mass * EARTH_RADIUS_M**4 / length(body_m) ** 3
        in_phase_m += scale_m[:, None] * _in_phase(position_m, latitude, body_m)
        _add_out_of_phase(corrections_m, latitude, longitude, body_m, scale_m)
    _add_frequency_dependence(corrections_m, latitude, longitude, mjd_gpst)
    earth_fixed_m = in_phase_m + np.stack(list(corrections_m), axis=-1) @ axes_at(latitude, longitude)
    return earth_fixed_m @ local_axes(position_m).T


def _legendre_2(latitude: Floats) -> Floats:
    return (3 * np.sin(latitude) ** 2 - 1) / 2


def _in_phase(position_m: Floats, latitude: Floats, body_m: Floats) -> Floats:
    """Returns one body's tide of degrees 2 and 3, Earth-fixed, in units of (M / M_Earth) (R^4 / d^3)."""
    h2 = 0.6078 - 0.0006 * _legendre_2(latitude)
    l2 = 0.0847 + 0.0002 * _legendre_2(latitude)
    h3, l3 = 0.292, 0.015
    radial = unit(position_m)
    along = dot(unit(body_m), radial)[:, None]
    across = unit(body_m) - along * radial
    second = h2 * radial * (1.5 * along**2 - 0.5) + 3 * l2 * along * across  # eq. 7.5
    third = h3 * radial * (2.5 * along**3 - 1.5 * along) + l3 * (7.5 * along**2 - 1.5) * across  # eq. 7.6
    return second + third * EARTH_RADIUS_M / length(body_m)[:, None]


def _add_out_of_phase(local_m: Floats, latitude: Floats, longitude: Floats, body_m: Floats, scale_m: Floats) -> None:
    """Adds one body's tide out of phase (eq. 7.10 and 7.11), and its dependence on latitude (eq. 7.8 and 7.9)."""
    east, north, up = local_m
    sin, cos = np.sin(latitude), np.cos(latitude)
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    body_latitude, body_longitude = _geocentric_rad(body_m)
    hour = longitude - body_longitude
    diurnal = scale_m * np.sin(2 * body_latitude)
    semidiurnal = scale_m * np.cos(body_latitude) ** 2
    up += 0.75 * (0.0025 * diurnal * sin2 * np.sin(hour) + 0.0022 * semidiurnal * cos**2 * np.sin(2 * hour))
    north += 1.5 * diurnal * (0.0007 * cos2 * np.sin(hour) - 0.0012 * sin**2 * np.cos(hour))
    east += 1.5 * diurnal * sin * (0.0007 * np.cos(hour) + 0.0012 * cos2 * np.sin(hour))
    north -= 0.75 * semidiurnal * sin2 * (0.0007 * np.sin(2 * hour) + 0.0024 * np.cos(2 * hour))
    east += 1.5 * semidiurnal * cos * (0.0007 * np.cos(2 * hour) - 0.0024 * sin**2 * np.sin(2 * hour))


def _add_frequency_dependence(local_m: Floats, latitude: Floats, longitude: Floats, mjd_gpst: Floats) -> None:
    """Adds what follows from the Love numbers' dependence on frequency (eq. 7.12 and 7.13)."""
    east, north, up = local_m
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    arguments = doodson_arguments_rad(mjd_gpst)

    angle = arguments @ _DIURNAL[:, :6].T + longitude
    radial_in, radial_out, transverse_in, transverse_out = _DIURNAL[:, 6:].T / 1000
    up += sin2 * (np.sin(angle) @ radial_in + np.cos(angle) @ radial_out)
    north += cos2 * (np.sin(angle) @ transverse_in + np.cos(angle) @ transverse_out)
    east += np.sin(latitude) * (np.cos(angle) @ transverse_in - np.sin(angle) @ transverse_out)

    angle = arguments @ _LONG_PERIOD[:, :6].T
    radial_in, radial_out, transverse_in, transverse_out = _LONG_PERIOD[:, 6:].T / 1000
    up += _legendre_2(latitude) * (np.cos(angle) @ radial_in + np.sin(angle) @ radial_out)
    north += sin2 * (np.cos(angle) @ transverse_in + np.sin(angle) @ transverse_out)


def pole_tide_m(position_m: Floats, mjd: Floats, pole_arcsec: Floats, secular: bool) -> Floats:
    """Returns the pole tide. Products since IGS20 count from the `secular` pole of 2018, older ones from table 7.7."""
    m1, m2 = ((pole_arcsec - _mean_pole_mas(mjd, secular) / 1000) * [1, -1]).T
    latitude, longitude = _geocentric_rad(position_m)
    along = m1 * np.cos(longitude) + m2 * np.sin(longitude)
    across = m1 * np.sin(longitude) - m2 * np.cos(longitude)
    east_mm = 9 * np.sin(latitude) * across
    north_mm = -9 * np.cos(2 * latitude) * along
    up_mm = -33 * np.sin(2 * latitude) * along
    return np.stack([east_mm, north_mm, up_mm], axis=-1) / 1000


def _mean_pole_mas(mjd: Floats, secular: bool) -> Floats:
    """Returns x and y of the mean pole in milliarcseconds, by epoch."""
    years = (mjd - 51544.5) / 365.25
    if secular:
        coefficients = [[1.677, 3.460], [55.0, 320.5]]
    elif years[0] < 10:
        coefficients = [[0.007024, -0.000908], [0.18413, -0.10729], [1.8243, 1.7896], [55.974, 346.346]]
    else:
        coefficients = [[7.6141, -0.6287], [23.513, 358.891]]
    return np.asarray(np.polyval(coefficients, years[:, None]))


def ocean_loading_m(coefficients: Floats, mjd_gpst: Floats) -> Floats:
    """Returns the ocean loading from the 11 constituents of a BLQ file, with their nodal modulation."""
    arguments = doodson_arguments_rad(mjd_gpst)
    node = -arguments[:, 4:5]
    angle = arguments[:, :4] @ _OCEAN[:, :4].T + np.radians(_OCEAN[:, 4] + _OCEAN[:, 7] * np.sin(node))
    factor = _OCEAN[:, 5] + _OCEAN[:, 6] * np.cos(node)
    amplitudes_m, lags_deg = coefficients
    up, west, south = (factor * amplitudes_m[:, None] * np.cos(angle - np.radians(lags_deg[:, None]))).sum(axis=-1)
    return np.stack([-west, -south, up], axis=-1)
