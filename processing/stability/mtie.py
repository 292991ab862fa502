"""The maximum time interval error (NIST SP 1065)."""

import numpy as np

from processing.numerics.arrays import Floats, Integers


def largest_range(phase: Floats, m: int, breaks: Integers | None) -> tuple[float, int]:
    """Within any m + 1 neighbours, and how many such windows have two samples. `breaks` marks where phase is lost."""
    highest, lowest, width = phase, phase, 1
    while width < m + 1:
        step = min(width, m + 1 - width)
        highest, lowest = np.fmax(highest[step:], highest[:-step]), np.fmin(lowest[step:], lowest[:-step])
        width += step
    known = np.concatenate([[0], np.cumsum(~np.isnan(phase))])
    usable = known[m + 1 :] - known[: -m - 1] >= 2
    if breaks is not None:
        usable &= breaks[m:] == breaks[:-m]
    return float((highest - lowest)[usable].max(initial=0)), int(usable.sum())
