"""GPS's broadcast model of the ionosphere (Klobuchar; IS-GPS-200, figure 20-4).

    delay = F (5 ns + A (1 - x^2 / 2 + x^4 / 24))    by day, where |x| < 1.57; by night it is F 5 ns
    x = 2 pi (t - 14 h) / P                          t is the local time where the signal pierces the ionosphere
    F = 1 + 16 (0.53 - E)^3                          E is the elevation in semicircles

The amplitude A and the period P are cubics in that point's geomagnetic latitude. Their coefficients are the broadcast
alphas and betas.
"""

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S

SHORT_BASELINE_M = 10_000.0  # up to here two antennas are taken to see one ionosphere
_NIGHT_S = 5e-9


def klobuchar_delay_s(
    coefficients: Floats,
    latitude_rad: float,
    longitude_rad: float,
    elevation_rad: Floats,
    azimuth_rad: Floats,
    seconds_gpst: Floats,
) -> Floats:
    """Returns the delay on L1 in s. Each row of `coefficients` has four alphas and four betas."""
    # The model's angles are in semicircles.
    elevation = elevation_rad / np.pi
    central_angle = 0.0137 / (elevation + 0.11) - 0.022
    latitude = np.clip(latitude_rad / np.pi + central_angle * np.cos(azimuth_rad), -0.416, 0.416)
    longitude = longitude_rad / np.pi + central_angle * np.sin(azimuth_rad) / np.cos(np.pi * latitude)
    geomagnetic_latitude = latitude + 0.064 * np.cos(np.pi * (longitude - 1.617))
    powers = geomagnetic_latitude[:, None] ** np.arange(4)
    amplitude_s = np.maximum(np.sum(coefficients[:, :4] * powers, axis=1), 0)
    period_s = np.maximum(np.sum(coefficients[:, 4:] * powers, axis=1), 72_000)
    phase = 2 * np.pi * ((43_200 * longitude + seconds_gpst) % DAY_S - 50_400) / period_s
    by_day_s = np.where(np.abs(phase) < 1.57, amplitude_s * (1 - phase**2 / 2 + phase**4 / 24), 0)
    return (1 + 16 * (0.53 - elevation) ** 3) * (_NIGHT_S + by_day_s)
