"""delta t0 from a time-interval counter's readings (thesis 6.4 and 6.6)."""

from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats.series.reader import Series
from processing.formats.series.units import in_ns
from processing.numerics.robust import robust_sigma
from processing.wording import counted

_SECOND_NS = 1e9
_FEWEST_READINGS = 3
_LARGEST_JITTER_NS = 100.0


@dataclass(frozen=True)
class Readings:
    """Stop less start pulse."""

    readings: int
    mean_ns: float
    jitter_ns: float  # SD about the mean
    rate_ps_s: float
    warnings: tuple[str, ...]


def evaluate_readings(series: Series, unit: str) -> Readings:
    """Without time tags they are taken to be 1 s apart."""
    values_ns, warnings = in_ns(series, unit), list(series.warnings)
    seconds = np.arange(len(values_ns)) if series.elapsed_s is None else series.elapsed_s
    possible = np.abs(values_ns) < 1.001 * _SECOND_NS
    if possible.sum() < max(_FEWEST_READINGS, len(values_ns) / 2):
        cause = f"In {unit}, fewer than {max(_FEWEST_READINGS, len(values_ns) // 2)} readings are within 1 s."
        raise InputError(cause, remedy="Check the unit, and give 20 readings or more.", file=series.name)
    # Where the stop pulse comes first, the counter waits for the next one and reads nearly 1 s.
    seconds_wrapped = np.round(values_ns / _SECOND_NS)
    values_ns = values_ns - _SECOND_NS * seconds_wrapped
    if wrapped := int(np.sum(possible & (seconds_wrapped != 0))):
        warnings.append(
            f"{counted(wrapped, 'reading')} near 1 s: the stop pulse came first, so the interval is negative."
        )
    stray_ns = values_ns - np.median(values_ns[possible])
    good = possible & (np.abs(stray_ns) <= max(10 * robust_sigma(stray_ns[possible]), 2.0))
    if wild := int(np.sum(~good & np.isfinite(values_ns))):
        warnings.append(f"Left out {counted(wild, 'reading')} far from the rest.")
    jitter_ns = float(values_ns[good].std(ddof=1))
    if jitter_ns > _LARGEST_JITTER_NS or wild > len(values_ns) / 5:
        cause = f"In {unit}, the readings scatter by {values_ns[possible].std():.3g} ns, which is not one interval."
        raise InputError(cause, remedy="Check the unit and the column.", file=series.name)
    rate_ps_s = 1000 * float(np.polyfit(seconds[good], stray_ns[good], 1)[0])
    if abs(change_ns := rate_ps_s * np.ptp(seconds[good]) / 1000) > max(0.1, 2 * jitter_ns):
        warnings.append(
            f"The readings drift by {change_ns:+.2f} ns. Let the counter warm up, and check that both pulses are of "
            "one clock."
        )
    if 0 < np.abs(values_ns[good]).max() < 1e-3:
        raise InputError(f"In {unit}, every reading is below 1 ps.", remedy="Check the unit.", file=series.name)
    return Readings(int(good.sum()), float(values_ns[good].mean()), jitter_ns, rate_ps_s, tuple(warnings))
