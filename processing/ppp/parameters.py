"""The families of parameters that outlast an epoch: how rows depend on each, and what is known beforehand."""

from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.troposphere import gradient_mapping

ZENITH_STEP_S = 600.0
ZENITH_WALK_M = 0.005  # per square root of an hour
GRADIENT_STEP_S = 3600.0
GRADIENT_WALK_M = 0.0002
_UNKNOWN_M = 1000.0


@dataclass(frozen=True, eq=False)
class Family:
    """A row depends on the parameters `index[row]` with the factors `partial[row]`."""

    index: Integers
    partial: Floats
    prior_sigma_m: Floats  # by parameter, about 0
    link_sigma_m: Floats | None = None  # of each parameter's step to the next
    in_code: bool = True
    in_phase: bool = True

    def effect_m(self, values_m: Floats) -> Floats:
        return np.einsum("rk,rk->r", self.partial, values_m[self.index])


def position(sight: Floats) -> Family:
    return Family(np.broadcast_to(np.arange(3), sight.shape), -sight, np.full(3, _UNKNOWN_M))


def ambiguities(arc: Integers) -> Family:
    return _constants(arc, np.ones(len(arc)), _UNKNOWN_M, in_code=False)


def system_biases(day: Integers, is_own: Flags) -> Family:
    """A system's clock less the first system's. One a day, since the products fix its datum daily."""
    return _constants(day, is_own, _UNKNOWN_M)


def channel_biases(day: Integers, satellite: Integers, is_own: Flags) -> Family:
    """Each satellite's own code delay in the receiver, for GLONASS, where each has its frequency."""
    return _constants(day * (satellite.max() + 2) + np.where(is_own, satellite + 1, 0), is_own, 30.0, in_phase=False)


def zenith_delay(seconds: Floats, wet_mapping: Floats) -> Family:
    return _random_walk(seconds, wet_mapping, ZENITH_STEP_S, ZENITH_WALK_M, 0.5)


def gradient(seconds: Floats, elevation_rad: Floats, along: Floats) -> Family:
    """`along` is the cosine of the azimuth for north, its sine for east."""
    return _random_walk(seconds, gradient_mapping(elevation_rad) * along, GRADIENT_STEP_S, GRADIENT_WALK_M, 0.002)


def _constants(labels: Integers, partial: Floats | Flags, sigma_m: float, **where: bool) -> Family:
    distinct, index = np.unique(labels, return_inverse=True)
    return Family(index[:, None], partial[:, None].astype(np.float64), np.full(len(distinct), sigma_m), None, **where)


def _random_walk(seconds: Floats, partial: Floats, step_s: float, walk_m: float, sigma_m: float) -> Family:
    """Straight between knots. Only knots beside data exist, so a gap costs nothing."""
    before, share = np.divmod(seconds / step_s, 1)
    knots = np.union1d(before, before + 1)
    index = np.searchsorted(knots, before)[:, None] + np.arange(2)
    link_sigma_m = walk_m * np.sqrt(np.diff(knots) * step_s / 3600)
    return Family(
        index, partial[:, None] * np.column_stack([1 - share, share]), np.full(len(knots), sigma_m), link_sigma_m
    )
