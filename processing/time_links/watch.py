"""Steps in the difference of two receivers of one laboratory: the sign that a calibration is lost."""

import numpy as np

from processing.calibration.difference.patterns import Step, find_patterns
from processing.time_links.link import TimeLink

_WINDOW_DAYS = 8


def steps_in(link: TimeLink, threshold_ns: float = 0.3) -> list[Step]:
    """Returns the steps that no edited header explains.

    They are sought in overlapping windows, so that the seasons' slow changes are not taken for steps.
    """
    steps: list[Step] = []
    mjd = link.series.mjd_utc
    added_ns = link.files_added_ns
    for start_mjd in np.arange(mjd[0] // _WINDOW_DAYS * _WINDOW_DAYS, mjd[-1], _WINDOW_DAYS / 2).tolist():
        first, last = np.searchsorted(mjd, [start_mjd, start_mjd + _WINDOW_DAYS]).tolist()
        window = slice(first if first == last else max(first - 30, 0), last)  # a step may hide in a long gap
        for step in find_patterns(mjd[window], link.series.raw_ns[window]).steps:
            before_ns, after_ns = np.interp(step.mjd_utc + np.array([-0.1, 0.1]), mjd, added_ns).tolist()
            unexplained_ns = min(abs(step.size_ns), abs(step.size_ns - (after_ns - before_ns)))  # by an edited header
            if unexplained_ns >= threshold_ns and all(abs(step.mjd_utc - known.mjd_utc) >= 0.5 for known in steps):
                steps.append(step)
    return steps
