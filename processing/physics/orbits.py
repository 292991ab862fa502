"""Satellite states and clocks between tabulated epochs."""

from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import EARTH_RATE_RAD_S, earth_spin, turned
from processing.physics.gnss_time import SECOND_NS

NODES = 10
_ON_A_NODE_S = 0.5  # a time tag may be off by the receiver's clock
_LONGEST_ORBIT_STEP_S = 1800.0
_LONGEST_CLOCK_STEP_S = 900.0


@dataclass(frozen=True, eq=False)
class States:
    """Earth-fixed; NaN where the table gives none."""

    position_m: Floats
    velocity_m_s: Floats
    acceleration_m_s2: Floats

    def after(self, seconds: Floats) -> Floats:
        """The position a fraction of a second away."""
        return self.position_m + seconds[..., None] * (
            self.velocity_m_s + seconds[..., None] / 2 * self.acceleration_m_s2
        )


def interpolate_orbits(nodes_ns: Integers, table_m: Floats, epochs_ns: Integers) -> States:
    """By epoch and satellite, from a polynomial through ten nodes. Nothing is extrapolated, and no gap is bridged.

    The nodes are first turned to an inertial frame, in which an orbit is smoother.
    """
    result = np.full((3, len(epochs_ns), table_m.shape[1], 3), np.nan)
    nodes_s, epochs_s = ((times - nodes_ns[0]) / SECOND_NS for times in (nodes_ns, epochs_ns))
    run = np.concatenate([[0], np.cumsum(np.diff(nodes_s) > _LONGEST_ORBIT_STEP_S)])
    before = np.maximum(np.searchsorted(nodes_s, epochs_s + _ON_A_NODE_S) - 1, 0)
    first, last = np.searchsorted(run, run[before]), np.searchsorted(run, run[before], side="right") - 1
    usable = (
        (last - first >= NODES - 1)
        & (epochs_s > nodes_s[first] - _ON_A_NODE_S)
        & (epochs_s < nodes_s[last] + _ON_A_NODE_S)
    )
    rows = np.flatnonzero(usable)
    starts, window = np.unique(np.clip(before - NODES // 2 + 1, first, last - NODES + 1)[rows], return_inverse=True)
    if not len(rows):
        return States(*result)
    times_s = nodes_s[starts[:, None] + np.arange(NODES)]
    middle_s, half_s = (times_s[:, -1] + times_s[:, 0]) / 2, (times_s[:, -1] - times_s[:, 0]) / 2
    powers = np.arange(NODES)
    to_coefficients = np.linalg.inv(((times_s - middle_s[:, None]) / half_s[:, None])[..., None] ** powers)
    x = ((epochs_s[rows] - middle_s[window]) / half_s[window])[:, None]
    basis = np.stack(
        [
            x**powers,
            powers * x ** np.maximum(powers - 1, 0) / half_s[window, None],
            powers * (powers - 1) * x ** np.maximum(powers - 2, 0) / half_s[window, None] ** 2,
        ]
    )
    bounds = np.searchsorted(window, np.arange(len(starts) + 1))
    for index, start in enumerate(starts.tolist()):
        own = slice(bounds[index], bounds[index + 1])
        inertial_m = turned(
            table_m[start : start + NODES], EARTH_RATE_RAD_S * (times_s[index] - middle_s[index])[:, None]
        )
        values = basis[:, own] @ (to_coefficients[index] @ inertial_m.reshape(NODES, -1))
        result[:, rows[own]] = values.reshape(3, -1, *table_m.shape[1:])
    angle_rad = np.zeros(len(epochs_ns))
    angle_rad[rows] = -EARTH_RATE_RAD_S * (epochs_s[rows] - middle_s[window])
    position_m, velocity_m_s, acceleration_m_s2 = turned(result, angle_rad[:, None])
    velocity_m_s -= earth_spin(position_m)
    acceleration_m_s2 -= earth_spin(2 * velocity_m_s + earth_spin(position_m))
    return States(position_m, velocity_m_s, acceleration_m_s2)


def interpolate_clocks(nodes_ns: Integers, table_s: Floats, epochs_ns: Integers) -> tuple[Floats, Floats]:
    """Offset and rate, by epoch and satellite: the tabulated value on a node, else a straight line between two."""
    nodes_s, epochs_s = ((times - nodes_ns[0]) / SECOND_NS for times in (nodes_ns, epochs_ns))
    before = np.maximum(np.searchsorted(nodes_s, epochs_s + _ON_A_NODE_S) - 1, 0)
    span = slice(max(before.min() - 1, 0), before.max() + 2)
    steps_s = np.diff(nodes_s[span])
    rates = np.diff(table_s[span], axis=0) / np.where(steps_s <= _LONGEST_CLOCK_STEP_S, steps_s, np.nan)[:, None]
    rates = np.pad(rates, ((1, 1), (0, 0)), constant_values=np.nan)
    backward, forward = rates[before - span.start], rates[before - span.start + 1]
    elapsed_s = (epochs_s - nodes_s[before])[:, None]
    on_node = np.abs(elapsed_s) < _ON_A_NODE_S
    rate = np.where(
        on_node,
        np.nan_to_num(np.where(np.isnan(backward), forward, backward)),
        np.where(elapsed_s > 0, forward, np.nan),
    )
    return table_s[before] + rate * elapsed_s, rate
