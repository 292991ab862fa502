"""Compares two PPP solutions at the epochs that they share."""

from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import local_axes
from processing.physics.gnss_time import SECOND_NS
from processing.physics.timescales import DAY_S
from processing.ppp.solution import PppSeries, PppSolution
from processing.wording import day_ranges


@dataclass(frozen=True, eq=False)
class Comparison:
    """Holds the differences of two solutions, a - b."""

    mjd_gpst: Floats
    clock_ns: Floats
    zenith_delay_m: Floats  # NaN where one has none
    position_m: tuple[float, ...]  # east, north and up; empty where one has none
    positions_m: Floats | None  # by epoch, if one is kinematic


def shared_epochs(a: PppSeries, b: PppSeries) -> tuple[Integers, Integers, Integers]:
    """Returns the seconds of GPS time that both series have, and the rows of those in each.

    Time tags are rounded, since they may be off the whole second by a receiver's clock.
    """
    seconds_a, seconds_b = ((series.epochs_ns + SECOND_NS // 2) // SECOND_NS for series in (a, b))
    seconds, in_a, in_b = np.intersect1d(seconds_a, seconds_b, return_indices=True)
    if not len(seconds):
        days_a, days_b = (day_ranges((s // DAY_S).tolist()) for s in (seconds_a, seconds_b))
        raise InputError(f"The two solutions share no epoch: one has {days_a}, the other {days_b}.")
    return seconds, in_a, in_b


def compare(a: PppSolution, b: PppSolution) -> Comparison:
    """Returns a - b in clock, zenith delay and position."""
    assert a.series and b.series
    seconds, in_a, in_b = shared_epochs(a.series, b.series)
    position_m = ()
    positions_m = None
    if a.position_m and b.position_m:
        axes = local_axes(b.position_m).T
        position_m = tuple(((np.array(a.position_m) - b.position_m) @ axes).tolist())
        if a.kinematic or b.kinematic:
            positions_m = (_track_m(a, in_a) - _track_m(b, in_b)) @ axes
    return Comparison(
        mjd_gpst=seconds / DAY_S,
        clock_ns=a.series.clock_ns[in_a] - b.series.clock_ns[in_b],
        zenith_delay_m=a.series.zenith_delay_m[in_a] - b.series.zenith_delay_m[in_b],
        position_m=position_m,
        positions_m=positions_m,
    )


def _track_m(solution: PppSolution, rows: Integers) -> Floats:
    moving_m = solution.series.positions_m if solution.series else None
    return np.array(solution.position_m) if moving_m is None else moving_m[rows]
