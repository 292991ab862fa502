"""Confidence limits of a deviation.

A measured variance V is a mean of n squared terms with the covariance matrix C. With c_k = trace(C^k) / trace(C)^k,

    V / <V> = floor + (1 - floor) chi^2(nu) / nu
    edf = 1 / c_2,    floor = 1 - c_2^2 / c_3,    nu = edf (1 - floor)^2

has the right first three moments (Imhof, Biometrika 48, 1961). With floor = 0 this is the usual chi-squared
distribution. The floor matters only where one or two random numbers make most of the scatter.

The degrees of freedom edf follow Greenhall and Riley, "Uncertainty of stability variances based on finite
differences" (PTTI 2003). Their basic sum is evaluated directly, so their tables of asymptotes are not needed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from processing.numerics.arrays import Flags, Floats

ONE_SIGMA = 0.683
_MOST_LAGS_PER_TAU = 64  # on a finer grid the sum no longer changes
_FEW_TERMS_PER_TAU = 3  # with more, the floor is left out, as in Stable32
_TERMS_FOR_FLOOR = 96
_LEAST_DEGREES = 0.5
_HALVINGS = 20


@dataclass(frozen=True)
class Scatter:
    """How a measured variance scatters about its expected value."""

    edf: float
    floor: float = 0.0

    @property
    def _nu(self) -> float:
        return max(self.edf * (1 - self.floor) ** 2, _LEAST_DEGREES)

    def quantile(self, probability: float) -> float:
        """Returns the ratio V / <V> that is not exceeded with this probability."""
        from scipy.special import gammaincinv  # scipy is slow to load, and only the limits need it

        return float(self.floor + (1 - self.floor) * 2 * gammaincinv(self._nu / 2, probability) / self._nu)

    def probability_below(self, ratio: float) -> float:
        """Returns the probability that V / <V> is below this ratio."""
        from scipy.special import gammainc

        return float(gammainc(self._nu / 2, self._nu / 2 * max(ratio - self.floor, 0) / (1 - self.floor)))

    def with_part(self, share: float, edf: float) -> "Scatter":
        """Returns the scatter if `share` of the variance is an independent chi-squared part with this `edf`."""
        rest = 1 - share
        c_2 = rest**2 / self.edf + share**2 / edf
        c_3 = rest**3 / (self.edf**2 * (1 - self.floor)) + share**3 / edf**2
        return Scatter(1 / c_2, 1 - c_2**2 / c_3)

    def with_excess(self, share: float, excess: "Scatter") -> "Scatter":
        """Returns the scatter if `share` of the variance is an error in each term, which scatters as `excess`."""
        rest = 1 - share
        c_2 = rest**2 / self.edf + 2 * rest * share / max(self.edf, excess.edf) + share**2 / excess.edf
        return Scatter(1 / c_2, rest * self.floor + share * excess.floor)


def variance_limits(measured: float, scatter: Scatter, confidence: float) -> tuple[float, float]:
    """Returns the low and the high limit of a measured variance, in its own unit."""
    tail = (1 - confidence) / 2
    return measured / scatter.quantile(1 - tail), measured / scatter.quantile(tail)


def limits_less_excess(
    measured: float, scatter: Scatter, excess: float, of_excess: Scatter, confidence: float
) -> tuple[float, float]:
    """Returns the limits of a measured variance less the `excess` that gaps have added to it, in their own unit.

    They enclose the variances whose usual range of results holds the measured one. A result is shown only if it is
    above the excess, so the range is made to hold `confidence` of those that are. The low limit is 0 if the excess
    alone can explain the result.
    """
    tail = (1 - confidence) / 2

    def probability_below(result: float, variance: float) -> float:
        expected = variance + excess
        return scatter.with_excess(excess / expected, of_excess).probability_below(result / expected)

    def is_too_low(variance: float) -> bool:
        hidden = probability_below(excess, variance)
        return probability_below(measured, variance) > max(hidden, tail) + confidence * (1 - hidden)

    def is_not_too_high(variance: float) -> bool:
        return probability_below(measured, variance) > tail

    value = measured - excess
    beyond_high = measured / Scatter(_LEAST_DEGREES).quantile(tail)
    low = _last_that_holds(is_too_low, 1e-9 * value, value) if is_too_low(0.0) else 0.0
    return low, _last_that_holds(is_not_too_high, value, beyond_high)


def _last_that_holds(condition: Callable[[float], bool], least: float, most: float) -> float:
    """Returns the largest value for which the condition holds, by bisection on a logarithmic scale."""
    for _ in range(_HALVINGS):
        middle = math.sqrt(least) * math.sqrt(most)
        if condition(middle):
            least = middle
        else:
            most = middle
    return least


def scatter_of(
    alpha: int, m: int, terms: int, overlapping: bool, modified: bool, order: int, present: Flags | None
) -> Scatter:
    """Returns the scatter of a variance that averages `terms` squared differences.

    Where some are missing, `present` marks the others.
    """
    if present is None:
        return _scatter_without_gaps(alpha, m, terms, overlapping, modified, order)
    places = np.flatnonzero(present)
    whole = _scatter_without_gaps(alpha, m, int(places[-1] - places[0]) + 1, overlapping, modified, order)
    edf = degrees_of_freedom(alpha, m, terms, overlapping, modified, order, present)
    # The floor is the part that many terms average to a constant, so it is lost with them.
    return Scatter(edf, whole.floor * min(edf / whole.edf, 1))


@lru_cache(maxsize=4096)
def _scatter_without_gaps(alpha: int, m: int, terms: int, overlapping: bool, modified: bool, order: int) -> Scatter:
    edf = degrees_of_freedom(alpha, m, terms, overlapping, modified, order)
    is_white = alpha == 2 and not modified  # neighbouring terms are independent
    if not overlapping or is_white or terms >= _FEW_TERMS_PER_TAU * m:
        return Scatter(edf)
    return Scatter(edf, _floor(alpha, m, terms, modified, order))


def degrees_of_freedom(
    alpha: int, m: int, terms: int, overlapping: bool, modified: bool, order: int = 2, present: Flags | None = None
) -> float:
    """Returns the edf of a variance that averages `terms` squared differences of this order, at the factor m.

    Where some are missing, `present` marks the others, and each lag counts by the pairs that it has.
    """
    stride = m if overlapping else 1  # terms per tau
    filter_factor = _filter_factor(alpha, m, modified, order)
    if present is not None:
        squares = _squared_correlations(alpha, stride, min(terms, (order + 1) * stride), filter_factor, order)
        size = 2 ** (terms + len(squares)).bit_length()
        pairs = np.fft.irfft(np.abs(np.fft.rfft(present, size)) ** 2, size)[: len(squares)]
        return float(pairs[0] ** 2 / (2 * pairs @ squares - pairs[0]))
    count = float(terms)
    # Unmodified phase noise correlates in spikes one sample wide, which a coarser grid would miss.
    if (modified or alpha <= 0) and stride > _MOST_LAGS_PER_TAU:
        count = max(count * _MOST_LAGS_PER_TAU / stride, 1)
        stride = _MOST_LAGS_PER_TAU
    step = stride if alpha == 2 and not modified else 1
    lags = np.arange(0, min(count, (order + 1) * stride), step)
    covariance = _difference_covariance(lags / stride, filter_factor, alpha, order)
    weights = np.where(lags == 0, 1, 2 * (1 - lags / count))
    return float(count * covariance[0] ** 2 / np.sum(weights * covariance**2))


def total_scatter(alpha: int, m: int, terms: int, present: Flags | None) -> Scatter:
    """Returns the scatter of the total variance, whose first and last m - 1 terms reach into the mirrored series."""
    as_allan = scatter_of(alpha, m, terms, overlapping=True, modified=False, order=2, present=present)
    if alpha > 0:
        # A mirrored term holds twice the end sample. That adds 4 to the weight 1 + 4 + 1 of a second difference,
        # and the two end samples are only two random numbers.
        kept = np.ones(terms, dtype=bool) if present is None else present
        mirrored = np.count_nonzero(kept[: m - 1]) + np.count_nonzero(kept[terms - m + 1 :])
        return as_allan.with_part(4 * mirrored / (6 * np.count_nonzero(kept) + 4 * mirrored), edf=2)
    if m <= 2:  # hardly a term is mirrored, and the formula below gives up to twice the true degrees of freedom
        return as_allan
    per_tau, less = {0: (1.5, 0.0), -1: (1.17, 0.22), -2: (0.93, 0.36)}[alpha]  # NIST SP 1065
    without_gaps = scatter_of(alpha, m, terms, overlapping=True, modified=False, order=2, present=None)
    kept_by_gaps = as_allan.edf / without_gaps.edf
    return Scatter((per_tau * (terms + 2) / m - less) * kept_by_gaps)


def total_bias(alpha: int, m: int, terms: int) -> float:
    """Returns the expected total variance over the Allan variance (NIST SP 1065). It is 1 for phase noise."""
    return 1 - {-1: 0.481, -2: 0.75}.get(alpha, 0.0) * m / (terms + 2)


def _filter_factor(alpha: int, m: int, modified: bool, order: int) -> float:
    """Returns Greenhall and Riley's F: the phase is averaged over tau / F."""
    if modified:
        return 1
    return math.inf if alpha <= 0 and m * (order + 1) > 100 else m


