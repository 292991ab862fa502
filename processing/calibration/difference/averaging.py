"""From a series of differences to a mean and its SD (Feldmann 2011, section 6.2.4)."""

from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.timescales import DAY_S
from processing.stability.deviations import StabilityPoint, deviation

OUTLIER_SIGMAS = 3.0
MOST_OUTLIERS = 0.05
MIN_BLOCKS = 4
_GAP_TOLERANCE = 1.05
_ROUNDING_NS = 1e-6  # below this, a deviation from the mean is the arithmetic's


@dataclass(frozen=True)
class EvenStretch:
    """Epochs taken as evenly spaced, and the block size that their TDEV suggests."""

    start_mjd: float
    end_mjd: float
    spacing_s: float
    block_epochs: int
    tdev_ns: tuple[StabilityPoint, ...]


@dataclass(frozen=True)
class Averaging:
    stretches: tuple[EvenStretch, ...]  # two where a gap split the series
    spacing_s: float
    block_epochs: int

    @property
    def averaging_s(self) -> float:
        return self.block_epochs * self.spacing_s


def find_outliers(values_ns: Floats) -> tuple[Flags, bool]:
    """Those beyond 3 SD, taken worst first up to 5 %; and whether that cap left some in."""
    outliers = np.zeros(len(values_ns), bool)
    while len(kept := np.flatnonzero(~outliers)) > 2:
        distances_ns = np.abs(values_ns[kept] - values_ns[kept].mean())
        if distances_ns.max() <= max(OUTLIER_SIGMAS * values_ns[kept].std(ddof=1), _ROUNDING_NS):
            break
        if outliers.sum() >= int(MOST_OUTLIERS * len(values_ns)):
            return outliers, True
        outliers[kept[distances_ns.argmax()]] = True
    return outliers, False


def choose_averaging(epochs_s: Integers, values_ns: Floats, nominal_spacing_s: float) -> Averaging:
    parts = [slice(None)]
    if len(epochs_s) > 1 and _mean_spacing_s(epochs_s) > _GAP_TOLERANCE * nominal_spacing_s:
        after_gap = int(np.diff(epochs_s).argmax()) + 1
        parts = [slice(None, after_gap), slice(after_gap, None)]
    stretches = [_stretch(epochs_s[part], values_ns[part]) for part in parts if len(epochs_s[part]) >= MIN_BLOCKS]
    if not stretches:
        return Averaging((), nominal_spacing_s, 1)
    shortest = min(stretches, key=lambda stretch: stretch.block_epochs * stretch.spacing_s)
    return Averaging(tuple(stretches), shortest.spacing_s, shortest.block_epochs)


def overridden(averaging: Averaging, averaging_s: float, epochs: int) -> Averaging:
    """With the block size nearest to a person's averaging time."""
    most_epochs = epochs // 2
    if not 0 < averaging_s / averaging.spacing_s < most_epochs + 0.5:
        cause = f"An averaging time of {averaging_s:g} s leaves fewer than two blocks."
        raise InputError(cause, remedy=f"Choose one up to {most_epochs * averaging.spacing_s:.0f} s.")
    return Averaging(averaging.stretches, averaging.spacing_s, max(round(averaging_s / averaging.spacing_s), 1))


def block_means(values: Floats, block_epochs: int) -> Floats:
    """Over consecutive epochs, without a last partial block."""
    return values[: len(values) // block_epochs * block_epochs].reshape(-1, block_epochs).mean(axis=1)


def _mean_spacing_s(epochs_s: Integers) -> float:
    return float(epochs_s[-1] - epochs_s[0]) / (len(epochs_s) - 1)


def _stretch(epochs_s: Integers, values_ns: Floats) -> EvenStretch:
    count, spacing_s = len(epochs_s), _mean_spacing_s(epochs_s)
    points = deviation(values_ns, "tdev", tau0_s=spacing_s)
    candidates = [point for point in points if count // round(point.tau_s / spacing_s) >= MIN_BLOCKS]
    if len(candidates) > 1 and candidates[-1].value < candidates[-2].value / 2:
        candidates.pop()
    best_s = min(candidates, key=lambda point: point.value).tau_s
    block_epochs = round(best_s / spacing_s)
    # The schedule starts a day's first track up to 16 min late, so four whole days span a little less than that.
    if best_s > DAY_S / 2 and (count + 1) * spacing_s >= MIN_BLOCKS * DAY_S:
        block_epochs = min(max(round(DAY_S / spacing_s), 1), count // MIN_BLOCKS)
    return EvenStretch(float(epochs_s[0] / DAY_S), float(epochs_s[-1] / DAY_S), spacing_s, block_epochs, tuple(points))
