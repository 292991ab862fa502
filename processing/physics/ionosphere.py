"""GPS's broadcast model of the ionosphere (Klobuchar; IS-GPS-200, figure 20-4)."""

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S

_NIGHT_S = 5e-9


def klobuchar_delay_s(
    coefficients: Floats, latitude_rad: float, longitude_rad: float, elevation_rad: Floats, azimuth_rad: Floats,
    seconds_gpst: Floats,
) -> Floats:  # fmt: skip
    """On L1. Each row of `coefficients` has four alphas and four betas. Angles within are in semicircles."""
    elevation = elevation_rad / np.pi
    central_angle = 0.0137 / (elevation + 0.11) - 0.022
    latitude = np.clip(latitude_rad / np.pi + central_angle * np.cos(azimuth_rad), -0.416, 0.416)
    longitude = longitude_rad / np.pi + central_angle * np.sin(azimuth_rad) / np.cos(np.pi * latitude)
    powers = (latitude + 0.064 * np.cos(np.pi * (longitude - 1.617)))[:, None] ** np.arange(4)
    amplitude_s = np.maximum(np.sum(coefficients[:, :4] * powers, axis=1), 0)
    period_s = np.maximum(np.sum(coefficients[:, 4:] * powers, axis=1), 72_000)
    phase = 2 * np.pi * ((43_200 * longitude + seconds_gpst) % DAY_S - 50_400) / period_s
    by_day_s = np.where(np.abs(phase) < 1.57, amplitude_s * (1 - phase**2 / 2 + phase**4 / 24), 0)
    return (1 + 16 * (0.53 - elevation) ** 3) * (_NIGHT_S + by_day_s)


SHORT_BASELINE_M = 10_000.0  # up to here two antennas are taken to see one ionosphere
