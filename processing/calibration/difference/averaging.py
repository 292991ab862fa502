"""From a series of differences to a mean and its SD (Feldmann 2011, section 6.2.4).

With x the differences of N epochs, which are taken as evenly spaced by tau0,

    an outlier has |x - mean(x)| > 3 SD(x)
    the averaging time m tau0 is the octave at which TDEV is least, among those that leave 4 blocks
    SD = the standard deviation of the means of floor(N / m) blocks of m epochs

An averaging time of over half a day becomes one day if the data span four. Where gaps widen the mean spacing by over
5 %, the series is split at its largest gap, and the shorter of the two parts' averaging times holds.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.errors import InputError
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.timescales import DAY_S
from processing.stability.deviations import StabilityPoint, deviation
from processing.stability.quick_tdev import tdev_without_limits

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
    """How many epochs make one block, and the TDEVs from which that was chosen."""

    stretches: tuple[EvenStretch, ...]  # two where a gap split the series
    spacing_s: float
    block_epochs: int

    @property
    def averaging_s(self) -> float:
        """Returns the length of one block in s."""
        return self.block_epochs * self.spacing_s


def find_outliers(values_ns: Floats) -> tuple[Flags, bool]:
    """Returns which values lie beyond 3 SD, taken worst first up to 5 %, and whether that cap left some in."""
    outliers = np.zeros(len(values_ns), bool)
    while np.count_nonzero(~outliers) > 2:
        kept = np.flatnonzero(~outliers)
        kept_ns = values_ns[kept]
        distances_ns = np.abs(kept_ns - kept_ns.mean())
        if distances_ns.max() <= max(OUTLIER_SIGMAS * kept_ns.std(ddof=1), _ROUNDING_NS):
            break
        if outliers.sum() >= int(MOST_OUTLIERS * len(values_ns)):
            return outliers, True
        outliers[kept[distances_ns.argmax()]] = True
    return outliers, False


def choose_averaging(
    epochs_s: Integers, values_ns: Floats, nominal_spacing_s: float, with_tdev_limits: bool = True
) -> Averaging:
    """Returns the averaging that the TDEV suggests. The TDEV's confidence limits play no part in the choice."""
    parts = [slice(None)]
    if len(epochs_s) > 1 and _mean_spacing_s(epochs_s) > _GAP_TOLERANCE * nominal_spacing_s:
        after_gap = int(np.diff(epochs_s).argmax()) + 1
        parts = [slice(None, after_gap), slice(after_gap, None)]
    stretches = tuple(
        _stretch(epochs_s[part], values_ns[part], with_tdev_limits)
        for part in parts
        if len(epochs_s[part]) >= MIN_BLOCKS
    )
    if not stretches:
        return Averaging(stretches=(), spacing_s=nominal_spacing_s, block_epochs=1)
    shortest = min(stretches, key=lambda stretch: stretch.block_epochs * stretch.spacing_s)
    return Averaging(stretches=stretches, spacing_s=shortest.spacing_s, block_epochs=shortest.block_epochs)


def overridden(averaging: Averaging, averaging_s: float, epochs: int) -> Averaging:
    """Returns the averaging with the block size that is nearest to the averaging time which a person asks for."""
    most_epochs = epochs // 2
    if not 0 < averaging_s / averaging.spacing_s < most_epochs + 0.5:
        cause = f"An averaging time of {averaging_s:g} s leaves fewer than two blocks."
        raise InputError(cause, remedy=f"Choose one up to {most_epochs * averaging.spacing_s:.0f} s.")
    return replace(averaging, block_epochs=max(round(averaging_s / averaging.spacing_s), 1))


def block_means(values: Floats, block_epochs: int) -> Floats:
    """Returns the mean of each block of consecutive epochs. A last partial block is left out."""
    blocks = len(values) // block_epochs
    return values[: blocks * block_epochs].reshape(blocks, block_epochs).mean(axis=1)


def _mean_spacing_s(epochs_s: Integers) -> float:
    return float(epochs_s[-1] - epochs_s[0]) / (len(epochs_s) - 1)


def _stretch(epochs_s: Integers, values_ns: Floats, with_tdev_limits: bool) -> EvenStretch:
    spacing_s = _mean_spacing_s(epochs_s)
    if with_tdev_limits:
        tdev_ns = deviation(values_ns, "tdev", tau0_s=spacing_s)
    else:
        tdev_ns = tdev_without_limits(values_ns, spacing_s)
    return EvenStretch(
        start_mjd=float(epochs_s[0] / DAY_S),
        end_mjd=float(epochs_s[-1] / DAY_S),
        spacing_s=spacing_s,
        block_epochs=_best_block_epochs(tdev_ns, len(epochs_s), spacing_s),
        tdev_ns=tuple(tdev_ns),
    )


def _best_block_epochs(tdev_ns: list[StabilityPoint], epochs: int, spacing_s: float) -> int:
    candidates = [point for point in tdev_ns if epochs // round(point.tau_s / spacing_s) >= MIN_BLOCKS]
    if len(candidates) > 1 and candidates[-1].value < candidates[-2].value / 2:
        candidates.pop()  # the last point has few terms, so such a fall is chance
    best_s = min(candidates, key=lambda point: point.value).tau_s
    # The schedule starts a day's first track up to 16 min late, so four whole days span a little less than that.
    if best_s > DAY_S / 2 and (epochs + 1) * spacing_s >= MIN_BLOCKS * DAY_S:
        epochs_per_day = max(round(DAY_S / spacing_s), 1)
        return min(epochs_per_day, epochs // MIN_BLOCKS)
    return round(best_s / spacing_s)
