"""Which power-law noise dominates at a tau: alpha in S_y(f) ~ f^alpha (NIST SP 1065, section 5.5)."""

import math

import numpy as np

from processing.arrays import Floats, Integers

NOISE_NAMES = {2: "white PM", 1: "flicker PM", 0: "white FM", -1: "flicker FM", -2: "random-walk FM"}
_ENOUGH_FOR_AUTOCORRELATION = 30
_ENOUGH_FOR_VARIANCE_RATIOS = 8
_MOST_SAMPLES = 20_000  # more would change the answer by nothing and the run time by much


def identify_noise(phase: Floats, m: int, breaks: Integers | None = None) -> int | None:
    """alpha from -2 to 2, or None where the series is too short or too quiet to tell."""
    spaced = phase[::m][:_MOST_SAMPLES]
    steps = np.diff(spaced)
    if breaks is not None:
        steps[np.diff(breaks[::m][:_MOST_SAMPLES]) > 0] = np.nan
    known_steps = steps[~np.isnan(steps)]
    if len(known_steps) < _ENOUGH_FOR_VARIANCE_RATIOS or not np.ptp(known_steps):
        return None
    if len(known_steps) + 1 >= _ENOUGH_FOR_AUTOCORRELATION:
        return _by_autocorrelation(spaced, steps)
    return _by_variance_ratios(phase, m, known_steps)


def _by_autocorrelation(spaced: Floats, steps: Floats) -> int | None:
    """The lag-1 method of Riley and Greenhall: difference the series until it is stationary."""
    for order, series in enumerate((spaced, steps, np.diff(steps))):
        residuals = _without_trend(series, 2 - order)
        products = residuals[1:] * residuals[:-1]
        power = float(np.nansum(residuals**2))
        if not power or np.isnan(products).all():
            return None
        pairs_kept = np.mean(~np.isnan(products)) / np.mean(~np.isnan(residuals))
        r1 = max(float(np.nansum(products) / power / pairs_kept), -0.99)
        delta = r1 / (1 + r1)
        if delta < 0.25 or order == 2:
            break
    return min(max(2 - round(2 * delta) - 2 * order, -2), 2)


def _without_trend(series: Floats, degree: int) -> Floats:
    known = ~np.isnan(series)
    if known.sum() <= degree:
        return series
    powers = np.vander(np.linspace(-1, 1, len(series)), degree + 1)
    design = powers[known]
    return series - powers @ np.linalg.solve(design.T @ design, design.T @ series[known])


def _by_variance_ratios(phase: Floats, m: int, steps: Floats) -> int:
    """Barnes's B1, the standard over the Allan variance; then R(n), modified over Allan, between the phase noises."""
    count = len(steps)
    allan = float(np.mean(np.diff(steps) ** 2)) / 2
    b1 = float(np.var(steps, ddof=1)) / allan
    expected = {
        -2: count / 2,
        -1: count * math.log(count) / (2 * (count - 1) * math.log(2)),
        0: 1.0,
        1: (count**2 - 1) / (1.5 * count * (count - 1)),
    }
    for alpha in (-2, -1, 0):
        if b1 > math.sqrt(expected[alpha] * expected[alpha + 1]):
            return alpha
    averages = phase[: len(phase) // m * m].reshape(-1, m).mean(axis=1)
    modified = np.diff(averages, 2) ** 2 / 2
    if m == 1 or np.isnan(modified).all():
        return 2
    white, flicker = 1 / m, 3 * math.log(256 / 27) / (2 * (1.038 + 3 * math.log(math.pi * m)))
    return 1 if np.nanmean(modified) / allan > math.sqrt(white * flicker) else 2
