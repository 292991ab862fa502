"""Earth-fixed, geodetic and local coordinates, on the GRS80 ellipsoid. Vectors lie along the last axis.

At the latitude phi and the longitude lambda, the local axes are

    east = (-sin lambda, cos lambda, 0)
    up = (cos phi cos lambda, cos phi sin lambda, sin phi)
    north = up x east

ERFA converts between Earth-fixed and geodetic coordinates.
"""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from processing.numerics.arrays import Floats

EARTH_RATE_RAD_S = 7.2921151467e-5
EARTH_GM_M3_S2 = 3.986004418e14
EARTH_RADIUS_M = 6378136.6
_GRS80 = 2


def position_of(latitude_deg: float, longitude_deg: float, height_m: float) -> Floats:
    """Returns the Earth-fixed position of these geodetic coordinates, in m."""
    return erfa.gd2gc(_GRS80, np.radians(longitude_deg), np.radians(latitude_deg), height_m)


def geodetic_of(position_m: ArrayLike) -> tuple[float, float, float]:
    """Returns the latitude and longitude in radians, and the height above the ellipsoid in m."""
    longitude, latitude, height_m = erfa.gc2gd(_GRS80, position_m)
    return float(latitude), float(longitude), float(height_m)


def local_axes(position_m: ArrayLike) -> Floats:
    """Returns the unit vectors east, north and up at this position, as the rows of a matrix."""
    longitude, latitude, _ = erfa.gc2gd(_GRS80, position_m)
    return axes_at(latitude, longitude)


def axes_at(latitude_rad: Floats, longitude_rad: Floats) -> Floats:
    """Returns the unit vectors east, north and up at this latitude and longitude, as the rows of a matrix."""
    up = local_direction(latitude_rad, np.pi / 2 - longitude_rad)
    east = np.stack([-np.sin(longitude_rad), np.cos(longitude_rad), np.zeros_like(longitude_rad)], axis=-1)
    return np.stack([east, cross(up, east), up], axis=-2)


def heights_m(positions_m: Floats) -> Floats:
    """Returns the heights above the ellipsoid, in m."""
    return erfa.gc2gd(_GRS80, positions_m)[2]


def dot(a: Floats, b: Floats) -> Floats:
    """Returns the scalar product of each pair of vectors."""
    return np.einsum("...i,...i->...", a, b)


def cross(a: Floats, b: Floats) -> Floats:
    """Returns the vector product of each pair. On long arrays it is twice as fast as numpy's."""
    ax, ay, az = np.moveaxis(a, -1, 0)
    bx, by, bz = np.moveaxis(b, -1, 0)
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def length(vectors: Floats) -> Floats:
    """Returns the length of each vector."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Returns each vector scaled to the length 1."""
    return vectors / length(vectors)[..., None]


def turned(vectors: Floats, angle_rad: Floats) -> Floats:
    """Returns the vectors turned eastward about the Earth's axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)


def earth_spin(vectors: Floats) -> Floats:
    """Returns omega x r, which is what an inertial velocity has beyond the Earth-fixed one."""
    return vectors[..., [1, 0, 2]] * np.array([-EARTH_RATE_RAD_S, EARTH_RATE_RAD_S, 0])


def look_angles_rad(local: Floats) -> tuple[Floats, Floats]:
    """Returns the elevation, and the azimuth from north through east, of east-north-up vectors."""
    east, north, up = np.moveaxis(local, -1, 0)
    return np.arctan2(up, np.hypot(east, north)), np.arctan2(east, north) % (2 * np.pi)


def local_direction(elevation_rad: Floats, azimuth_rad: Floats) -> Floats:
    """Returns the east-north-up unit vector of this direction."""
    level = np.cos(elevation_rad)
    return np.stack([level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sin(elevation_rad)], axis=-1)
