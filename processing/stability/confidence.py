"""Chi-squared confidence limits of a deviation.

The degrees of freedom follow Greenhall and Riley, "Uncertainty of stability variances based on finite
differences" (PTTI 2003). Their basic sum is evaluated directly, so their tables of asymptotes are not needed.
"""

import math

import numpy as np
from scipy.special import gammaincinv

from processing.arrays import Flags, Floats

ONE_SIGMA = 0.683
_MOST_LAGS_PER_TAU = 64  # on a finer grid the sum no longer changes


def confidence_limits(value: float, edf: float, confidence: float) -> tuple[float, float]:
    upper_chi2, lower_chi2 = 2 * gammaincinv(edf / 2, [(1 + confidence) / 2, (1 - confidence) / 2])
    return value * math.sqrt(edf / upper_chi2), value * math.sqrt(edf / lower_chi2)


def degrees_of_freedom(
    alpha: int, m: int, terms: int, overlapping: bool, modified: bool, order: int = 2, present: Flags | None = None
) -> float:
    """Of a variance that averages `terms` squared differences of the given order, at averaging factor m.

    Where some are missing, `present` marks the others, and each lag counts by the pairs that it has.
    """
    stride: float = m if overlapping else 1  # terms per tau
    count = float(terms)
    filter_factor: float = 1 if modified else m
    if not modified and alpha <= 0 and m * (order + 1) > 100:
        filter_factor = math.inf
    # Unmodified phase noise correlates in spikes one sample wide, which a coarser grid would miss.
    if (modified or alpha <= 0) and stride > _MOST_LAGS_PER_TAU:
        count = max(count * _MOST_LAGS_PER_TAU / stride, 1)
        stride = _MOST_LAGS_PER_TAU
    step = stride if alpha == 2 and not modified else 1
    lags = np.arange(0, min(count, (order + 1) * stride), step)
    covariance = _difference_covariance(lags / stride, filter_factor, alpha, order)
    weights = np.where(lags == 0, 1, 2 * (1 - lags / count))
    if present is not None:
        spectrum = np.fft.rfft(present, size := 1 << (2 * terms).bit_length())
        pairs = np.fft.irfft(np.abs(spectrum) ** 2, size)[np.round(lags * terms / count).astype(np.int64)]
        weights, count = np.where(lags == 0, 1, 2 * pairs / pairs[0]), count * pairs[0] / terms
    return float(count * covariance[0] ** 2 / np.sum(weights * covariance**2))


def total_degrees_of_freedom(alpha: int, m: int, terms: int) -> tuple[float, float]:
    """Of the total variance of a frequency noise, and its bias as a factor (NIST SP 1065)."""
    per_tau, less, bias = {0: (1.5, 0.0, 0.0), -1: (1.17, 0.22, 0.481), -2: (0.93, 0.36, 0.75)}[alpha]
    return per_tau * (terms + 2) / m - less, 1 - bias * m / (terms + 2)


def _difference_covariance(t: Floats, filter_factor: float, alpha: int, order: int) -> Floats:
    """Their s_z, at lags t in units of tau."""
    shifts = range(-order, order + 1)
    parts = [
        (-1) ** k * math.comb(2 * order, order + k) * _phase_covariance(t + k, filter_factor, alpha) for k in shifts
    ]
    return np.sum(parts, axis=0)


def _phase_covariance(t: Floats, filter_factor: float, alpha: int) -> Floats:
    """Their s_x: of phase averaged over tau / F."""
    if math.isinf(filter_factor):
        return _integrated_covariance(t, alpha + 2)
    before, at, after = (_integrated_covariance(t + shift / filter_factor, alpha) for shift in (-1, 0, 1))
    return filter_factor**2 * (2 * at - before - after)


def _integrated_covariance(t: Floats, alpha: int) -> Floats:
    """Their s_w, less its sign, which cancels."""
    size = np.abs(t)
    power = size ** (3 - alpha)
    return power * np.log(np.where(size > 0, size, 1)) if alpha % 2 else power
