"""The differences that a deviation averages, for series with and without gaps. A missing sample is NaN."""

from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Floats

_ENOUGH_WHOLE = 0.25


@dataclass(frozen=True, eq=False)
class Terms:
    """The differences at one tau, with NaN where a gap leaves none."""

    values: Floats
    excess: Floats | None = None  # what each one's square has too much, for being made of only some of its samples


def differenced(values: Floats, lag: int, order: int) -> Floats:
    """Returns the differences of this order between values that are `lag` apart."""
    for _ in range(order):
        values = values[lag:] - values[:-lag]
    return values


def moving_sums(values: Floats, m: int) -> Floats:
    """Returns the sums of m neighbours. They are made by doubling, which keeps the digits that a cumsum would lose."""
    if m == 1:
        return values
    half = moving_sums(values, m // 2)
    even = half[: -(m // 2)] + half[m // 2 :]
    return even[:-1] + values[m - 1 :] if m % 2 else even


def sums_despite_gaps(values: Floats, m: int) -> Terms:
    """Returns the sums over m neighbours, scaled up from those that are there, if that is at least half.

    The mean of k out of m has the extra variance (1/k - 1/m) s^2, as for any sample from a finite population.
    """
    known = ~np.isnan(values)
    filled = np.where(known, values, 0.0)
    count, total, squares = (moving_sums(column, m) for column in (known.astype(np.float64), filled, filled**2))
    count = np.where(count >= max(m / 2, min(m, 2)), count, np.nan)
    spread = np.maximum(squares - total**2 / count, 0) / np.maximum(count - 1, 1)
    return Terms(m * total / count, m**2 * (1 / count - 1 / m) * spread)


def of_phase_with_gaps(phase: Floats, m: int, order: int, modified: bool) -> Terms:
    """Returns the terms at the factor m, from phase samples with gaps."""
    differences = differenced(phase, m, order)
    return sums_despite_gaps(differences, m) if modified else Terms(differences)


def of_frequency_with_gaps(steps: Floats, m: int, order: int, modified: bool) -> Terms:
    """Returns the terms at the factor m, from `steps` with gaps, which are frequencies times tau0.

    Phase is lost across a gap, so the steps are differenced first. A part of a sum says little under phase noise, so
    whole terms alone are used while there are enough.
    """
    whole = moving_sums(differenced(steps, m, order - 1), m)
    whole = moving_sums(whole, m) if modified else whole
    if np.isfinite(whole).mean() >= _ENOUGH_WHOLE:
        return Terms(whole)
    plain = sums_despite_gaps(differenced(steps, m, order - 1), m)
    if not modified:
        return plain
    assert plain.excess is not None
    summed = sums_despite_gaps(plain.values, m)
    excess = sums_despite_gaps(plain.excess, m).values
    assert summed.excess is not None
    return Terms(summed.values, summed.excess + excess * (2 * m**2 + 1) / (3 * m))
