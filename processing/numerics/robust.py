"""Robust statistics over groups of rows.

    sigma = 1.4826 median(|x|)

is the standard deviation of normal values x about zero, and a few outliers hardly change it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.numerics.arrays import Floats, Integers

_SIGMA_PER_MEDIAN = 1.4826


def group_medians(values: Floats, groups: Integers, count: int, fewest: int = 1) -> Floats:
    """Returns the median of each of `count` groups, or 0 for a group with fewer than `fewest` values."""
    if not len(values):
        return np.zeros(count)
    by_value = np.argsort(values)
    ordered = values[by_value][np.argsort(groups[by_value].astype(np.min_scalar_type(count)), kind="stable")]
    sizes = np.bincount(groups, minlength=count)
    starts = np.cumsum(sizes) - sizes
    middle = ordered.take(starts + (sizes - 1) // 2, mode="clip") + ordered.take(starts + sizes // 2, mode="clip")
    return np.where(sizes >= fewest, middle / 2, 0.0)


def running_medians(values: Floats, width: int) -> Floats:
    """Returns the median of the `width` values around each one. The series is mirrored at its ends."""
    padded = np.pad(values, width // 2, mode="reflect" if len(values) > 1 else "edge")
    windows = sliding_window_view(padded, width)
    return np.sort(windows, axis=1)[:, width // 2]


def robust_sigma(values: Floats) -> float:
    """Returns the standard deviation about zero from the median size of the values, or 0 if there are none."""
    return _SIGMA_PER_MEDIAN * float(np.median(np.abs(values))) if len(values) else 0.0
