"""Frequency offset and drift of a phase series, with uncertainties from its own noise."""

import math
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from processing.errors import InputError
from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S
from processing.stability.deviations import deviation
from processing.stability.noise import noise_evidence

# By noise type: the variance of a least-squares slope over the modified Allan variance, at one tau.
_SLOPE_PER_MODIFIED = {2: 4.0, 1: 3.15, 0: 2.4, -1: 1.81, -2: 1.35}
REMOVALS = ("offset", "drift")


@dataclass(frozen=True)
class Trend:
    frequency_offset: float  # fractional, at the middle of the span
    u_frequency_offset: float
    drift_per_day: float
    u_drift_per_day: float


def trend_of(phase_s: Floats, tau0_s: float) -> Trend | None:
    """MDEV at a sixteenth of the span is carried on to the whole by its noise type. None for a short series."""
    known, span_s = np.flatnonzero(np.isfinite(phase_s)), len(phase_s) * tau0_s
    if len(known) < 16:
        return None
    curvature, slope, _ = np.polyfit((known - known.mean()) / len(phase_s), phase_s[known] - phase_s[known[0]], 2)
    residuals_s = detrended(phase_s, "drift")
    try:
        points = deviation(residuals_s, "mdev", tau0_s=tau0_s)
    except InputError:
        return None
    *_, point = last = ([point for point in points if point.tau_s <= span_s / 16] or points[:1])[-3:]
    # Of the possible types, the lowest alpha gives the largest uncertainty.
    # One tau's noise type is unsure, and white phase noise seldom lasts to the longest taus.
    evidence = noise_evidence(residuals_s)
    alphas = [min(evidence.possible_types(round(one.tau_s / tau0_s))) for one in last]
    alpha = min(alphas[-1], median_low(alphas), 1)

    def slope_sigma(tau_s: float) -> float:
        return point.value * math.sqrt(_SLOPE_PER_MODIFIED[alpha] * (tau_s / point.tau_s) ** (-alpha - 1))

    u_drift = math.sqrt(2) * slope_sigma(span_s / 2) / (span_s / 2)  # from the slopes of the two halves
    return Trend(float(slope / span_s), slope_sigma(span_s), float(2 * curvature / span_s**2 * DAY_S), u_drift * DAY_S)


def detrended(samples: Floats, remove: str | None, frequency: bool = False) -> Floats:
    """Less the frequency `offset`, or that and the `drift`, by least squares."""
    if remove is None:
        return samples
    if remove not in REMOVALS:
        raise InputError(f'"{remove}" cannot be removed.', remedy="Choose offset or drift.")
    known, degree = np.isfinite(samples), REMOVALS.index(remove) + 1 - frequency
    x, centred = np.linspace(-1, 1, len(samples)), samples - np.nanmean(samples)
    return (
        centred - np.polyval(np.polyfit(x[known], centred[known], degree), x) if known.sum() > degree + 1 else centred
    )
