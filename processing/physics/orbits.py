"""Satellite states and clocks between tabulated epochs, which are called nodes.

An orbit is smoother in an inertial frame. So the ten nodes around an epoch are turned to the frame of their middle, and
a polynomial p of degree 9 is laid through them. Turned back, p and its derivatives give the Earth-fixed state:

    r = p,    v = p' - omega x r,    a = p'' - omega x (2 v + omega x r)    omega is the Earth's rotation

A clock is a straight line between two nodes.
"""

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
    """The Earth-fixed states of satellites. They are NaN where the table gives none."""

    position_m: Floats
    velocity_m_s: Floats
    acceleration_m_s2: Floats

    def after(self, seconds: Floats) -> Floats:
        """Returns the positions a fraction of a second later, in m."""
        step_s = seconds[..., None]
        return self.position_m + step_s * (self.velocity_m_s + step_s / 2 * self.acceleration_m_s2)


def interpolate_orbits(nodes_ns: Integers, table_m: Floats, epochs_ns: Integers) -> States:
    """Returns the states by epoch and satellite. Nothing is extrapolated, and no gap is bridged."""
    inertial = np.full((3, len(epochs_ns), table_m.shape[1], 3), np.nan)  # p, p' and p''
    nodes_s = (nodes_ns - nodes_ns[0]) / SECOND_NS
    epochs_s = (epochs_ns - nodes_ns[0]) / SECOND_NS
    covered, first_nodes = _windows(nodes_s, epochs_s)
    if not len(covered):
        return States(*inertial)

    starts, window = np.unique(first_nodes, return_inverse=True)
    times_s = nodes_s[starts[:, None] + np.arange(NODES)]
    middle_s = (times_s[:, -1] + times_s[:, 0]) / 2
    half_s = (times_s[:, -1] - times_s[:, 0]) / 2
    scaled_times = (times_s - middle_s[:, None]) / half_s[:, None]
    to_coefficients = np.linalg.inv(scaled_times[..., None] ** np.arange(NODES))
    from_middle_s = epochs_s[covered] - middle_s[window]
    basis = _powers_and_derivatives(from_middle_s, half_s[window])
    bounds = np.searchsorted(window, np.arange(len(starts) + 1))
    for index, start in enumerate(starts.tolist()):
        in_window = slice(bounds[index], bounds[index + 1])
        node_angles_rad = EARTH_RATE_RAD_S * (times_s[index] - middle_s[index])
        inertial_nodes_m = turned(table_m[start : start + NODES], node_angles_rad[:, None])
        values = basis[:, in_window] @ (to_coefficients[index] @ inertial_nodes_m.reshape(NODES, -1))
        inertial[:, covered[in_window]] = values.reshape(3, -1, *table_m.shape[1:])

    angle_rad = np.zeros(len(epochs_ns))
    angle_rad[covered] = -EARTH_RATE_RAD_S * from_middle_s
    position_m, velocity_m_s, acceleration_m_s2 = turned(inertial, angle_rad[:, None])
    velocity_m_s -= earth_spin(position_m)
    acceleration_m_s2 -= earth_spin(2 * velocity_m_s + earth_spin(position_m))
    return States(position_m, velocity_m_s, acceleration_m_s2)


def _node_before(nodes_s: Floats, epochs_s: Floats) -> Integers:
    """Returns for each epoch the index of the node at it or before it, and 0 where there is none."""
    return np.maximum(np.searchsorted(nodes_s, epochs_s + _ON_A_NODE_S) - 1, 0)


def _windows(nodes_s: Floats, epochs_s: Floats) -> tuple[Integers, Integers]:
    """Returns the indices of the epochs within ten or more unbroken nodes, and the first node of each one's window."""
    run = np.concatenate([[0], np.cumsum(np.diff(nodes_s) > _LONGEST_ORBIT_STEP_S)])
    before = _node_before(nodes_s, epochs_s)
    first = np.searchsorted(run, run[before])
    last = np.searchsorted(run, run[before], side="right") - 1
    is_inside = (epochs_s > nodes_s[first] - _ON_A_NODE_S) & (epochs_s < nodes_s[last] + _ON_A_NODE_S)
    covered = np.flatnonzero(is_inside & (last - first >= NODES - 1))
    return covered, np.clip(before - NODES // 2 + 1, first, last - NODES + 1)[covered]


def _powers_and_derivatives(from_middle_s: Floats, half_s: Floats) -> Floats:
    """Returns the powers of the time scaled to its window, and their first and second derivatives by time."""
    powers = np.arange(NODES)
    x = (from_middle_s / half_s)[:, None]
    first = powers * x ** np.maximum(powers - 1, 0) / half_s[:, None]
    second = powers * (powers - 1) * x ** np.maximum(powers - 2, 0) / half_s[:, None] ** 2
    return np.stack([x**powers, first, second])


def interpolate_clocks(nodes_ns: Integers, table_s: Floats, epochs_ns: Integers) -> tuple[Floats, Floats]:
    """Returns the offsets in s and the rates, by epoch and satellite. On a node, the tabulated offset holds."""
    nodes_s = (nodes_ns - nodes_ns[0]) / SECOND_NS
    epochs_s = (epochs_ns - nodes_ns[0]) / SECOND_NS
    before = _node_before(nodes_s, epochs_s)
    span = slice(max(before.min() - 1, 0), before.max() + 2)
    steps_s = np.diff(nodes_s[span])
    rates = np.diff(table_s[span], axis=0) / np.where(steps_s <= _LONGEST_CLOCK_STEP_S, steps_s, np.nan)[:, None]
    rates = np.pad(rates, ((1, 1), (0, 0)), constant_values=np.nan)
    backward = rates[before - span.start]
    forward = rates[before - span.start + 1]
    elapsed_s = (epochs_s - nodes_s[before])[:, None]
    rate_on_node = np.nan_to_num(np.where(np.isnan(backward), forward, backward))
    rate_between = np.where(elapsed_s > 0, forward, np.nan)
    rate = np.where(np.abs(elapsed_s) < _ON_A_NODE_S, rate_on_node, rate_between)
    return table_s[before] + rate * elapsed_s, rate
