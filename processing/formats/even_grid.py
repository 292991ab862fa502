"""Putting a series with time tags on an even grid, as the deviations need it."""

import math
from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.formats.series import Series

_FIFTH_DECIMAL_S = 0.864
_MOST_GRID_POINTS = 50_000_000


def evenly_spaced(series: Series, tau0_s: float | None = None) -> tuple[Floats, float, list[str]]:
    """The samples on an even grid with NaN in its gaps, the grid's spacing, and what was assumed."""
    if series.elapsed_s is None or len(series.values) < 2:
        if tau0_s is None:
            return series.values, 1.0, ["The file has no time tags and no tau0 is given: 1 s is assumed."]
        return series.values, tau0_s, []
    steps_s = np.diff(series.elapsed_s)
    if (whole_s := _behind_rounded_mjds_s(steps_s)) and series.start_mjd and tau0_s in (None, whole_s):
        places = np.round(
            series.elapsed_s / whole_s - np.angle(np.exp(2j * np.pi * series.elapsed_s / whole_s).mean()) / (2 * np.pi)
        )
        if (np.diff(places) >= 1).all() and places[-1] < _MOST_GRID_POINTS:
            return evenly_spaced(replace(series, elapsed_s=whole_s * (places - places[0]), start_mjd=None), whole_s)
    typical_s = float(np.mean(steps_s[steps_s < 1.5 * np.percentile(steps_s, 25)]))
    places = np.concatenate([[0], np.cumsum(np.round(steps_s / typical_s))])
    spacing_s = float(series.elapsed_s[-1] / places[-1])
    warnings = []
    if is_irregular := bool(
        (np.diff(places) < 1).any() or np.median(np.abs(steps_s / typical_s - np.diff(places))) > 0.2
    ):
        spacing_s = float(np.median(steps_s))
        places = np.round(series.elapsed_s / spacing_s)
    if places[-1] > _MOST_GRID_POINTS:
        raise InputError("Its time tags are too uneven for a deviation.", remedy="Check them.", file=series.name)
    if np.abs(series.elapsed_s - places * spacing_s).max() > 0.25 * spacing_s:
        rule = "each sample goes to the nearest multiple" if is_irregular else "each step is rounded to a multiple"
        warnings.append(f"The time tags are uneven: {rule} of {spacing_s:.4g} s.")
    elif abs(spacing_s - round(spacing_s)) * places[-1] < 0.25 * spacing_s:
        spacing_s = round(spacing_s) or spacing_s  # MJDs are printed with too few digits to give it exactly
    is_index = spacing_s == 1 and not np.any(series.elapsed_s % 1)
    if tau0_s is not None and not is_index and not math.isclose(tau0_s, spacing_s, rel_tol=0.02):
        raise InputError(f"Its time tags are {spacing_s:.6g} s apart, not the given {tau0_s:g} s.", file=series.name)
    return _gridded(series, places.astype(np.int64), spacing_s), tau0_s or float(spacing_s), warnings


def _behind_rounded_mjds_s(steps_s: Floats) -> float | None:
    """MJDs to five decimals, which are 0.864 s apart, make 1 s or 2 s look like a shorter spacing with gaps."""
    counts = steps_s / _FIFTH_DECIMAL_S
    if len(counts) < 20 or np.abs(counts - np.round(counts)).max() > 0.01:
        return None
    mean_s = float(np.mean(steps_s[counts < counts.min() + 1.5]))
    return float(round(mean_s)) if mean_s < 2.5 and abs(mean_s - round(mean_s)) < 0.03 else None


def _gridded(series: Series, places: Integers, spacing_s: float) -> Floats:
    """Samples that share a place are averaged. They move there along the series' slope, if that makes it smoother:
    else a frequency offset would turn uneven tags into noise. Tags that are merely rounded make it rougher.
    """
    assert series.elapsed_s is not None
    known = np.isfinite(series.values)
    values, elapsed_s, places, size = series.values[known], series.elapsed_s[known], places[known], int(places[-1]) + 1
    counts = np.bincount(places, minlength=size)
    grid, early_s = (
        np.bincount(places, own, size) / np.where(counts, counts, np.nan)
        for own in (values, places * spacing_s - elapsed_s)
    )
    if len(values) < 4 or not np.nanmax(np.abs(early_s)) > 1e-6 * spacing_s:
        return grid
    moved = grid + np.polyfit(elapsed_s, values - values[0], 1)[0] * early_s
    return moved if np.nansum(np.diff(moved, 2) ** 2) < 0.5 * np.nansum(np.diff(grid, 2) ** 2) else grid


def on_a_grid(elapsed_s: Floats, values: Floats) -> tuple[Floats, float]:
    """As `evenly_spaced`, for a series that Linkcal has computed."""
    digits = 2 if len(values) < 2 or np.diff(elapsed_s).min() > 0.5 else 5  # an MJD holds about 1 µs
    elapsed_s, firsts = np.unique(np.round(elapsed_s - elapsed_s[:1].sum(), digits), return_index=True)
    samples, tau0_s, _ = evenly_spaced(Series("", values[firsts], elapsed_s, ()))
    return samples, tau0_s
