"""Which power-law noise dominates at a tau: alpha in S_y(f) ~ f^alpha.

The types differ in how a variance changes with tau, and in the ratio of the modified to the plain variance, which is
R(n) of NIST SP 1065. Both are used at once. At each octave m the plain and the modified Hadamard variance V are
measured; a frequency drift changes neither. Each type predicts them as E, up to one common level h:

    misfit(alpha) = min over h of  sum (nu / 2) (ln V - ln E(alpha) - ln h)^2

Here nu is about the number of degrees of freedom of V. The sum starts with the octaves m and 2 m. It takes in shorter
ones, and at last longer ones, until one type fits far better than all others. So a long tau, which has few terms,
keeps the type of the shorter taus unless its own terms contradict that.

For this purpose alone, short gaps are bridged by straight lines. What that does to E is found from simulated noise
with the same gaps and a fixed seed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from processing.numerics.arrays import Flags, Floats, Integers
from processing.stability.power_law import expected_square, power_law_phase

NOISE_NAMES = {2: "white PM", 1: "flicker PM", 0: "white FM", -1: "flicker FM", -2: "random-walk FM"}
_ALPHAS = tuple(NOISE_NAMES)
_DECISIVE_MISFIT = 12.0  # by this much the second type must be worse, for no more octaves to be taken in
_POSSIBLE_MISFIT = 1.5  # with all octaves taken in, a type that is worse by less is still possible
_LEAST_TERMS_PER_TAU = 2  # an octave needs 2 m terms
_MOST_TERMS = 4096  # more would change the answer by little and the run time by much
_SUMS_PER_TAU = 4
_ALWAYS_BRIDGED = 6  # samples in a gap
_SIMULATED_SAMPLES = 8192


@dataclass(frozen=True, eq=False)
class NoiseEvidence:
    """What a series says of its noise. The first axis of each array is the octave."""

    factors: Integers  # m, rising
    weights: Floats  # nu / 2
    log_ratios: Floats  # ln V - ln E, by octave, noise type, and plain or modified

    def possible_types(self, m: int) -> tuple[int, ...]:
        """Returns the alphas that may hold at the factor m, the likeliest first. If the data tell, there is one."""
        count = len(self.factors)
        if count == 0:
            return _ALPHAS
        first = max(int(np.searchsorted(self.factors, m, side="right")) - 1, 0)
        end = min(first + 2, count)
        excess = self._excess_misfits(first, end)
        while np.count_nonzero(excess < _DECISIVE_MISFIT) > 1 and end - first < count:
            if first > 0:
                first -= 1
            else:
                end += 1
            excess = self._excess_misfits(first, end)
        return tuple(_ALPHAS[index] for index in np.argsort(excess) if excess[index] < _POSSIBLE_MISFIT)

    def _excess_misfits(self, first: int, end: int) -> Floats:
        """Returns each type's misfit less that of the best one, in these octaves."""
        weights, log_ratios = self.weights[first:end], self.log_ratios[first:end]
        log_levels = (weights @ log_ratios.sum(axis=2)) / (2 * weights.sum())
        misfits = weights @ ((log_ratios - log_levels[:, None]) ** 2).sum(axis=2)
        return np.asarray(misfits - misfits.min())


def noise_evidence(samples: Floats, frequency: bool = False) -> NoiseEvidence:
    """Returns what evenly spaced phase or frequency samples say of their noise. NaN is a gap."""
    known = ~np.isnan(samples)
    ends = np.flatnonzero(known)[[0, -1]] if not known.all() else (0, len(known) - 1)
    samples, known = samples[ends[0] : ends[1] + 1], known[ends[0] : ends[1] + 1]
    has_gaps = not known.all()
    if has_gaps:
        samples = _bridged(_without_drift(samples, known, frequency), known)
    phase = _as_phase(samples, frequency)
    starts = _usable_starts(known, frequency)
    factors = np.array(list(starts), dtype=np.int64)
    if not starts:
        return NoiseEvidence(factors, np.empty(0), np.empty(0))

    measured = _mean_squares(phase, starts)
    expected = np.array([_expected_squares(m) for m in starts])
    if has_gaps:
        expected = expected * _effect_of_bridging(known, frequency, starts)
    weights = np.array([(0.4 * usable.sum() / m + 0.5) * known.mean() for m, usable in starts.items()])
    weights[factors == 1] /= 2  # there the plain and the modified variance are the same
    varies = (measured > 0).all(axis=1) & (expected > 0).all(axis=(1, 2))
    return NoiseEvidence(factors[varies], weights[varies], np.log(measured[varies, None, :] / expected[varies]))


@cache
def _expected_squares(m: int) -> list[list[float]]:
    return [[expected_square(alpha, m, 3, modified) for modified in (False, True)] for alpha in _ALPHAS]