def _squared_correlations(alpha: int, stride: int, count: int, filter_factor: float, order: int) -> Floats:
    """Returns the squared correlation of two terms at the first `count` lags. `stride` terms make one tau."""
    lags = np.arange(count)
    has_spikes = alpha > 0 and filter_factor > 1
    step = 1 if has_spikes else max(stride // _MOST_LAGS_PER_TAU, 1)
    covariance = _difference_covariance(lags[::step] / stride, filter_factor, alpha, order)
    return np.asarray(np.interp(lags, lags[::step], (covariance / covariance[0]) ** 2))


def _floor(alpha: int, m: int, terms: int, modified: bool, order: int) -> float:
    """Returns the floor of an overlapping variance, from evenly chosen terms."""
    lags = np.linspace(0, terms, min(terms, _TERMS_FOR_FLOOR), endpoint=False)
    by_lag = _difference_covariance(lags / m, _filter_factor(alpha, m, modified, order), alpha, order)
    indices = np.arange(len(lags))
    covariance = by_lag[np.abs(indices[:, None] - indices)]
    covariance /= np.trace(covariance)
    c_2 = np.sum(covariance**2)
    c_3 = np.sum(covariance @ covariance * covariance)
    return max(float(1 - c_2**2 / c_3), 0.0)


def _difference_covariance(t: Floats, filter_factor: float, alpha: int, order: int) -> Floats:
    """Returns Greenhall and Riley's s_z, the covariance of the differences, at lags t in units of tau."""
    shifts = range(-order, order + 1)
    parts = [
        (-1) ** k * math.comb(2 * order, order + k) * _phase_covariance(t + k, filter_factor, alpha) for k in shifts
    ]
    return np.sum(parts, axis=0)


def _phase_covariance(t: Floats, filter_factor: float, alpha: int) -> Floats:
    """Returns Greenhall and Riley's s_x, the covariance of the phase averaged over tau / F."""
    if math.isinf(filter_factor):
        return _integrated_covariance(t, alpha + 2)
    before, at, after = (_integrated_covariance(t + shift / filter_factor, alpha) for shift in (-1, 0, 1))
    return filter_factor**2 * (2 * at - before - after)


def _integrated_covariance(t: Floats, alpha: int) -> Floats:
    """Returns Greenhall and Riley's s_w, that of the integrated phase, less its sign, which cancels."""
    size = np.abs(t)
    power = size ** (3 - alpha)
    return power * np.log(np.where(size > 0, size, 1)) if alpha % 2 else power
