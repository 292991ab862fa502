"""How often the 68.3 % limits hold the true deviation, with 10 % of the samples missing. The noise is simulated.

python -m benchmarks.gaps
"""

import numpy as np

from processing.arrays import Floats
from processing.stability.deviations import deviation
from processing.stability.noise import NOISE_NAMES

TAUS_S = (1, 4, 16)


def power_law_phase(alpha: int, count: int, seed: int = 0) -> Floats:
    white = np.random.default_rng(seed).normal(size=2 * count)
    steps = np.arange(1, 2 * count)
    response = np.concatenate([[1], np.cumprod((steps - 1 + (2 - alpha) / 2) / steps)])  # Kasdin's filter
    return np.fft.irfft(np.fft.rfft(white, 4 * count) * np.fft.rfft(response, 4 * count))[count : 2 * count]


def covered_shares(stat: str, alpha: int, runs: int, missing: float = 0.1, frequency: bool = False) -> Floats:
    """By tau. The truth is the mean variance of the same series without gaps."""
    whole, limits = [], []
    for seed in range(runs):
        phase = power_law_phase(alpha, 2048, seed)
        whole.append([point.value**2 for point in deviation(phase, stat, taus_s=TAUS_S)])
        samples = np.diff(phase) if frequency else phase
        samples[np.random.default_rng([seed, 1]).random(len(samples)) < missing] = np.nan
        found = {
            point.tau_s: (point.low, point.high)
            for point in deviation(samples, stat, taus_s=TAUS_S, frequency=frequency)
        }
        limits.append([found.get(tau_s, (np.nan, np.nan)) for tau_s in TAUS_S])
    truth, (low, high) = np.sqrt(np.mean(whole, axis=0)), np.moveaxis(np.array(limits), 2, 0)
    return np.sum((low <= truth) & (truth <= high), axis=0) / np.isfinite(low).sum(axis=0)


if __name__ == "__main__":
    for kind, options in (("phase", {}), ("phase, no gaps", {"missing": 0}), ("frequency", {"frequency": True})):
        for name in ("adev", "oadev", "mdev", "hdev", "ohdev", "totdev"):
            shares = (
                f"{noise} " + "/".join(f"{100 * share:.0f}" for share in covered_shares(name, alpha, 300, **options))
                for alpha, noise in NOISE_NAMES.items()
            )
            print(f"{kind:<15} {name:<7}", ", ".join(shares))
