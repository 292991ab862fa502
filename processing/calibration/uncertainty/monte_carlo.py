"""A check of a budget by propagating its distributions (JCGM 101:2008).

    error = sum of c_i u_i x_i

    u_i, c_i   a term's standard uncertainty in ns, and its sensitivity
    x_i        a draw from the term's distribution, scaled to a standard uncertainty of 1

The check agrees if the interval that holds the coverage of the errors is, within a tolerance, that from -U to +U.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from processing.calibration.uncertainty.terms import Term
from processing.numerics.arrays import Floats

TRIALS = 200_000
SEED = 101


@dataclass(frozen=True)
class MonteCarlo:
    """Holds the SD of the simulated errors, and the interval that has the coverage of U."""

    trials: int
    seed: int
    sd_ns: float
    low_ns: float
    high_ns: float
    agrees: bool  # both ends lie at U within half a unit of u's first digit (section 8)


def propagate(groups: Sequence[Sequence[Term]], u_ns: float, expanded_ns: float, coverage: float) -> MonteCarlo:
    """Simulates the error of a result, and compares its interval with the expanded uncertainty."""
    errors_ns = np.zeros(TRIALS)
    for slot, group in enumerate(groups):
        for term, draws in zip(group, _draws_of(group, slot), strict=True):
            errors_ns += term.contribution_ns * draws
    low_ns, high_ns = np.quantile(errors_ns, [(1 - coverage) / 2, (1 + coverage) / 2]).tolist()
    agrees = max(abs(low_ns + expanded_ns), abs(high_ns - expanded_ns)) <= _tolerance_ns(u_ns)
    return MonteCarlo(
        trials=TRIALS, seed=SEED, sd_ns=float(errors_ns.std()), low_ns=low_ns, high_ns=high_ns, agrees=agrees
    )


def _tolerance_ns(u_ns: float) -> float:
    """Returns half a unit of u's first digit (section 8)."""
    if not u_ns:
        return 1e-9
    one_digit_ns = float(f"{u_ns:.0e}")
    return 10 ** math.floor(math.log10(one_digit_ns)) / 2


def _draws_of(group: Sequence[Term], slot: int) -> list[Floats]:
    """Returns draws with a standard uncertainty of 1 for each term of a line. A pair has its correlation."""
    shape = group[0].distribution
    correlation = group[0].correlation
    dof = group[0].dof
    draws = [_standard(shape, (slot, side)) for side in range(len(group))]
    if correlation and shape == "normal":
        draws[1] = correlation * draws[0] + math.sqrt(1 - correlation**2) * draws[1]
    elif correlation:  # a mixture keeps both the shapes and the coefficient, which a linear blend would not
        shared = np.arange(TRIALS) < abs(correlation) * TRIALS
        draws[1] = np.where(shared, math.copysign(1, correlation) * draws[0], draws[1])
    if shape == "normal" and dof:  # section 6.4.9: a t distribution
        draws = [unscaled * _t_scale(dof, (slot, 0 if correlation else side)) for side, unscaled in enumerate(draws)]
    return draws


@lru_cache(maxsize=48)  # a trip's budgets need mostly the same draws
def _standard(shape: str, stream: tuple[int, int]) -> Floats:
    """Returns draws of this shape with a mean of 0 and an SD of 1. Each stream always gives the same."""
    random = np.random.default_rng([SEED, *stream])
    match shape:
        case "rectangular":
            return math.sqrt(3) * random.uniform(-1, 1, TRIALS)
        case "triangular":
            return math.sqrt(6) * random.triangular(-1, 0, 1, TRIALS)
        case "u-shaped":
            return math.sqrt(2) * np.sin(random.uniform(0, 2 * np.pi, TRIALS))
    return random.standard_normal(TRIALS)


@lru_cache(maxsize=16)
def _t_scale(dof: float, stream: tuple[int, int]) -> Floats:
    """Returns the factors that turn normal draws into those of a t distribution."""
    return np.sqrt(dof / np.random.default_rng([SEED, *stream, 1]).chisquare(dof, TRIALS))
