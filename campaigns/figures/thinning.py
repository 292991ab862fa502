"""Which points of a long series a screen needs."""

import numpy as np

from processing.numerics.arrays import Floats, Integers

BUCKETS = 2000


def thinned(y: Floats, as_cloud: bool = False) -> Integers:
    """The rows of both ends, and of the lowest and the highest value in each of many equal parts."""
    if len(y) <= 2 * BUCKETS:
        return np.arange(len(y))
    size = -(-len(y) // BUCKETS)
    parts = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(parts))
    middle = starts if as_cloud else starts[:1]  # the extremes alone would leave a cloud of dots hollow
    rows = np.concatenate([[len(y) - 1], middle, starts + parts.argmin(axis=1), starts + parts.argmax(axis=1)])
    return np.unique(np.minimum(rows, len(y) - 1))
