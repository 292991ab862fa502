"""Sampled power-law noise, S_y(f) ~ f^alpha (Kasdin and Walter, "Discrete simulation of power law noise", 1992).

The phase x is white noise w of variance 1, summed d = 1 - alpha / 2 times:

    x = (1 - B)^-d w                     B delays by one sample

Differences of x that remove its trend have the variance that follows from this covariance at the lag k:

    s(k) = 1 at k = 0, else 0            d = 0
    s(k) = -psi(|k| + 1/2) / pi          d = 1/2, with the digamma function psi
    s(k) = -|k| / 2                      d = 1
    s(k) -> -s(k) (k^2 - d^2) / (2 d (2 d + 1))    from d to d + 1
"""

import math

import numpy as np

from processing.numerics.arrays import Floats


def power_law_phase(alpha: int, count: int, seed: int = 0) -> Floats:
    """Returns simulated phase. As many samples again are drawn before it and dropped, so that the noise has a past."""
    white = np.random.default_rng(seed).normal(size=2 * count)
    steps = np.arange(1, 2 * count)
    response = np.concatenate([[1], np.cumprod((steps - alpha / 2) / steps)])
    return np.fft.irfft(np.fft.rfft(white, 4 * count) * np.fft.rfft(response, 4 * count))[count : 2 * count]


def expected_square(alpha: int, m: int, order: int, modified: bool) -> float:
    """Returns the mean square of a phase difference of this order at the lag m, or of a sum of m if `modified`."""
    summations = 1 - alpha / 2
    if modified:  # a sum of m differences is one more difference of the summed phase
        summations += 1
        order += 1
    shifts = np.arange(-order, order + 1)
    weights = np.array([(-1) ** abs(shift) * math.comb(2 * order, order + shift) for shift in shifts])
    return float(weights @ _covariance(np.abs(shifts) * float(m), summations))


def _covariance(lags: Floats, summations: float) -> Floats:
    if summations == 0:
        return np.where(lags == 0, 1.0, 0.0)
    if summations == 0.5:
        from scipy.special import digamma  # scipy is slow to load, and only flicker noise needs it

        return np.asarray(-digamma(lags + 0.5) / math.pi)
    if summations == 1:
        return -lags / 2
    fewer = summations - 1
    return -_covariance(lags, fewer) * (lags**2 - fewer**2) / (2 * fewer * (2 * fewer + 1))
