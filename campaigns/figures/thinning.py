"""Which points of a long series a screen needs."""

import math

import numpy as np

from processing.numerics.arrays import Floats, Integers

BUCKETS = 2000


def thinned(y: Floats, as_cloud: bool = False) -> Integers:
    """Returns the rows to draw: both ends, and the lowest and the highest value in each of many equal buckets."""
    if len(y) <= 2 * BUCKETS:
        return np.arange(len(y))
    bucket_size = math.ceil(len(y) / BUCKETS)
    padding = -len(y) % bucket_size  # fills the last bucket
    buckets = np.pad(y, (0, padding), mode="edge").reshape(-1, bucket_size)
    starts = bucket_size * np.arange(len(buckets))
    last_row = len(y) - 1
    rows = [np.array([0, last_row]), starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1)]
    if as_cloud:  # the extremes alone would leave a cloud of dots hollow
        rows.append(starts)
    return np.unique(np.minimum(np.concatenate(rows), last_row))
