"""Delay of a signal in the neutral atmosphere."""

import numpy as np

from processing.arrays import Floats

_SURFACE_REFRACTIVITY = 324.8


def cggtts_delay_m(elevation_rad: Floats, height_m: float) -> Floats:
    """The NATO model that CGGTTS prescribes, for stations below 1 km."""
    height_km = height_m / 1000
    decrease = -7.32 * np.exp(0.005577 * _SURFACE_REFRACTIVITY)
    zenith_mm = 2162 + _SURFACE_REFRACTIVITY * (1 - height_km) + 0.5 * decrease * (1 - height_km**2)
    return zenith_mm / 1000 / (np.sin(elevation_rad) + 0.00143 / (np.tan(elevation_rad) + 0.0455))
