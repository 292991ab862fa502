"""Delay of a signal in the neutral atmosphere.

    delay = m_h(E) Z_h + m_w(E) Z_w + m_g(E) (G_north cos A + G_east sin A)
    m(E) = (1 + a / (1 + b / (1 + c))) / (sin E + a / (sin E + b / (sin E + c)))
    m_g(E) = 1 / (sin E tan E + 0.0032)

E is the elevation and A the azimuth. Z_h and Z_w are the hydrostatic and the wet delay at the zenith, and G is the
gradient. Z_h is Saastamoinen's (IERS Conventions 2010, eq. 9.4), a, b and c are Niell's (1996), and m_g is Chen and
Herring's (1997). CGGTTS prescribes a simpler model of its own.
"""

import numpy as np

from processing.numerics.arrays import Floats

_SURFACE_REFRACTIVITY = 324.8
# Niell's a, b and c, at these latitudes.
_LATITUDES_DEG = (15, 30, 45, 60, 75)
_HYDROSTATIC_AVERAGE = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_HYDROSTATIC_AMPLITUDE = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_A_28TH_OF_JANUARY_MJD = 51571


def cggtts_delay_m(elevation_rad: Floats, height_m: float) -> Floats:
    """Returns the delay in m by the NATO model, which CGGTTS prescribes.

    Refractivity falls linearly to 1 km, then exponentially to 105 at 9 km.
    """
    height_km = height_m / 1000
    decrease = -7.32 * np.exp(0.005577 * _SURFACE_REFRACTIVITY)
    zenith_mm = 2162 + _SURFACE_REFRACTIVITY * (1 - height_km) + 0.5 * decrease * (1 - height_km**2)
    if height_km > 1:
        at_1_km = _SURFACE_REFRACTIVITY + decrease
        per_km = np.log(at_1_km / 105) / 8
        zenith_mm = 732 + (at_1_km * np.exp(per_km * (1 - height_km)) - 105) / per_km
    return zenith_mm / 1000 / (np.sin(elevation_rad) + 0.00143 / (np.tan(elevation_rad) + 0.0455))


def zenith_delays_m(latitude_rad: float, height_m: Floats) -> tuple[Floats, Floats]:
    """Returns the hydrostatic zenith delay in a standard atmosphere, and a typical wet one, in m."""
    pressure_hpa = 1013.25 * np.maximum(1 - 2.2557e-5 * height_m, 0) ** 5.2568
    hydrostatic_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * latitude_rad) - 2.8e-7 * height_m)
    return hydrostatic_m, 0.1 * np.exp(-np.maximum(height_m, 0) / 2000)


def niell_mapping(elevation_rad: Floats, latitude_rad: float, height_m: Floats, mjd: Floats) -> tuple[Floats, Floats]:
    """Returns the hydrostatic and the wet mapping: the ratios of the slant delays to those at the zenith."""
    average = _at_latitude(_HYDROSTATIC_AVERAGE, latitude_rad)
    amplitude = _at_latitude(_HYDROSTATIC_AMPLITUDE, latitude_rad)
    season = np.cos(2 * np.pi * (mjd - _A_28TH_OF_JANUARY_MJD) / 365.25)
    if latitude_rad < 0:
        season = -season
    a, b, c = (mean - swing * season for mean, swing in zip(average, amplitude, strict=True))
    sine = np.sin(elevation_rad)
    per_km = 1 / sine - _continued_fraction(sine, 2.53e-5, 5.49e-3, 1.14e-3)
    hydrostatic = _continued_fraction(sine, a, b, c) + per_km * height_m / 1000
    return hydrostatic, _continued_fraction(sine, *_at_latitude(_WET, latitude_rad))


def _at_latitude(table: tuple[tuple[float, ...], ...], latitude_rad: float) -> list[float]:
    """Returns a, b and c from one of Niell's tables, interpolated to this latitude."""
    return [np.interp(abs(np.degrees(latitude_rad)), _LATITUDES_DEG, coefficient) for coefficient in table]


def gradient_mapping(elevation_rad: Floats) -> Floats:
    """Returns the factor by which a horizontal gradient enters the slant delay."""
    return 1 / (np.sin(elevation_rad) * np.tan(elevation_rad) + 0.0032)


def _continued_fraction(sine: Floats, a: Floats | float, b: Floats | float, c: Floats | float) -> Floats:
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
