"""How often the 68.3 % limits hold the true deviation, for every statistic, noise type and octave tau.

    python -m benchmarks.limits

The noise is simulated. A cell is one statistic, noise type and tau. It counts if at least half the runs show limits.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.numerics.arrays import Floats
from processing.stability.deviations import STATISTICS, StabilityPoint, deviation
from processing.stability.noise import NOISE_NAMES
from processing.stability.power_law import expected_square, power_law_phase

DEVIATIONS = ("adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "totdev")
LEAST_SHARE, MOST_SHARE = 0.58, 0.78


@dataclass(frozen=True)
class Case:
    length: int
    runs: int
    missing: float = 0.0  # the share of the samples, chosen at random
    frequency: bool = False


CASES = (
    Case(64, 1000),
    Case(1100, 600),
    Case(10_000, 300),
    Case(512, 300, missing=0.1),
    Case(512, 300, missing=0.5),
    Case(512, 300, missing=0.1, frequency=True),
    Case(512, 300, missing=0.4, frequency=True),
)


def simulated_phases(case: Case, alpha: int) -> Floats:
    """One run a row. The seed 0 is left to the noise identification, which simulates with it."""
    length = case.length + 1 if case.frequency else case.length
    return np.array([power_law_phase(alpha, length, seed) for seed in range(1, case.runs + 1)])


def true_deviation(stat: str, alpha: int, m: int, phases: Floats) -> float:
    """The root of the expected variance at tau0 = 1 s. For TOTDEV that is the mean over the runs, without gaps."""
    if stat == "totdev":
        mirrored = np.pad(phases, ((0, 0), (m - 1, m - 1)), "reflect", reflect_type="odd")
        differences = mirrored[:, 2 * m :] - 2 * mirrored[:, m:-m] + mirrored[:, : -2 * m]
        return math.sqrt(np.mean(differences**2) / 2) / m
    statistic = STATISTICS[stat]
    square = expected_square(alpha, m, statistic.order, statistic.modified) / {2: 2, 3: 6}[statistic.order]
    if statistic.modified:
        square /= m**2
    return math.sqrt(square / 3) if statistic.is_time else math.sqrt(square) / m


def covered_shares(
    case: Case, stat: str, alpha: int, phases: Floats, taus_s: Iterable[float] | None = None
) -> dict[int, float]:
    """By averaging factor: the share of the limits shown that hold the truth."""
    limits = defaultdict(list)
    for run, phase in enumerate(phases):
        for point in _points(case, stat, phase, run, taus_s):
            if point.low is not None and point.high is not None:
                limits[round(point.tau_s)].append((point.low, point.high))
    shares = {}
    for m, pairs in sorted(limits.items()):
        if len(pairs) >= len(phases) / 2:
            truth = true_deviation(stat, alpha, m, phases)
            shares[m] = float(np.mean([low <= truth <= high for low, high in pairs]))
    return shares


def _points(case: Case, stat: str, phase: Floats, run: int, taus_s: Iterable[float] | None) -> list[StabilityPoint]:
    samples = np.diff(phase) if case.frequency else phase.copy()
    samples[np.random.default_rng([run, 1]).random(len(samples)) < case.missing] = np.nan
    try:
        return deviation(samples, stat, frequency=case.frequency, taus_s=taus_s)
    except InputError:  # too many gaps for this statistic
        return []


def report(case: Case) -> None:
    cells = []
    for alpha, noise in NOISE_NAMES.items():
        phases = simulated_phases(case, alpha)
        for stat in DEVIATIONS:
            shares = covered_shares(case, stat, alpha, phases)
            cells += [(share, f"{stat} of {noise} at {m} tau0") for m, share in shares.items()]
    cells.sort()
    outside = [cell for cell in cells if not LEAST_SHARE <= cell[0] <= MOST_SHARE]
    kind = "frequency" if case.frequency else "phase"
    print(f"{case.length} {kind} samples, {case.missing:.0%} missing, {case.runs} runs")
    print(f"  {len(outside)} of {len(cells)} cells are outside {LEAST_SHARE:.0%} to {MOST_SHARE:.0%}. The worst:")
    for share, name in sorted({*cells[:2], *outside, *cells[-2:]}):
        print(f"  {share:.1%} {name}", flush=True)


if __name__ == "__main__":
    for one in CASES:
        report(one)
