"""How tides displace a station (IERS Conventions 2010, section 7.1). Results are east, north and up in m, by epoch."""

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.frames import EARTH_RADIUS_M, axes_at, dot, length, local_axes, unit
from processing.physics.sun_and_moon import doodson_arguments_rad, sun_and_moon_m

_MASSES = (332946.0482, 0.0123000371)  # of the Sun and the Moon, in the Earth's
# Tables 7.3a and 7.3b. Multipliers of the Doodson arguments; then in mm, radial and transverse, in and out of phase.
_DIURNAL = np.array([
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
])  # fmt: skip
_LONG_PERIOD = np.array([
    (0, 0, 0, 0, 1, 0, 0.47, 0.16, 0.23, 0.07),
    (0, 0, 2, 0, 0, 0, -0.20, -0.11, -0.12, -0.05),
    (0, 1, 0, -1, 0, 0, -0.11, -0.09, -0.08, -0.04),
    (0, 2, 0, 0, 0, 0, -0.13, -0.15, -0.11, -0.07),
    (0, 2, 0, 0, 1, 0, -0.05, -0.06, -0.05, -0.03),
])  # fmt: skip
# BLQ's constituents. Multipliers of tau, s, h and p; a phase in degrees; and the lunar node's modulation:
# the amplitude's factor f0 + f1 cos N, and u sin N of phase in degrees.
_OCEAN = np.array([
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
])  # fmt: skip


def _geocentric_rad(position_m: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(position_m, -1, 0)
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def solid_earth_m(position_m: Floats, mjd_gpst: Floats) -> Floats:
    """With the permanent part, as the conventional tide-free ITRF needs."""
    latitude, longitude = _geocentric_rad(position_m)
    sin, cos, sin2, cos2 = np.sin(latitude), np.cos(latitude), np.sin(2 * latitude), np.cos(2 * latitude)
    radial, legendre = unit(position_m), (3 * sin**2 - 1) / 2
    h2, l2, h3, l3 = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre, 0.292, 0.015
    in_phase_m = np.zeros((len(mjd_gpst), 3))
    east, north, up = np.zeros((3, len(mjd_gpst)))
    for mass, body_m in zip(_MASSES, sun_and_moon_m(mjd_gpst), strict=True):
        scale_m = mass * EARTH_RADIUS_M**4 / length(body_m) ** 3
        along = dot(unit(body_m), radial)[:, None]
        across = unit(body_m) - along * radial
        second = h2 * radial * (1.5 * along**2 - 0.5) + 3 * l2 * along * across  # eq. 7.5
        third = h3 * radial * (2.5 * along**3 - 1.5 * along) + l3 * (7.5 * along**2 - 1.5) * across  # eq. 7.6
        in_phase_m += scale_m[:, None] * (second + third * EARTH_RADIUS_M / length(body_m)[:, None])
        # Out of phase (eq. 7.10 and 7.11), and the latitude dependence through l(1) (eq. 7.8 and 7.9).
        its_latitude, its_longitude = _geocentric_rad(body_m)
        hour = longitude - its_longitude
        diurnal, semidiurnal = scale_m * np.sin(2 * its_latitude), scale_m * np.cos(its_latitude) ** 2
        up += 0.75 * (0.0025 * diurnal * sin2 * np.sin(hour) + 0.0022 * semidiurnal * cos**2 * np.sin(2 * hour))
        north += 1.5 * diurnal * (0.0007 * cos2 * np.sin(hour) - 0.0012 * sin**2 * np.cos(hour))
        east += 1.5 * diurnal * sin * (0.0007 * np.cos(hour) + 0.0012 * cos2 * np.sin(hour))
        north -= 0.75 * semidiurnal * sin2 * (0.0007 * np.sin(2 * hour) + 0.0024 * np.cos(2 * hour))
        east += 1.5 * semidiurnal * cos * (0.0007 * np.cos(2 * hour) - 0.0024 * sin**2 * np.sin(2 * hour))

    # The Love numbers' dependence on frequency (eq. 7.12 and 7.13).
    arguments = doodson_arguments_rad(mjd_gpst)
    angle, (r_in, r_out, t_in, t_out) = arguments @ _DIURNAL[:, :6].T + longitude, _DIURNAL[:, 6:].T / 1000
    up += sin2 * (np.sin(angle) @ r_in + np.cos(angle) @ r_out)
    north += cos2 * (np.sin(angle) @ t_in + np.cos(angle) @ t_out)
    east += sin * (np.cos(angle) @ t_in - np.sin(angle) @ t_out)
    angle, (r_in, r_out, t_in, t_out) = arguments @ _LONG_PERIOD[:, :6].T, _LONG_PERIOD[:, 6:].T / 1000
    up += legendre * (np.cos(angle) @ r_in + np.sin(angle) @ r_out)
    north += sin2 * (np.cos(angle) @ t_in + np.sin(angle) @ t_out)
    return (in_phase_m + np.stack([east, north, up], axis=-1) @ axes_at(latitude, longitude)) @ local_axes(position_m).T


def pole_tide_m(position_m: Floats, mjd: Floats, pole_arcsec: Floats, secular: bool) -> Floats:
    """Eq. 7.26. Products since IGS20 count from the `secular` pole of 2018, earlier ones from table 7.7."""
    years = (mjd - 51544.5) / 365.25
    if secular:
        mean_mas = np.polyval([[1.677, 3.460], [55.0, 320.5]], years[:, None])
    elif years[0] < 10:
        cubic = [[0.007024, -0.000908], [0.18413, -0.10729], [1.8243, 1.7896], [55.974, 346.346]]
        mean_mas = np.polyval(cubic, years[:, None])
    else:
        mean_mas = np.polyval([[7.6141, -0.6287], [23.513, 358.891]], years[:, None])
    m1, m2 = ((pole_arcsec - mean_mas / 1000) * [1, -1]).T
    latitude, longitude = _geocentric_rad(position_m)
    along, across = m1 * np.cos(longitude) + m2 * np.sin(longitude), m1 * np.sin(longitude) - m2 * np.cos(longitude)
    return (
        np.stack(
            [9 * np.sin(latitude) * across, -9 * np.cos(2 * latitude) * along, -33 * np.sin(2 * latitude) * along],
            axis=-1,
        )
        / 1000
    )


def ocean_loading_m(coefficients: Floats, mjd_gpst: Floats) -> Floats:
    """The 11 constituents of a BLQ file, with their nodal modulation (eq. 7.16)."""
    arguments = doodson_arguments_rad(mjd_gpst)
    node = -arguments[:, 4:5]
    angle = arguments[:, :4] @ _OCEAN[:, :4].T + np.radians(_OCEAN[:, 4] + _OCEAN[:, 7] * np.sin(node))
    factor = _OCEAN[:, 5] + _OCEAN[:, 6] * np.cos(node)
    amplitudes_m, lags_deg = coefficients
    up, west, south = (factor * amplitudes_m[:, None] * np.cos(angle - np.radians(lags_deg[:, None]))).sum(axis=-1)
    return np.stack([-west, -south, up], axis=-1)
