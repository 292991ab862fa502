"""Where each satellite was, and what its clock read, when it sent; and a first position from the codes alone."""

from dataclasses import dataclass

import numpy as np

from processing.gnss.products import ProductTable
from processing.gnss.screening import Rows
from processing.numerics.arrays import Floats, Integers
from processing.numerics.columns import Columns
from processing.numerics.robust import group_medians
from processing.physics.frames import earth_spin, length
from processing.physics.orbits import States, interpolate_clocks, interpolate_orbits
from processing.physics.relativity import in_frame_of_reception
from processing.physics.signals import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, eq=False)
class Senders(Columns):
    """By row; NaN where the products have none."""

    position_m: Floats
    inertial_velocity_m_s: Floats
    clock_s: Floats


def senders_of(rows: Rows, epochs_ns: Integers, orbits: ProductTable, clocks: ProductTable) -> Senders:
    """The time tag less the code is the satellite clock's reading at sending, whatever the receiver's clock does."""
    used, epoch = np.unique(rows.epoch, return_inverse=True)
    at = (epoch, rows.satellite)
    table = interpolate_orbits(orbits.epochs_ns, orbits.values, epochs_ns[used])
    states = States(table.position_m[at], table.velocity_m_s[at], table.acceleration_m_s2[at])
    clock_s, rate = (values[at] for values in interpolate_clocks(clocks.epochs_ns, clocks.values, epochs_ns[used]))
    since_tag_s = -rows.code_m / SPEED_OF_LIGHT_M_S - clock_s
    position_m = states.after(since_tag_s)
    velocity_m_s = states.velocity_m_s + since_tag_s[:, None] * states.acceleration_m_s2
    return Senders(position_m, velocity_m_s + earth_spin(position_m), clock_s + rate * since_tag_s)


def code_positions_m(rows: Rows, senders: Senders, epochs: int) -> Floats:
    """By epoch, good to some metres, starting from the Earth's centre; NaN with fewer than five satellites."""
    ranges_m = rows.code_m + SPEED_OF_LIGHT_M_S * senders.clock_s
    usable = np.flatnonzero(np.isfinite(ranges_m + senders.position_m[:, 0]))
    epoch, ranges_m, satellites_m = rows.epoch[usable], ranges_m[usable], senders.position_m[usable]
    positions_m, weights = np.zeros((epochs, 3)), np.ones(len(usable))
    for turn in range(9):
        sight_m = in_frame_of_reception(satellites_m, positions_m[epoch]) - positions_m[epoch]
        misfit_m = ranges_m - length(sight_m)
        misfit_m -= group_medians(misfit_m, epoch, epochs)[epoch]
        if turn > 4:
            weights = 1 / (1 + (misfit_m / 20) ** 2)
        design = np.column_stack([-sight_m / length(sight_m)[:, None], np.ones(len(usable)), misfit_m])
        sums = np.array(
            [[np.bincount(epoch, weights * a * b, epochs) for b in design.T] for a in design.T[:4]]
        ).transpose(2, 0, 1)
        positions_m += np.linalg.solve(sums[:, :, :4] + 1e-9 * np.eye(4), sums[:, :, 4:])[:, :3, 0]
    plausible = (np.bincount(epoch, minlength=epochs) >= 5) & (np.abs(length(positions_m) - 6.37e6) < 1e5)
    return np.where(plausible[:, None], positions_m, np.nan)
