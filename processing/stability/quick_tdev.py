"""TDEV alone, for where its noise types and confidence limits are not shown. They cost far more than the values.

With x the N phase samples, m the averaging factor and n = N - 3m + 1 (NIST SP 1065, eq. 14 and 15),

    S(j) = x(j) + ... + x(j + m - 1)
    TDEV^2 = sum over j of (S(j + 2m) - 2 S(j + m) + S(j))^2 / (6 m^2 n)
"""

import math

import numpy as np

from processing.numerics.arrays import Floats
from processing.stability.deviations import StabilityPoint
from processing.stability.terms import differenced


def tdev_without_limits(phase: Floats, tau0_s: float) -> list[StabilityPoint]:
    """Returns the same taus and values as `deviation` does for TDEV, of a series that has no gaps."""
    points = []
    m = 1
    sums = phase - phase.mean()  # an offset would cost digits
    while len(phase) > 3 * m:  # at least two terms
        terms = differenced(sums, m, 2)
        divisor = math.sqrt(2 * len(terms)) * math.sqrt(3) * m
        value = math.sqrt(np.einsum("i,i", terms, terms)) / divisor
        points.append(StabilityPoint(tau_s=m * tau0_s, value=value, low=None, high=None, n=len(terms), alpha=None))
        sums = sums[:-m] + sums[m:]
        m *= 2
    return points
