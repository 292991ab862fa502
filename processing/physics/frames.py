"""Earth-fixed, geodetic and local coordinates. Vectors lie along the last axis."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats

EARTH_RATE_RAD_S = 7.2921151467e-5
EARTH_GM_M3_S2 = 3.986004418e14
_GRS80 = 2


def position_of(latitude_deg: float, longitude_deg: float, height_m: float) -> Floats:
    return erfa.gd2gc(_GRS80, np.radians(longitude_deg), np.radians(latitude_deg), height_m)


def geodetic_of(position_m: ArrayLike) -> tuple[float, float, float]:
    """Latitude and longitude in radians, and the height above the ellipsoid in m."""
    longitude, latitude, height_m = erfa.gc2gd(_GRS80, position_m)
    return float(latitude), float(longitude), float(height_m)


def local_axes(position_m: ArrayLike) -> Floats:
    """Rows east, north and up."""
    latitude, longitude, _ = geodetic_of(position_m)
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    return np.array([east, np.cross(up, east), up])


def look_angles_rad(local: Floats) -> tuple[Floats, Floats]:
    """Elevation, and azimuth from north through east, of east-north-up vectors."""
    east, north, up = np.moveaxis(local, -1, 0)
    return np.arctan2(up, np.hypot(east, north)), np.arctan2(east, north) % (2 * np.pi)


def local_direction(elevation_rad: Floats, azimuth_rad: Floats) -> Floats:
    """The east-north-up unit vector."""
    level = np.cos(elevation_rad)
    return np.stack([level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sin(elevation_rad)], axis=-1)
