"""delta t0 from a time-interval counter's readings (Feldmann 2011, sections 6.4 and 6.6).

With r the readings, each reduced by whole seconds to within 0.5 s of zero, and t their times,

    delta t0 = mean(r),    jitter = SD(r),    rate = the slope of a straight line through r(t)

A reading is left out if it is over 10 robust sigmas, and over 2 ns, from the median.
"""

from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats.series.reader import Series
from processing.formats.series.units import in_ns
from processing.numerics.arrays import Flags, Floats
from processing.numerics.robust import robust_sigma
from processing.wording import counted

_SECOND_NS = 1e9
_FEWEST_READINGS = 3
_LARGEST_JITTER_NS = 100.0
_WILD_SIGMAS = 10
_NEVER_WILD_NS = 2.0
_HARMLESS_DRIFT_NS = 0.1


@dataclass(frozen=True)
class Readings:
    """The summary of a counter's readings, each of which is the time of the stop pulse less that of the start pulse."""

    readings: int
    mean_ns: float
    jitter_ns: float  # SD about the mean
    rate_ps_s: float
    warnings: tuple[str, ...]


def evaluate_readings(series: Series, unit: str) -> Readings:
    """Returns the mean, jitter and rate of the readings. Without time tags they are taken to be 1 s apart."""
    values_ns = in_ns(series, unit)
    warnings = list(series.warnings)
    seconds = np.arange(len(values_ns)) if series.elapsed_s is None else series.elapsed_s
    possible = _within_a_second(values_ns, unit, series.name)

    # Where the stop pulse comes first, the counter waits for the next one and reads nearly 1 s.
    whole_seconds = np.round(values_ns / _SECOND_NS)
    values_ns = values_ns - _SECOND_NS * whole_seconds
    wrapped = int(np.sum(possible & (whole_seconds != 0)))
    if wrapped:
        warnings.append(
            f"{counted(wrapped, 'reading')} near 1 s: the stop pulse came first, so the interval is negative."
        )

    stray_ns = values_ns - np.median(values_ns[possible])
    limit_ns = max(_WILD_SIGMAS * robust_sigma(stray_ns[possible]), _NEVER_WILD_NS)
    good = possible & (np.abs(stray_ns) <= limit_ns)
    wild = int(np.sum(~good & np.isfinite(values_ns)))
    if wild:
        warnings.append(f"Left out {counted(wild, 'reading')} far from the rest.")
    jitter_ns = float(values_ns[good].std(ddof=1))
    if jitter_ns > _LARGEST_JITTER_NS or wild > len(values_ns) / 5:
        cause = f"In {unit}, the readings scatter by {values_ns[possible].std():.3g} ns, which is not one interval."
        raise InputError(cause, remedy="Check the unit and the column.", file=series.name)

    rate_ps_s = 1000 * float(np.polyfit(seconds[good], stray_ns[good], 1)[0])
    drift_ns = rate_ps_s * np.ptp(seconds[good]) / 1000
    if abs(drift_ns) > max(_HARMLESS_DRIFT_NS, 2 * jitter_ns):
        warnings.append(
            f"The readings drift by {drift_ns:+.2f} ns. "
            "Let the counter warm up, and check that both pulses are of one clock."
        )
    if 0 < np.abs(values_ns[good]).max() < 1e-3:
        raise InputError(f"In {unit}, every reading is below 1 ps.", remedy="Check the unit.", file=series.name)
    return Readings(
        readings=int(good.sum()),
        mean_ns=float(values_ns[good].mean()),
        jitter_ns=jitter_ns,
        rate_ps_s=rate_ps_s,
        warnings=tuple(warnings),
    )


def _within_a_second(values_ns: Floats, unit: str, file: str) -> Flags:
    """Tells which readings can be an interval between two 1 PPS pulses. Raises if too few can."""
    possible = np.abs(values_ns) < 1.001 * _SECOND_NS
    if possible.sum() < max(_FEWEST_READINGS, len(values_ns) / 2):
        cause = f"In {unit}, fewer than {max(_FEWEST_READINGS, len(values_ns) // 2)} readings are within 1 s."
        raise InputError(cause, remedy="Check the unit, and give 20 readings or more.", file=file)
    return possible
