"""The maximum time interval error (NIST SP 1065), of the phase samples x with the spacing tau0:

MTIE(m tau0) = the largest  max(x) - min(x)  within any window of m + 1 neighbours
"""

import numpy as np

from processing.numerics.arrays import Floats, Integers


def largest_range(phase: Floats, m: int, breaks: Integers | None) -> tuple[float, int]:
    """Returns the MTIE, and how many windows have at least two samples. `breaks` counts where phase is lost."""
    highest = lowest = phase  # within `width` neighbours
    width = 1
    while width < m + 1:
        step = min(width, m + 1 - width)
        highest, lowest = np.fmax(highest[step:], highest[:-step]), np.fmin(lowest[step:], lowest[:-step])
        width += step
    known = np.concatenate([[0], np.cumsum(~np.isnan(phase))])
    usable = known[m + 1 :] - known[: -m - 1] >= 2
    if breaks is not None:
        usable &= breaks[m:] == breaks[:-m]
    return float((highest - lowest)[usable].max(initial=0)), int(usable.sum())
