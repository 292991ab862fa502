"""Steps in the difference of two receivers of one laboratory: the sign that a calibration is lost."""

import numpy as np

from processing.calibration.patterns import Step, find_patterns
from processing.transfer.link import TimeLink

_WINDOW_DAYS = 8


def steps_in(link: TimeLink, threshold_ns: float = 0.3) -> list[Step]:
    """In overlapping windows, so that the seasons' slow changes are not taken for steps."""
    mjd, steps = link.series.mjd_utc, list[Step]()
    for start_mjd in np.arange(mjd[0] // _WINDOW_DAYS * _WINDOW_DAYS, mjd[-1], _WINDOW_DAYS / 2).tolist():
        first, last = np.searchsorted(mjd, [start_mjd, start_mjd + _WINDOW_DAYS]).tolist()
        rows = slice(first if first == last else max(first - 30, 0), last)  # a step may hide in a long gap
        for step in find_patterns(mjd[rows], link.series.raw_ns[rows]).steps:
            if abs(step.size_ns) >= threshold_ns and not any(
                abs(step.mjd_utc - known.mjd_utc) < 0.5 for known in steps
            ):
                steps.append(step)
    return steps
