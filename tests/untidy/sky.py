"""Laboratories on a spherical Earth, and the satellites that they see in circular orbits."""

from dataclasses import dataclass

import numpy as np

DAY_S = 86400
EARTH_RADIUS_M = 6.371e6
EARTH_RATE_RAD_S = 7.292115e-5
EARTH_GM_M3_S2 = 3.986004e14
ORBIT_RADIUS_M = {"GPS": 26.56e6, "GAL": 29.60e6, "BDS": 27.91e6, "GLO": 25.51e6}
INCLINATION_RAD = np.radians(56)
PLANES = 6
SATELLITES = 24
MASK_DEG = 10.5
HALF_TRACK_S = 390


@dataclass(frozen=True)
class Lab:
    code: str
    latitude_deg: float
    longitude_deg: float
    clock_ns: float  # UTC(k) less the time of the satellite systems

    def axes(self):
        """Return the unit vectors east, north and up, as the rows of a matrix."""
        latitude, longitude = np.radians([self.latitude_deg, self.longitude_deg])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
        return np.array([east, np.cross(up, east), up])

    def position_m(self, offset_m=(0, 0, 0)):
        """Return X, Y and Z of a point that lies east, north and up of the laboratory."""
        axes = self.axes()
        return EARTH_RADIUS_M * axes[2] + np.array(offset_m) @ axes


@dataclass(frozen=True)
class Passes:
    """One day's tracks of one system. Each array has one row for each track."""

    start_s: np.ndarray
    mjd: np.ndarray
    prn: np.ndarray
    direction: np.ndarray  # the unit vector to the satellite: east, north and up


def track_starts_s(day_mjd):
    """Return the seconds of the day at which the tracks of the BIPM's schedule start."""
    minutes = (2 + 16 * np.arange(89) - 4 * (day_mjd - 50722)) % 1436
    return 60 * np.sort(minutes)


def passes(lab, system, day_mjd):
    """Return the tracks that lie above the elevation mask on one day."""
    starts_s = track_starts_s(day_mjd)
    elapsed_s = (day_mjd - 60000) * DAY_S + starts_s + HALF_TRACK_S
    line_of_sight_m = (_satellites_m(system, elapsed_s) - lab.position_m()) @ lab.axes().T
    direction = line_of_sight_m / np.linalg.norm(line_of_sight_m, axis=-1, keepdims=True)
    epoch, satellite = np.nonzero(direction[..., 2] > np.sin(np.radians(MASK_DEG)))
    return Passes(starts_s[epoch], day_mjd + starts_s[epoch] / DAY_S, satellite + 1, direction[epoch, satellite])


def _satellites_m(system, elapsed_s):
    """Return the Earth-fixed positions, by epoch, satellite and axis."""
    radius_m = ORBIT_RADIUS_M[system]
    slot, plane = np.divmod(np.arange(SATELLITES), PLANES)
    mean_motion_rad_s = np.sqrt(EARTH_GM_M3_S2 / radius_m**3)
    phase = 2 * np.pi * (slot * PLANES + plane) / SATELLITES + mean_motion_rad_s * elapsed_s[:, None]
    node = 2 * np.pi * plane / PLANES - EARTH_RATE_RAD_S * elapsed_s[:, None]
    towards_node = np.cos(phase)
    across_node = np.sin(phase) * np.cos(INCLINATION_RAD)
    x = towards_node * np.cos(node) - across_node * np.sin(node)
    y = towards_node * np.sin(node) + across_node * np.cos(node)
    z = np.sin(phase) * np.sin(INCLINATION_RAD)
    return radius_m * np.stack([x, y, z], axis=-1)


def ionosphere_ns(lab, tracks):
    """Return the slant delay on GPS L1, from a thin shell at 350 km that is densest at 14 h local time."""
    local_time_days = tracks.mjd + lab.longitude_deg / 360
    vertical_ns = 9 + 5 * np.cos(2 * np.pi * (local_time_days - 14 / 24))
    shell_ratio = EARTH_RADIUS_M / (EARTH_RADIUS_M + 350e3)
    cos_elevation_squared = 1 - tracks.direction[:, 2] ** 2
    return vertical_ns / np.sqrt(1 - shell_ratio**2 * cos_elevation_squared)
