"""The Allan family of deviations, and MTIE (NIST SP 1065), for series that may have gaps.

With the phase samples x_i, their spacing tau0, tau = m tau0, and <> for the mean over i:

    ADEV^2 = <(x_i+2m - 2 x_i+m + x_i)^2> / (2 tau^2)
    MDEV^2 = <(the mean of m neighbouring such differences)^2> / (2 tau^2)
    TDEV = tau MDEV / sqrt(3)
    HDEV^2 = <(x_i+3m - 3 x_i+2m + 3 x_i+m - x_i)^2> / (6 tau^2)

An overlapping deviation uses every i, and the others every m-th. TOTDEV is the overlapping ADEV of the series mirrored
at both ends.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.errors import InputError, nearest
from processing.numerics.arrays import Flags, Floats, Integers
from processing.stability.confidence import (
    ONE_SIGMA,
    Scatter,
    limits_less_excess,
    scatter_of,
    total_bias,
    total_scatter,
    variance_limits,
)
from processing.stability.mtie import largest_range
from processing.stability.noise import noise_evidence
from processing.stability.terms import Terms, differenced, moving_sums, of_frequency_with_gaps, of_phase_with_gaps


@dataclass(frozen=True)
class Statistic:
    """How one kind of deviation forms its terms."""

    title: str
    overlapping: bool
    modified: bool
    is_time: bool = False
    order: int = 2  # of the differences


STATISTICS = {
    "adev": Statistic("Allan deviation", overlapping=False, modified=False),  # SP 1065 eq. 7
    "oadev": Statistic("overlapping Allan deviation", overlapping=True, modified=False),  # eq. 11
    "mdev": Statistic("modified Allan deviation", overlapping=True, modified=True),  # eq. 14
    "tdev": Statistic("time deviation", overlapping=True, modified=True, is_time=True),  # eq. 15
    "hdev": Statistic("Hadamard deviation", overlapping=False, modified=False, order=3),
    "ohdev": Statistic("overlapping Hadamard deviation", overlapping=True, modified=False, order=3),
    "totdev": Statistic("total deviation", overlapping=True, modified=False),
    "mtie": Statistic("maximum time interval error", overlapping=True, modified=False, is_time=True, order=1),
}
_TOTAL, _MTIE = STATISTICS["totdev"], STATISTICS["mtie"]
_MOST_MISSING = 0.25  # of frequency samples, for the limits of MDEV and TDEV from partial sums


@dataclass(frozen=True)
class StabilityPoint:
    """A deviation at one tau, from `n` terms, with confidence limits for the noise `alpha`. MTIE has neither.

    Where the noise type cannot be told, `alpha` is None and the limits enclose those of every possible type.
    A point with an `alpha` but no limits has too many gaps for them.
    """

    tau_s: float
    value: float
    low: float | None
    high: float | None
    n: int
    alpha: int | None  # S_y(f) ~ f^alpha: 2 is white phase noise, 0 white frequency noise

    @property
    def bar(self) -> tuple[float, float]:
        """Returns the ends of its bar on a logarithmic axis, which cannot show a lower limit of 0."""
        if self.low is None or self.high is None:
            return self.value, self.value
        return min(max(self.low, self.value / 10), self.value), max(self.high, self.value)


def deviation(
    samples: ArrayLike,
    stat: str,
    *,
    tau0_s: float = 1.0,
    frequency: bool = False,
    taus_s: Iterable[float] | None = None,
    confidence: float = ONE_SIGMA,
) -> list[StabilityPoint]:
    """Returns one of `STATISTICS` for evenly spaced phase or frequency samples, by default at octave taus.

    NaN is a gap.
    """
    statistic = _statistic_named(stat)
    values = np.asarray(samples, dtype=np.float64)
    _check(values, tau0_s, confidence)
    first, last = np.flatnonzero(~np.isnan(values))[[0, -1]].tolist()
    values = values[first : last + 1]
    if statistic is _MTIE:
        points = _mtie_points(values, tau0_s, frequency, taus_s)
    else:
        points = _deviation_points(values, statistic, tau0_s, frequency, taus_s, confidence)
    if not points:
        raise InputError(f"The series is too short, or has too many gaps, for the {statistic.title} at these taus.")
    return points


def _mtie_points(
    values: Floats, tau0_s: float, frequency: bool, taus_s: Iterable[float] | None
) -> list[StabilityPoint]:
    """Returns the MTIE at each tau that has a window. The mean stays in, since a frequency offset is a time error."""
    phase, breaks = _phase_of(values * tau0_s) if frequency else (values, None)
    factors = _octaves(len(phase), _MTIE) if taus_s is None else _factors(taus_s, tau0_s)
    points = []
    for m in factors:
        if m >= len(phase):
            break
        value, windows = largest_range(phase, m, breaks)
        if windows:
            points.append(StabilityPoint(tau_s=m * tau0_s, value=value, low=None, high=None, n=windows, alpha=None))
    return points


def _deviation_points(
    values: Floats,
    statistic: Statistic,
    tau0_s: float,
    frequency: bool,
    taus_s: Iterable[float] | None,
    confidence: float,
) -> list[StabilityPoint]:
    """Returns the deviation and its limits at each tau that has enough terms."""
    centred = values - np.nanmean(values)  # to keep the digits
    phase, breaks = _phase_of(centred * tau0_s) if frequency else (centred, None)
    steps = None if breaks is None else centred * tau0_s
    factors = _octaves(len(phase), statistic) if taus_s is None else _factors(taus_s, tau0_s)
    evidence = noise_evidence(centred, frequency)
    # Partial sums of partial sums then keep more of the gaps' variance than their excess says.
    excess_is_too_low = frequency and statistic.modified and np.isnan(values).mean() > _MOST_MISSING
    points = []
    for m, terms in _terms(phase, steps, factors, statistic):
        squares = _squares_of(terms)
        if squares is None:
            continue
        alphas = evidence.possible_types(m)
        point = _point(squares, m, tau0_s, alphas, statistic, frequency, confidence)
        if excess_is_too_low and squares.excess > 0:
            point = replace(point, low=None, high=None, alpha=alphas[0])
        points.append(point)
    return points


@dataclass(frozen=True, eq=False)
class _Squares:
    """The squared terms at one tau."""

    total: float
    excess: float  # the part of the total that gaps within the terms have added
    places: int  # how many terms there would be without gaps
    present: Flags | None  # None where all are

    @property
    def n(self) -> int:
        """Returns how many terms there are."""
        return self.places if self.present is None else int(np.count_nonzero(self.present))


def _squares_of(terms: Terms) -> _Squares | None:
    """Returns the squared terms, or None if there are too few or nothing is left of them but the excess."""
    values = terms.values
    present = None
    total = float(np.einsum("i,i", values, values))
    if math.isnan(total):
        present = ~np.isnan(values)
        total = float(np.einsum("i,i", values[present], values[present]))
    excess = 0.0 if terms.excess is None else float(np.nansum(terms.excess))
    squares = _Squares(total, excess, len(values), present)
    if squares.n < 2 or (excess > 0 and total <= excess):
        return None
    return squares


def _point(
    squares: _Squares,
    m: int,
    tau0_s: float,
    alphas: tuple[int, ...],
    statistic: Statistic,
    frequency: bool,
    confidence: float,
) -> StabilityPoint:
    """Returns the deviation at one tau, with limits that enclose those of each of these noise types."""
    divisor = math.sqrt(squares.n * math.comb(2 * statistic.order - 2, statistic.order - 1))
    divisor *= math.sqrt(3) if statistic.is_time else m * tau0_s
    if statistic.modified:
        divisor *= m
    value = math.sqrt(squares.total - squares.excess) / divisor
    lows, highs = zip(*(_limits(squares, alpha, m, statistic, frequency, confidence) for alpha in alphas), strict=True)
    alpha = alphas[0] if len(alphas) == 1 else None
    low, high = math.sqrt(min(lows)) / divisor, math.sqrt(max(highs)) / divisor
    return StabilityPoint(tau_s=m * tau0_s, value=value, low=low, high=high, n=squares.n, alpha=alpha)


def _limits(
    squares: _Squares, alpha: int, m: int, statistic: Statistic, frequency: bool, confidence: float
) -> tuple[float, float]:
    """Returns the limits of the total less the excess, for one noise type."""
    scatter = _scatter(squares, alpha, m, statistic)
    if squares.excess > 0:
        # Samples that are missing here and there act like white noise in the quantity that was sampled.
        of_excess = _scatter(squares, 0 if frequency else 2, m, statistic)
        low, high = limits_less_excess(squares.total, scatter, squares.excess, of_excess, confidence)
    else:
        low, high = variance_limits(squares.total, scatter, confidence)
    bias = total_bias(alpha, m, squares.places) if statistic is _TOTAL else 1.0
    return low / bias, high / bias


def _scatter(squares: _Squares, alpha: int, m: int, statistic: Statistic) -> Scatter:
    if statistic is _TOTAL:
        return total_scatter(alpha, m, squares.places, squares.present)
    return scatter_of(
        alpha, m, squares.places, statistic.overlapping, statistic.modified, statistic.order, squares.present
    )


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


def _octaves(length: int, statistic: Statistic) -> list[int]:
    """Returns the factors 1, 2, 4 and so on. MTIE also gets those of windows of 2, 4, 8 samples, as in Stable32."""
    if statistic is _MTIE:
        return sorted({2**power - less for power in range(length.bit_length()) for less in (0, 1)} - {0})
    return [2**power for power in range((length // 2).bit_length())]


def _factors(taus_s: Iterable[float], tau0_s: float) -> list[int]:
    factors = set()
    for tau_s in taus_s:
        m = round(tau_s / tau0_s) if math.isfinite(tau_s) else 0
        if m < 1 or not math.isclose(m * tau0_s, tau_s, rel_tol=1e-4):
            raise InputError(f"The tau {tau_s:g} s is not a whole multiple of tau0, {tau0_s:g} s.")
        factors.add(m)
    return sorted(factors)


def _phase_of(steps: Floats) -> tuple[Floats, Integers | None]:
    """Returns the phase, and for a series with gaps the count of gaps before each sample: phase is lost across one."""
    missing = np.isnan(steps)
    breaks = np.concatenate([[0], np.cumsum(missing)]) if missing.any() else None
    return np.concatenate([[0.0], np.cumsum(np.where(missing, 0.0, steps))]), breaks


def _terms(
    phase: Floats, steps: Floats | None, factors: list[int], statistic: Statistic
) -> Iterator[tuple[int, Terms]]:
    """Yields each factor m with its terms, while the series is long enough. Frequency data with gaps give `steps`."""
    order, modified = statistic.order, statistic.modified
    has_gaps = bool(np.isnan(phase).any())
    summed = phase  # over `summed_m` neighbours
    summed_m = 1
    for m in factors:
        reach = order * m + m - 1 if modified else order * m
        if reach >= len(phase):
            return
        mirrored = m - 1 if statistic is _TOTAL else 0  # at both ends
        every = slice(None, None, 1 if statistic.overlapping else m)
        if steps is not None:
            terms = of_frequency_with_gaps(np.pad(steps, mirrored, "symmetric"), m, order, modified)
        elif has_gaps or mirrored:
            terms = of_phase_with_gaps(np.pad(phase, mirrored, "reflect", reflect_type="odd"), m, order, modified)
        else:
            if modified and m != summed_m:
                summed = summed[:-summed_m] + summed[summed_m:] if m == 2 * summed_m else moving_sums(phase, m)
                summed_m = m
            yield m, Terms(differenced(summed[every], m if statistic.overlapping else 1, order))
            continue
        yield m, Terms(terms.values[every], None if terms.excess is None else terms.excess[every])
