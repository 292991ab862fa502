"""Earth-fixed, geodetic and local coordinates. Vectors lie along the last axis."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from processing.numerics.arrays import Floats

EARTH_RATE_RAD_S = 7.2921151467e-5
EARTH_GM_M3_S2 = 3.986004418e14
EARTH_RADIUS_M = 6378136.6
_GRS80 = 2


def position_of(latitude_deg: float, longitude_deg: float, height_m: float) -> Floats:
    return erfa.gd2gc(_GRS80, np.radians(longitude_deg), np.radians(latitude_deg), height_m)


def geodetic_of(position_m: ArrayLike) -> tuple[float, float, float]:
    """Latitude and longitude in radians, and the height above the ellipsoid in m."""
    longitude, latitude, height_m = erfa.gc2gd(_GRS80, position_m)
    return float(latitude), float(longitude), float(height_m)


def local_axes(position_m: ArrayLike) -> Floats:
    """Rows east, north and up."""
    longitude, latitude, _ = erfa.gc2gd(_GRS80, position_m)
    return axes_at(latitude, longitude)


def axes_at(latitude_rad: Floats, longitude_rad: Floats) -> Floats:
    up = local_direction(latitude_rad, np.pi / 2 - longitude_rad)
    east = np.stack([-np.sin(longitude_rad), np.cos(longitude_rad), np.zeros_like(longitude_rad)], axis=-1)
    return np.stack([east, cross(up, east), up], axis=-2)


def heights_m(positions_m: Floats) -> Floats:
    return erfa.gc2gd(_GRS80, positions_m)[2]


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def cross(a: Floats, b: Floats) -> Floats:
    """Twice as fast as numpy's, on long arrays."""
    (ax, ay, az), (bx, by, bz) = np.moveaxis(a, -1, 0), np.moveaxis(b, -1, 0)
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    return vectors / length(vectors)[..., None]


def turned(vectors: Floats, angle_rad: Floats) -> Floats:
    """About the Earth's axis, eastward."""
    (x, y, z), cos, sin = np.moveaxis(vectors, -1, 0), np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)


def earth_spin(vectors: Floats) -> Floats:
    """omega x r: what an inertial velocity has beyond the Earth-fixed one."""
    return vectors[..., [1, 0, 2]] * np.array([-EARTH_RATE_RAD_S, EARTH_RATE_RAD_S, 0])


def look_angles_rad(local: Floats) -> tuple[Floats, Floats]:
    """Elevation, and azimuth from north through east, of east-north-up vectors."""
    east, north, up = np.moveaxis(local, -1, 0)
    return np.arctan2(up, np.hypot(east, north)), np.arctan2(east, north) % (2 * np.pi)


def local_direction(elevation_rad: Floats, azimuth_rad: Floats) -> Floats:
    """The east-north-up unit vector."""
    level = np.cos(elevation_rad)
    return np.stack([level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sin(elevation_rad)], axis=-1)
