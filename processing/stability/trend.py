"""Frequency offset and drift of a phase series, with uncertainties from its own noise.

A least-squares parabola x = x0 + y t + D t^2 / 2 gives the offset y and the drift D. Over the span T,

    u(y; T)^2 = k(alpha) MDEV(tau)^2 (T / tau)^(-alpha - 1)
    u(D) = sqrt(2) u(y; T / 2) / (T / 2)          from the slopes of the two halves

MDEV is that of the residuals at about tau = T / 16, alpha is their noise type, and k is `_SLOPE_PER_MODIFIED`.
"""

import math
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from processing.errors import InputError
from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S
from processing.stability.deviations import StabilityPoint, deviation
from processing.stability.noise import noise_evidence

# By noise type: the variance of a least-squares slope over the modified Allan variance, at one tau.
_SLOPE_PER_MODIFIED = {2: 4.0, 1: 3.15, 0: 2.4, -1: 1.81, -2: 1.35}
REMOVALS = ("offset", "drift")


@dataclass(frozen=True)
class Trend:
    """A clock's frequency offset and drift, each with its standard uncertainty."""

    frequency_offset: float  # fractional, at the middle of the span
    u_frequency_offset: float
    drift_per_day: float
    u_drift_per_day: float


def trend_of(phase_s: Floats, tau0_s: float) -> Trend | None:
    """Returns the frequency offset and the drift of evenly spaced phase samples, or None for a short series."""
    known = np.flatnonzero(np.isfinite(phase_s))
    span_s = len(phase_s) * tau0_s
    if len(known) < 16:
        return None
    curvature, slope, _ = np.polyfit((known - known.mean()) / len(phase_s), phase_s[known] - phase_s[known[0]], 2)
    residuals_s = detrended(phase_s, "drift")
    try:
        points = deviation(residuals_s, "mdev", tau0_s=tau0_s)
    except InputError:
        return None
    sure_points = [point for point in points if point.tau_s <= span_s / 16] or points[:1]
    # Of the possible types, the lowest alpha gives the largest uncertainty.
    # One tau's noise type is unsure, and white phase noise seldom lasts to the longest taus.
    evidence = noise_evidence(residuals_s)
    alphas = [min(evidence.possible_types(round(point.tau_s / tau0_s))) for point in sure_points[-3:]]
    alpha = min(alphas[-1], median_low(alphas), 1)
    u_drift = math.sqrt(2) * _slope_sigma(sure_points[-1], alpha, span_s / 2) / (span_s / 2)
    return Trend(
        frequency_offset=float(slope / span_s),
        u_frequency_offset=_slope_sigma(sure_points[-1], alpha, span_s),
        drift_per_day=float(2 * curvature / span_s**2 * DAY_S),
        u_drift_per_day=u_drift * DAY_S,
    )


def _slope_sigma(mdev: StabilityPoint, alpha: int, span_s: float) -> float:
    """Returns the uncertainty of a slope over this span, from MDEV at a shorter tau and its noise type."""
    return mdev.value * math.sqrt(_SLOPE_PER_MODIFIED[alpha] * (span_s / mdev.tau_s) ** (-alpha - 1))


def detrended(samples: Floats, remove: str | None, frequency: bool = False) -> Floats:
    """Returns the samples less their frequency `offset`, or less that and the `drift`, by least squares."""
    if remove is None:
        return samples
    if remove not in REMOVALS:
        raise InputError(f'"{remove}" cannot be removed.', remedy="Choose offset or drift.")
    degree = 1 if remove == "offset" else 2
    if frequency:
        degree -= 1
    known = np.isfinite(samples)
    centred = samples - np.nanmean(samples)
    if known.sum() <= degree + 1:
        return centred
    x = np.linspace(-1, 1, len(samples))
    return centred - np.polyval(np.polyfit(x[known], centred[known], degree), x)
