"""The error of one receiver's coordinates against another's, from their common tracks (thesis 6.2.2).

Coordinates that are wrong by d add e . d / c to REFSYS, with e the unit vector to the satellite.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.errors import InputError
from processing.formats.cggtts.tracks import Tracks, shifted
from processing.numerics.arrays import Floats
from processing.numerics.names import numbered_names
from processing.numerics.robust import robust_sigma
from processing.numerics.sky import SkyMap, sky_map
from processing.physics.frames import dot, local_axes, local_direction
from processing.physics.signals import SPEED_OF_LIGHT_M_S
from processing.wording import listed

NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S
NS_PER_M_OF_HEIGHT = 2.15  # what an error in height typically does to the mean of the tracks
_WILD_SIGMAS = 5.0
_FEWEST_SATELLITES = 6
_SIGNIFICANT_CHI_SQUARED = 21.1  # chance gives more in 1 of 10,000
_SIGNIFICANT_SIGMAS = 3.5  # along one axis
Local = tuple[float, float, float]  # east, north and up


@dataclass(frozen=True)
class PositionFit:
    """Holds the error of a's coordinates less that of b's, and what it does to their difference."""

    offset_m: Local
    u_m: Local
    ns_per_m: Local  # what an error along each axis does to the CCD at this site
    bias_ns: float  # what this one does
    budget_ns: float  # that and its uncertainty together
    track_rms_ns: float  # what it does to a single track
    chi_squared: float  # against no error, with 3 degrees of freedom
    noise_ns: float  # what is left of a track about its epoch's mean

    @property
    def is_significant(self) -> bool:
        """Tells whether the offset is more than chance would give, in all or along one axis."""
        along_an_axis = max(abs(offset) / u for offset, u in zip(self.offset_m, self.u_m, strict=True))
        return self.chi_squared > _SIGNIFICANT_CHI_SQUARED or along_an_axis > _SIGNIFICANT_SIGMAS


def sight_ns_per_m(tracks: Tracks) -> Floats:
    """Returns what an error of 1 m east, north and up adds to each track's REFSYS, in ns."""
    return NS_PER_M * local_direction(np.radians(tracks.elevation_deg), np.radians(tracks.azimuth_deg))


def fit_position(tracks: Tracks, difference_ns: Floats, with_sky: bool = True) -> tuple[PositionFit, SkyMap] | None:
    """Fits the error of the coordinates, with a free offset per epoch, and maps the residuals on the sky.

    Returns None where the tracks' directions do not allow it.
    """
    sight = sight_ns_per_m(tracks)
    epoch = np.unique(tracks.start_utc_s, return_inverse=True)[1]
    used = np.isfinite(sight.sum(axis=1))
    _, satellite_of_track = numbered_names(tracks.satellite)
    for _ in range(3):
        rows = np.flatnonzero(used & (np.bincount(epoch, used)[epoch] > 1))
        satellites, satellite = np.unique(satellite_of_track[rows], return_inverse=True)
        columns = np.column_stack([sight[rows], difference_ns[rows]])
        counts = np.bincount(epoch[rows])[epoch[rows]]
        sums = np.column_stack([np.bincount(epoch[rows], column)[epoch[rows]] for column in columns.T])
        centred = columns - sums / counts[:, None]  # which removes each epoch's offset
        design, values_ns = centred[:, :3], centred[:, 3]
        if len(satellites) < _FEWEST_SATELLITES or np.linalg.eigvalsh(design.T @ design)[0] < 1:
            return None
        inverse = np.linalg.inv(design.T @ design)
        offset_m = inverse @ design.T @ values_ns
        residual_ns = values_ns - design @ offset_m
        used[rows] = np.abs(residual_ns) <= max(_WILD_SIGMAS * robust_sigma(residual_ns), 0.3)
        if used[rows].all():  # another round would give the same
            break
    # A satellite's tracks repeat from day to day with their multipath, so each satellite counts as one draw.
    scores = np.column_stack([np.bincount(satellite, column * residual_ns) for column in design.T])
    covariance = inverse @ scores.T @ scores @ inverse * len(satellites) / (len(satellites) - 3) + 1e-8 * np.eye(3)
    ns_per_m = np.average(sight[rows], axis=0, weights=1 / counts)
    bias_ns = float(ns_per_m @ offset_m)
    fit = PositionFit(
        offset_m=_local(offset_m),
        u_m=_local(np.sqrt(np.diag(covariance))),
        ns_per_m=_local(ns_per_m),
        bias_ns=bias_ns,
        budget_ns=math.sqrt(bias_ns**2 + ns_per_m @ covariance @ ns_per_m),
        track_rms_ns=float(np.sqrt(np.mean((sight[rows] @ offset_m) ** 2))),
        chi_squared=float(offset_m @ np.linalg.solve(covariance, offset_m)),
        noise_ns=float(np.sqrt(np.sum(residual_ns**2) / np.sum(1 - 1 / counts))),
    )
    if not with_sky:
        return fit, SkyMap(elevation_deg=(), azimuth_deg=(), mean=())
    return fit, sky_map(tracks.elevation_deg[rows], tracks.azimuth_deg[rows], residual_ns)


def moved_to(tracks: Tracks, phase_centre_m: tuple[float, float, float]) -> Tracks:
    """Returns the tracks as if they had been made with these coordinates."""
    errors_m = np.zeros((len(tracks.headers), 3))
    for index in np.unique(tracks.header_index):
        header = tracks.headers[index]
        if not header.position_m or math.dist(header.position_m, phase_centre_m) > 100:
            cause = (
                "Its coordinates are missing, or over 100 m from the better ones, so its tracks cannot be corrected."
            )
            raise InputError(cause, remedy="Check the better coordinates, or make the file again.", file=header.file)
        errors_m[index] = local_axes(phase_centre_m) @ np.subtract(header.position_m, phase_centre_m)
    moved = shifted(tracks, -dot(sight_ns_per_m(tracks), errors_m[tracks.header_index]))
    return replace(moved, headers=tuple(replace(header, position_m=phase_centre_m) for header in tracks.headers))


def _local(vector: Floats) -> Local:
    east, north, up = vector.tolist()
    return east, north, up


def local_text(offset_m: Sequence[float]) -> str:
    """Returns an offset in words, such as "+0.10 m east, -0.02 m north and +1.30 m up"."""
    return listed(f"{metres:+z.2f} m {axis}" for metres, axis in zip(offset_m, ("east", "north", "up"), strict=True))
