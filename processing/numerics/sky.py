"""Values averaged over cells of the sky. Multipath shows as patches that stand out."""

from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Floats

_CELL_DEG = 5.0


@dataclass(frozen=True)
class SkyMap:
    """The middle of each cell of the sky that has values, and their mean."""

    elevation_deg: tuple[float, ...]
    azimuth_deg: tuple[float, ...]
    mean: tuple[float, ...]


def sky_map(elevation_deg: Floats, azimuth_deg: Floats, values: Floats) -> SkyMap:
    """Returns the means over cells of about 5 by 5 degrees. A higher ring has fewer cells, so all are of one size."""
    ring_deg = (np.floor(np.clip(elevation_deg, 0, 89.9) / _CELL_DEG) + 0.5) * _CELL_DEG
    width_deg = 360 / np.ceil(360 / _CELL_DEG * np.cos(np.radians(ring_deg)))
    middle_deg = np.round((np.floor(azimuth_deg % 360 / width_deg) + 0.5) * width_deg, 1)
    _, firsts, cell, counts = np.unique(
        ring_deg * 1000 + middle_deg, return_index=True, return_inverse=True, return_counts=True
    )
    means = np.round(np.bincount(cell, values) / counts, 3)
    return SkyMap(
        elevation_deg=tuple(ring_deg[firsts].tolist()),
        azimuth_deg=tuple(middle_deg[firsts].tolist()),
        mean=tuple(means.tolist()),
    )