def _as_phase(samples: Floats, frequency: bool) -> Floats:
    """Returns the phase along the last axis, in units of tau0 for frequency samples. The length stays the same."""
    return np.cumsum(samples, axis=-1) if frequency else samples


def _usable_starts(known: Flags, frequency: bool) -> dict[int, Flags]:
    """Marks, for each octave m with enough terms, the spans of 4 m samples that touch no gap too long to bridge."""
    gap_lengths = None
    if not known.all():
        known_before = np.cumsum(known)
        gap_lengths = np.where(known, 0, np.bincount(known_before)[known_before] - 1)
    starts = {}
    for power in range((len(known) // 4).bit_length()):
        m = 2**power
        if gap_lengths is None:
            usable = np.ones(len(known) - 4 * m + 1, dtype=bool)
        else:
            longest = max(_ALWAYS_BRIDGED, m // 8 if frequency else m)  # an error in frequency adds up over the gap
            unbridged = np.concatenate([[0], np.cumsum(gap_lengths > longest)])
            usable = unbridged[4 * m :] == unbridged[: -4 * m]
        if np.count_nonzero(usable) >= max(_LEAST_TERMS_PER_TAU * m, 4):
            starts[m] = usable
    return starts


def _mean_squares(phase: Floats, starts: dict[int, Flags]) -> Floats:
    """Returns the mean squares of the third differences of the phase and of its sums.

    They are by octave, by series if there are several, and plain or modified.
    """
    squares = []
    for m, sums, stride in _octave_sums(phase, max(starts)):
        if m in starts:
            plain = _mean_third_difference(phase, m, starts[m])
            modified = _mean_third_difference(sums, m // stride, starts[m][::stride])
            squares.append(np.stack([plain, modified], axis=-1))
    return np.array(squares)


def _octave_sums(phase: Floats, last_m: int) -> Iterator[tuple[int, Floats, int]]:
    """Yields m, the sums of m neighbours along the last axis, and how many samples lie from one sum to the next."""
    m = 1
    sums = phase
    stride = 1
    while m <= last_m:
        yield m, sums, stride
        lag = m // stride
        thinning = 2 if lag == _SUMS_PER_TAU else 1
        sums = sums[..., :-lag:thinning] + sums[..., lag::thinning]
        stride *= thinning
        m *= 2


def _mean_third_difference(values: Floats, lag: int, usable: Flags) -> Floats:
    """Returns the mean square along the last axis, from at most about `_MOST_TERMS` evenly chosen terms."""
    step = max(int(np.count_nonzero(usable)) // _MOST_TERMS, 1)
    a, b, c, d = (values[..., shift * lag : shift * lag + len(usable) : step] for shift in range(4))
    chosen = usable[::step]
    return np.asarray((d - a - 3 * (c - b)) ** 2 @ chosen / max(int(chosen.sum()), 1))


def _without_drift(samples: Floats, known: Flags, frequency: bool) -> Floats:
    """Returns the samples less their drift, which a straight line across a gap would turn into noise."""
    powers = np.vander(np.linspace(-1, 1, len(samples)), 2 if frequency else 3)
    coefficients = np.linalg.lstsq(powers[known], samples[known], rcond=None)[0]
    return np.asarray(samples - powers @ coefficients)


def _bridged(samples: Floats, known: Flags) -> Floats:
    """Returns the samples with straight lines across their gaps, along the last axis.

    The first and the last sample must be known.
    """
    places, missing = np.flatnonzero(known), np.flatnonzero(~known)
    following = np.searchsorted(places, missing)
    before, after = places[following - 1], places[following]
    share = (missing - before) / (after - before)
    bridged = samples.copy()
    bridged[..., missing] = (1 - share) * samples[..., before] + share * samples[..., after]
    return bridged


def _effect_of_bridging(known: Flags, frequency: bool, starts: dict[int, Flags]) -> Floats:
    """Returns the factor by which bridging changes each variance: by octave, noise type, and plain or modified."""
    length = len(known)
    noise = _short_simulation() if length <= _SIMULATED_SAMPLES else _simulation(length)
    if frequency:
        noise = np.diff(noise)
    runs = noise.shape[1] // length
    whole = noise[:, : runs * length].reshape(len(_ALPHAS), runs, length)
    with_gaps = _mean_squares(_as_phase(_bridged(whole, known), frequency), starts)
    without_gaps = _mean_squares(_as_phase(whole, frequency), starts)
    return np.asarray(with_gaps.mean(axis=2) / without_gaps.mean(axis=2))


@cache
def _short_simulation() -> Floats:
    return _simulation(_SIMULATED_SAMPLES)


def _simulation(length: int) -> Floats:
    """Returns more than `length` phase samples of each noise type. A power of two keeps the transform fast."""
    return np.array([power_law_phase(alpha, 2 ** length.bit_length())[: length + 1] for alpha in _ALPHAS])
