"""Finds a receiver's first position from its codes alone, by Gauss-Newton steps from the Earth's centre.

    code + c dts = |s - r| + c dtr

Here s and dts are the satellite's position and clock, and r and dtr the receiver's. Each epoch is solved by itself.
The troposphere is not modelled, so r is good to some metres.
"""

import numpy as np

from processing.numerics.arrays import Floats, Integers
from processing.numerics.robust import group_medians
from processing.physics.frames import length
from processing.physics.relativity import in_frame_of_reception
from processing.physics.signals import SPEED_OF_LIGHT_M_S

_STEPS = 9
_UNWEIGHTED_STEPS = 5  # after these the position is near enough to tell a bad code
_HALF_WEIGHT_M = 20.0
_FEWEST_SATELLITES = 5
_SURFACE_RADIUS_M = 6.37e6
_FARTHEST_FROM_SURFACE_M = 1e5


def code_positions_m(epoch: Integers, code_m: Floats, satellites_m: Floats, clock_s: Floats, epochs: int) -> Floats:
    """Returns the position at each epoch, or NaN where it has under five satellites. The arrays are by observation."""
    ranges_m = code_m + SPEED_OF_LIGHT_M_S * clock_s
    usable = np.flatnonzero(np.isfinite(ranges_m + satellites_m[:, 0]))
    epoch, ranges_m, satellites_m = epoch[usable], ranges_m[usable], satellites_m[usable]
    positions_m = np.zeros((epochs, 3))
    weights = np.ones(len(usable))
    for step in range(_STEPS):
        sight_m = in_frame_of_reception(satellites_m, positions_m[epoch]) - positions_m[epoch]
        misfit_m = ranges_m - length(sight_m)
        misfit_m -= group_medians(misfit_m, epoch, epochs)[epoch]
        if step >= _UNWEIGHTED_STEPS:
            weights = 1 / (1 + (misfit_m / _HALF_WEIGHT_M) ** 2)
        positions_m += _corrections_m(epoch, sight_m, misfit_m, weights, epochs)
    has_enough = np.bincount(epoch, minlength=epochs) >= _FEWEST_SATELLITES
    is_on_earth = np.abs(length(positions_m) - _SURFACE_RADIUS_M) < _FARTHEST_FROM_SURFACE_M
    return np.where((has_enough & is_on_earth)[:, None], positions_m, np.nan)


def _corrections_m(epoch: Integers, sight_m: Floats, misfit_m: Floats, weights: Floats, epochs: int) -> Floats:
    """Solves each epoch's normal equations for position and clock, and returns the position's part."""
    columns = np.column_stack([-sight_m / length(sight_m)[:, None], np.ones(len(epoch)), misfit_m]).T
    sums = np.array([[np.bincount(epoch, weights * a * b, epochs) for b in columns] for a in columns[:4]])
    sums = sums.transpose(2, 0, 1)
    return np.linalg.solve(sums[:, :, :4] + 1e-9 * np.eye(4), sums[:, :, 4:])[:, :3, 0]
