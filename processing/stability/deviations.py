"""The Allan family of deviations (NIST SP 1065), for series that may have gaps.

A missing sample is NaN, and a term that needs one is left out.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers
from processing.errors import InputError, nearest
from processing.stability.confidence import ONE_SIGMA, confidence_limits, degrees_of_freedom
from processing.stability.noise import identify_noise


@dataclass(frozen=True)
class Statistic:
    title: str
    overlapping: bool
    modified: bool
    is_time: bool = False


STATISTICS = {
    "adev": Statistic("Allan deviation", overlapping=False, modified=False),  # SP 1065 eq. 7
    "oadev": Statistic("overlapping Allan deviation", overlapping=True, modified=False),  # eq. 11
    "mdev": Statistic("modified Allan deviation", overlapping=True, modified=True),  # eq. 14
    "tdev": Statistic("time deviation", overlapping=True, modified=True, is_time=True),  # eq. 15
}


@dataclass(frozen=True)
class StabilityPoint:
    """A deviation at one tau, from `n` terms, with its confidence limits for the noise type `alpha`."""

    tau_s: float
    value: float
    low: float
    high: float
    n: int
    alpha: int  # S_y(f) ~ f^alpha: 2 is white phase noise, 0 white frequency noise


def deviation(
    samples: ArrayLike,
    stat: str,
    *,
    tau0_s: float = 1.0,
    frequency: bool = False,
    taus_s: Iterable[float] | None = None,
    confidence: float = ONE_SIGMA,
) -> list[StabilityPoint]:
    """`adev`, `oadev`, `mdev` or `tdev` of evenly spaced phase or frequency samples, by default at octave taus."""
    statistic = _statistic_named(stat)
    values = np.asarray(samples, dtype=np.float64)
    _check(values, tau0_s, confidence)
    phase, breaks = _phase_of_frequency(values, tau0_s) if frequency else (values - np.nanmean(values), None)
    factors = _octaves(len(phase)) if taus_s is None else _factors(taus_s, tau0_s)
    points: list[StabilityPoint] = []
    for m, terms in _second_differences(phase, breaks, factors, statistic):
        square_sum = float(np.einsum("i,i", terms, terms))
        if math.isnan(square_sum):
            terms = terms[~np.isnan(terms)]
            square_sum = float(np.einsum("i,i", terms, terms))
        if len(terms) < 2:
            continue
        tau_s = m * tau0_s
        value = math.sqrt(square_sum / (2 * len(terms))) / (m if statistic.modified else 1)
        value /= math.sqrt(3) if statistic.is_time else tau_s
        alpha = identify_noise(phase, m, breaks)
        if alpha is None:
            alpha = points[-1].alpha if points else 0
        edf = degrees_of_freedom(alpha, m, len(terms), statistic.overlapping, statistic.modified)
        points.append(StabilityPoint(tau_s, value, *confidence_limits(value, edf, confidence), len(terms), alpha))
    if not points:
        raise InputError(f"The series is too short, or has too many gaps, for the {statistic.title} at these taus.")
    return points


def _statistic_named(stat: str) -> Statistic:
    if stat.lower() not in STATISTICS:
        hint = f'Did you mean "{nearest(stat.lower(), STATISTICS)}"? Known are {", ".join(STATISTICS)}.'
        raise InputError(f'"{stat}" is not a known statistic.', remedy=hint)
    return STATISTICS[stat.lower()]


def _check(values: Floats, tau0_s: float, confidence: float) -> None:
    if values.ndim != 1 or np.isinf(values).any():
        raise InputError("The samples must be one row of finite numbers, with NaN for a gap.")
    if np.count_nonzero(~np.isnan(values)) < 3:
        raise InputError("The series is too short: a deviation needs at least 4 phase or 3 frequency samples.")
    if not 0 < tau0_s < math.inf:
        raise InputError(f"tau0 must be a positive number of seconds, not {tau0_s}.")
    if not 0 < confidence < 1:
        raise InputError(f"The confidence must lie between 0 and 1, not {confidence}.")


def _octaves(length: int) -> list[int]:
    return [2**power for power in range((length // 2).bit_length())]


def _factors(taus_s: Iterable[float], tau0_s: float) -> list[int]:
    factors = set()
    for tau_s in taus_s:
        m = round(tau_s / tau0_s) if math.isfinite(tau_s) else 0
        if m < 1 or not math.isclose(m * tau0_s, tau_s, rel_tol=1e-4):
            raise InputError(f"The tau {tau_s:g} s is not a whole multiple of tau0, {tau0_s:g} s.")
        factors.add(m)
    return sorted(factors)


def _phase_of_frequency(frequency: Floats, tau0_s: float) -> tuple[Floats, Integers | None]:
    """Phase, and for a series with gaps the count of gaps before each sample: phase is lost across one."""
    missing = np.isnan(frequency)
    steps = np.where(missing, 0.0, frequency - np.nanmean(frequency)) * tau0_s  # less the mean, to keep the digits
    breaks = np.concatenate([[0], np.cumsum(missing)]) if missing.any() else None
    return np.concatenate([[0.0], np.cumsum(steps)]), breaks


def _second_differences(
    phase: Floats, breaks: Integers | None, factors: list[int], statistic: Statistic
) -> Iterator[tuple[int, Floats]]:
    """x(i + 2m) - 2 x(i + m) + x(i), of sums over m samples for a modified statistic."""
    summed, summed_m = phase, 1
    for m in factors:
        reach = 3 * m - 1 if statistic.modified else 2 * m
        if reach >= len(phase):
            return
        if statistic.modified and m != summed_m:
            summed = summed[:-summed_m] + summed[summed_m:] if m == 2 * summed_m else _moving_sums(phase, m)
            summed_m = m
        stride, lag = (1, m) if statistic.overlapping else (m, 1)
        x = summed[::stride]
        steps = x[lag:] - x[:-lag]
        terms = steps[lag:] - steps[:-lag]
        if breaks is not None:
            terms[(breaks[reach:] != breaks[:-reach])[::stride]] = np.nan
        yield m, terms


def _moving_sums(values: Floats, m: int) -> Floats:
    """By doubling, which keeps both the digits and the gaps that a cumulative sum would lose."""
    if m == 1:
        return values
    half = _moving_sums(values, m // 2)
    even = half[: -(m // 2)] + half[m // 2 :]
    return even[:-1] + values[m - 1 :] if m % 2 else even
