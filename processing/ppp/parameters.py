"""Defines the families of parameters that outlast an epoch. They add to a row's code and phase, in m:

    - sight . position + m_w(e) zenith delay + m_g(e) (north cos a + east sin a) + system bias
    + channel bias (code only) + ambiguity (phase only)

sight is the unit vector to the satellite, e its elevation and a its azimuth. m_w is Niell's wet mapping, and m_g that
of Chen and Herring (1997). The troposphere's parameters are straight between knots, which make a random walk.
"""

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
    """Describes parameters of one kind. A row depends on those in `index[row]`, with the factors `partial[row]`."""

    index: Integers
    partial: Floats
    prior_sigma_m: Floats  # by parameter, about 0
    link_sigma_m: Floats | None = None  # of each parameter's step to the next
    in_code: bool = True
    in_phase: bool = True

    def effect_m(self, values_m: Floats) -> Floats:
        """Returns what these values of the parameters add to each row."""
        return np.einsum("rk,rk->r", self.partial, values_m[self.index])


def position(sight: Floats) -> Family:
    """Returns the three corrections to a static position."""
    return Family(
        index=np.broadcast_to(np.arange(3), sight.shape), partial=-sight, prior_sigma_m=np.full(3, _UNKNOWN_M)
    )


def ambiguities(arc: Integers) -> Family:
    """Returns one float ambiguity for each arc."""
    return _constants(arc, np.ones(len(arc)), _UNKNOWN_M, in_code=False)


def system_biases(day: Integers, in_system: Flags) -> Family:
    """Returns a system's clock less the first system's: one a day, since the products fix its datum daily."""
    return _constants(day, in_system, _UNKNOWN_M)


def channel_biases(day: Integers, satellite: Integers, in_system: Flags) -> Family:
    """Returns each satellite's daily code delay in the receiver, as GLONASS needs with its many frequencies."""
    day_and_satellite = day * (satellite.max() + 2) + np.where(in_system, satellite + 1, 0)
    return _constants(day_and_satellite, in_system, sigma_m=30.0, in_phase=False)


def zenith_delay(seconds: Floats, wet_mapping: Floats) -> Family:
    """Returns the knots of the zenith delay beyond the modelled one."""
    return _random_walk(seconds, wet_mapping, ZENITH_STEP_S, ZENITH_WALK_M, sigma_m=0.5)


def gradient(seconds: Floats, elevation_rad: Floats, along: Floats) -> Family:
    """Returns the knots of a gradient. `along` is the cosine of the azimuth for north, and its sine for east."""
    return _random_walk(
        seconds, gradient_mapping(elevation_rad) * along, GRADIENT_STEP_S, GRADIENT_WALK_M, sigma_m=0.002
    )


def _constants(
    labels: Integers, partial: Floats | Flags, sigma_m: float, in_code: bool = True, in_phase: bool = True
) -> Family:
    """Returns one parameter for each distinct label."""
    distinct, index = np.unique(labels, return_inverse=True)
    return Family(
        index=index[:, None],
        partial=partial[:, None].astype(np.float64),
        prior_sigma_m=np.full(len(distinct), sigma_m),
        in_code=in_code,
        in_phase=in_phase,
    )


def _random_walk(seconds: Floats, partial: Floats, step_s: float, walk_m: float, sigma_m: float) -> Family:
    """Returns knots with straight lines between them. Only knots beside data exist, so a gap costs nothing."""
    before, share = np.divmod(seconds / step_s, 1)
    knots = np.union1d(before, before + 1)
    index = np.searchsorted(knots, before)[:, None] + np.arange(2)
    link_sigma_m = walk_m * np.sqrt(np.diff(knots) * step_s / 3600)
    return Family(
        index=index,
        partial=partial[:, None] * np.column_stack([1 - share, share]),
        prior_sigma_m=np.full(len(knots), sigma_m),
        link_sigma_m=link_sigma_m,
    )
