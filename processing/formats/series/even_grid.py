"""Putting a series with time tags on an even grid, as the deviations need it.

Printed time tags are rounded to a resolution q, such as 0.864 s for an MJD with five decimals:

    t_i = t_0 + k_i tau0 + e_i,    with whole and rising k_i, and |e_i| <= q / 2

So a spacing tau0 fits n tags if their remainders after division by tau0 lie within a range of q. A wrong spacing does
that by chance with a probability of about (q / tau0)^(n - 1). Of the spacings that fit, the one is taken for which
this probability, times 10 for each of its significant digits, is least.

Tags that no spacing fits are uneven by more than their rounding. They are placed by their strongest period if they
are coarse, and otherwise by their usual step.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats.series.reader import Series
from processing.numerics.arrays import Floats, Integers
from processing.physics.timescales import DAY_S

_MOST_GRID_POINTS = 50_000_000
_MJD_RESOLUTIONS_S = tuple(DAY_S / 10**decimals for decimals in range(3, 10))
_DECIMAL_RESOLUTIONS_S = tuple(1 / 10**decimals for decimals in range(5))
_ARITHMETIC_S = 2e-6  # a floating-point MJD holds about 1 µs
_MOST_DIGITS = 4  # of a spacing that is searched for
_EXACT_SCORE = -3.0  # of a spacing that needs no rounding; a lower score is better, and 1 is a factor of 10
_CLEAR_LEAD = 2.0  # in score, over any other spacing
_UNLIKELY_CHANCE = -2.0  # as a decimal logarithm
_COARSE_STEP = 12  # in resolutions; from longer steps the spacing can be averaged
_COARSE_SPACING = 3  # in resolutions; a shorter spacing may fit tags that have nothing to do with it
_ENOUGH_TAGS = 30  # to tell a coarse spacing
_LEAST_SPACING = 1.1  # in resolutions; a shorter spacing fits nearly any tags
_CLEAR_PEAK = 20  # its power over that of random tags
_CLEAR_LINE = 7  # the same, at one period that is known beforehand
_MOST_TICKS = 2**18  # resolutions that go into the spectrum
_ASK_FOR_TAU0 = "Give tau0, or save the time tags with more digits."


@dataclass(frozen=True, eq=False)
class _Grid:
    places: Integers  # of the samples
    spacing_s: float
    warnings: tuple[str, ...] = ()


def evenly_spaced(series: Series, tau0_s: float | None = None) -> tuple[Floats, float, list[str]]:
    """Returns the samples on an even grid with NaN in its gaps, the grid's spacing in s, and what was assumed."""
    if series.elapsed_s is None or len(series.values) < 2:
        if tau0_s is None:
            return series.values, 1.0, ["The file has no time tags and no tau0 is given: 1 s is assumed."]
        return series.values, tau0_s, []
    elapsed_s = series.elapsed_s
    resolution_s = _resolution_s(elapsed_s)
    grid = None
    if resolution_s is not None and tau0_s is not None:
        grid = _given_grid(elapsed_s, resolution_s, tau0_s)
    if resolution_s is not None and grid is None:
        grid = _grid_behind_rounding(elapsed_s, resolution_s)
    if grid is None:
        grid = _grid_of_usual_step(elapsed_s, resolution_s)
    if grid.places[-1] > _MOST_GRID_POINTS:
        raise InputError("Its time tags are too uneven for a deviation.", remedy="Check them.", file=series.name)
    is_index = grid.spacing_s == 1 and not np.any(elapsed_s % 1)
    if tau0_s is not None and not is_index and not math.isclose(tau0_s, grid.spacing_s, rel_tol=0.02):
        cause = f"Its time tags are {grid.spacing_s:.6g} s apart, not the given {tau0_s:g} s."
        raise InputError(cause, file=series.name)
    return _gridded(series, grid.places, grid.spacing_s), tau0_s or grid.spacing_s, list(grid.warnings)


def _resolution_s(elapsed_s: Floats) -> float | None:
    """Returns the coarsest last digit, of MJDs or of seconds, with which these tags can have been printed."""
    steps_s = np.diff(elapsed_s)
    for resolution_s in sorted(_MJD_RESOLUTIONS_S + _DECIMAL_RESOLUTIONS_S, reverse=True):
        if steps_s.min() > resolution_s / 2 and _are_multiples(steps_s, resolution_s):
            return resolution_s
    return None


def _are_multiples(times_s: Floats, unit_s: float) -> bool:
    return bool(np.abs(times_s - unit_s * np.round(times_s / unit_s)).max() <= _ARITHMETIC_S)


def _short_step_s(elapsed_s: Floats) -> float:
    """Returns a step between neighbours on the grid. The very shortest one may be that of a stray sample."""
    return float(np.percentile(np.diff(elapsed_s), 10, method="lower"))


def _exact_spacing_s(elapsed_s: Floats, resolution_s: float) -> float | None:
    """Returns the short step, if all tags are multiples of it. The last digit of an MJD is no such spacing."""
    step_s = round(resolution_s * round(_short_step_s(elapsed_s) / resolution_s), 7)
    is_plausible = resolution_s in _DECIMAL_RESOLUTIONS_S or step_s % 1 == 0
    return step_s if is_plausible and _are_multiples(elapsed_s - elapsed_s[0], step_s) else None


def _given_grid(elapsed_s: Floats, resolution_s: float, tau0_s: float) -> _Grid | None:
    """Returns the grid of the given tau0, or None if that does not fit the tags or is a fraction of their spacing."""
    if not resolution_s - _ARITHMETIC_S <= tau0_s < math.inf or _short_step_s(elapsed_s) > 3 * tau0_s:
        return None
    places = _places(elapsed_s, resolution_s, tau0_s)
    if places is None:
        return _given_grid_with_scatter(elapsed_s, resolution_s, tau0_s)
    if np.gcd.reduce(places) > 1:
        return None
    exact_s = _exact_spacing_s(elapsed_s, resolution_s)
    if exact_s is None or np.array_equal(places, np.round(elapsed_s / exact_s)):
        return _Grid(places, tau0_s)
    if exact_s > resolution_s:
        return None
    if _log_chance(len(places), resolution_s, tau0_s) < _UNLIKELY_CHANCE:
        return _Grid(places, tau0_s)
    doubt = f"The time tags are taken as rounded multiples of {tau0_s:g} s. They also fit {exact_s:g} s with more gaps."
    return _Grid(places, tau0_s, (doubt,))


def _given_grid_with_scatter(elapsed_s: Floats, resolution_s: float, tau0_s: float) -> _Grid | None:
    """Returns the grid of the given tau0 for coarse tags that follow it with more scatter than their rounding."""
    power = len(elapsed_s) * abs(_mean_phasor(elapsed_s, tau0_s)) ** 2
    if tau0_s >= _COARSE_SPACING * resolution_s or power < _CLEAR_LINE:
        return None
    grid = _grid_of_period(elapsed_s, tau0_s)
    return grid if grid is not None and np.gcd.reduce(grid.places) == 1 else None


def _log_chance(count: int, resolution_s: float, spacing_s: float) -> float:
    """Returns the decimal logarithm of the probability that so many tags fit a wrong spacing."""
    return (count - 1) * math.log10(resolution_s / spacing_s)


def _grid_behind_rounding(elapsed_s: Floats, resolution_s: float) -> _Grid | None:
    """Returns the grid of the likeliest spacing, or None if no spacing is found that fits the tags."""
    exact_s = _exact_spacing_s(elapsed_s, resolution_s)
    period_s = _strongest_period_s(elapsed_s, resolution_s)
    chances = {
        spacing_s: _log_chance(len(elapsed_s), resolution_s, spacing_s)
        for spacing_s in _fitting_spacings_s(elapsed_s, resolution_s, period_s)
        if not _fits_in_any_order(elapsed_s, resolution_s, spacing_s)
    }
    scores = {spacing_s: chance + _significant_digits(spacing_s) for spacing_s, chance in chances.items()}
    if exact_s is not None:
        scores[exact_s] = _log_chance(len(elapsed_s), resolution_s, exact_s) + _EXACT_SCORE
    if not scores:
        return None if period_s is None else _grid_of_period(elapsed_s, period_s)
    best_s, *others_s = sorted(scores, key=lambda spacing_s: scores[spacing_s])
    places = _places(elapsed_s, resolution_s, best_s)
    if places is None:
        return None
    if period_s is not None and best_s != exact_s and _outweighs(elapsed_s, period_s, best_s):
        return _grid_of_period(elapsed_s, period_s)
    density = len(elapsed_s) * resolution_s / np.ptp(elapsed_s)  # sparse tags fit a wrong spacing more easily
    for other_s in others_s:
        if math.isclose(other_s, best_s, rel_tol=0.01):
            continue
        is_close_behind = scores[other_s] < scores[best_s] + _CLEAR_LEAD
        explains_the_gaps = best_s == resolution_s and density * chances.get(other_s, 0) < _UNLIKELY_CHANCE
        if other_s == exact_s or is_close_behind or explains_the_gaps:
            return _Grid(places, best_s, (_two_readings(other_s, best_s),))
    is_coarse = best_s != exact_s and best_s < _COARSE_SPACING * resolution_s
    if is_coarse and (len(places) < _ENOUGH_TAGS or best_s < _LEAST_SPACING * resolution_s):
        return _Grid(places, best_s, (_too_coarse(resolution_s, best_s),))
    return _Grid(places, best_s)


def _mean_phasor(elapsed_s: Floats, period_s: float) -> complex:
    """Returns a number whose size, from 0 to 1, says how closely the tags follow this period.

    Its angle says where in the period they lie.
    """
    return complex(np.exp(2j * np.pi * elapsed_s / period_s).mean())


def _outweighs(elapsed_s: Floats, period_s: float, spacing_s: float) -> bool:
    """Says whether a longer period describes the tags better. Rounding makes aliases as strong as the true spacing."""
    if period_s < 1.01 * spacing_s:
        return False
    if math.isclose(period_s, 2 * spacing_s, rel_tol=0.001):  # nearly every second place would be empty
        return True
    is_far_stronger = abs(_mean_phasor(elapsed_s, period_s)) > 2 * abs(_mean_phasor(elapsed_s, spacing_s))
    return is_far_stronger or _significant_digits(spacing_s) >= _MOST_DIGITS


def _grid_of_period(elapsed_s: Floats, period_s: float) -> _Grid | None:
    """Returns the grid for tags that follow a period with more scatter than their rounding.

    It is None if two samples would share a place.
    """
    round_s = float(f"{period_s:.2g}")
    if abs(round_s / period_s - 1) * np.ptp(elapsed_s) < 0.25 * period_s:
        period_s = round_s
    places = np.round(elapsed_s / period_s - np.angle(_mean_phasor(elapsed_s, period_s)) / (2 * np.pi))
    if (np.diff(places) < 1).any():
        return None
    warning = f"The time tags are uneven: each sample goes to the nearest multiple of {period_s:.4g} s."
    return _Grid((places - places[0]).astype(np.int64), period_s, (warning,))


def _fits_in_any_order(elapsed_s: Floats, resolution_s: float, spacing_s: float) -> bool:
    """Says whether a coarse spacing also fits the same steps shuffled, so that its fit says nothing.

    Twice the resolution, for example, fits all tags that are at least that far apart.
    """
    if len(elapsed_s) < _ENOUGH_TAGS or spacing_s >= _COARSE_SPACING * resolution_s:
        return False
    random = np.random.default_rng(0)
    ticks = np.round(np.diff(elapsed_s) / resolution_s)
    shuffles_s = (resolution_s * np.concatenate([[0], np.cumsum(random.permutation(ticks))]) for _ in range(5))
    return sum(_places(tags_s, resolution_s, spacing_s) is not None for tags_s in shuffles_s) >= 3


def _two_readings(other_s: float, spacing_s: float) -> str:
    return f"The time tags fit a spacing of {other_s:g} s as well as {spacing_s:g} s, which is assumed. {_ASK_FOR_TAU0}"


def _too_coarse(resolution_s: float, spacing_s: float) -> str:
    cause = f"The time tags are rounded to {resolution_s:g} s and do not tell the spacing"
    return f"{cause}: {spacing_s:.4g} s is assumed. {_ASK_FOR_TAU0}"


def _significant_digits(number: float) -> int:
    mantissa = f"{number:.11e}".partition("e")[0]
    return len(mantissa.replace(".", "").rstrip("0"))


def _fitting_spacings_s(elapsed_s: Floats, resolution_s: float, period_s: float | None) -> list[float]:
    """Returns the spacings that fit the tags.

    Tried are the tags' own period, and all numbers of a few digits that the short steps can have been rounded from.
    """
    mean_step_s = (np.ptp(elapsed_s) + resolution_s) / (len(elapsed_s) - 1)
    least_s = max(_short_step_s(elapsed_s) - resolution_s, resolution_s) - _ARITHMETIC_S
    most_s = min(np.diff(elapsed_s).min() + resolution_s, mean_step_s) + _ARITHMETIC_S
    if most_s < least_s:
        return []
    mantissas = np.arange(10 ** (_MOST_DIGITS - 1), 10**_MOST_DIGITS)
    decades = range(math.floor(math.log10(least_s)), math.floor(math.log10(most_s)) + 1)
    spacings_s = np.concatenate([mantissas * 10.0 ** (decade + 1 - _MOST_DIGITS) for decade in decades]).round(9)
    spacings_s = spacings_s[(least_s <= spacings_s) & (spacings_s <= most_s)]
    for count in (64, 512, 4096):  # the first few tags rule out most spacings at little cost
        _, ranges_s = _remainder_ranges_s(elapsed_s[:count], spacings_s)
        spacings_s = spacings_s[ranges_s <= _allowed_range_s(resolution_s, spacings_s)]
    candidates_s = spacings_s.tolist()
    if period_s is not None:
        candidates_s.append(period_s)
    return [spacing_s for spacing_s in candidates_s if _places(elapsed_s, resolution_s, spacing_s) is not None]


def _strongest_period_s(elapsed_s: Floats, resolution_s: float) -> float | None:
    """Returns the period of coarsely rounded tags, or None if no peak stands out in their spectrum.

    The highest peak is refined by a straight line through the tags. A tick is one resolution.
    """
    ticks = np.round((elapsed_s - elapsed_s[0]) / resolution_s)
    ticks = ticks[ticks < _MOST_TICKS].astype(np.int64)
    if len(ticks) < _ENOUGH_TAGS or _short_step_s(elapsed_s) > _COARSE_STEP * resolution_s:
        return None
    most_ticks = min(np.percentile(np.diff(ticks), 25, method="lower") + 1.05, 1.005 * ticks[-1] / (len(ticks) - 1))
    size = 8 * 2 ** int(ticks[-1]).bit_length()
    lines = np.arange(math.ceil(size / most_ticks), math.floor(size / _LEAST_SPACING))
    if len(lines) == 0:
        return None
    spectrum = np.fft.fft(np.bincount(ticks), size)
    heights = np.abs(spectrum[lines])
    peak = lines[np.argmax(heights >= (1 - 1e-9) * heights.max())]  # of a period and its alias, the longer one
    if heights.max() ** 2 < _CLEAR_PEAK * len(ticks):
        return None
    places = np.round(ticks * peak / size + np.angle(spectrum[peak]) / (2 * np.pi))
    return float(np.polyfit(places, ticks, 1)[0]) * resolution_s


def _remainder_ranges_s(elapsed_s: Floats, spacings_s: Floats) -> tuple[Floats, Floats]:
    """Returns for each spacing where the tags' remainders begin, and how far they reach. They lie on a circle."""
    remainders_s = np.sort(elapsed_s % spacings_s[:, None], axis=1)
    before_first_s = remainders_s[:, -1:] - spacings_s[:, None]
    empty_s = np.diff(remainders_s, axis=1, prepend=before_first_s)
    starts_s = remainders_s[np.arange(len(spacings_s)), empty_s.argmax(axis=1)]
    return starts_s, spacings_s - empty_s.max(axis=1)


def _allowed_range_s(resolution_s: float, spacings_s: Floats) -> Floats:
    """Returns the resolution, and a little more for tags that scatter before they are rounded."""
    return resolution_s + 0.25 * np.clip(spacings_s - resolution_s, 0, resolution_s) + _ARITHMETIC_S


def _places(elapsed_s: Floats, resolution_s: float, spacing_s: float) -> Integers | None:
    """Returns the samples' places on a grid of this spacing, or None if rounding cannot explain their distances."""
    spacings_s = np.array([spacing_s], dtype=np.float64)
    starts_s, ranges_s = _remainder_ranges_s(elapsed_s, spacings_s)
    if ranges_s[0] > _allowed_range_s(resolution_s, spacings_s)[0]:
        return None
    places = np.round((elapsed_s - starts_s[0] - ranges_s[0] / 2) / spacing_s).astype(np.int64)
    return places - places[0] if (np.diff(places) >= 1).all() else None


def _grid_of_usual_step(elapsed_s: Floats, resolution_s: float | None) -> _Grid:
    """Returns the grid for tags that no spacing fits, from their usual step."""
    steps_s = np.diff(elapsed_s)
    typical_s = float(np.mean(steps_s[steps_s < 1.5 * np.percentile(steps_s, 25)]))
    places = np.concatenate([[0], np.cumsum(np.round(steps_s / typical_s))])
    spacing_s = float(elapsed_s[-1] / places[-1])
    is_irregular = (np.diff(places) < 1).any() or np.median(np.abs(steps_s / typical_s - np.diff(places))) > 0.2
    if is_irregular:
        spacing_s = float(np.median(steps_s))
        places = np.round(elapsed_s / spacing_s)
    warnings = []
    if np.abs(elapsed_s - places * spacing_s).max() > 0.25 * spacing_s:
        rule = "each sample goes to the nearest multiple" if is_irregular else "each step is rounded to a multiple"
        warnings.append(f"The time tags are uneven: {rule} of {spacing_s:.4g} s.")
    elif abs(spacing_s - round(spacing_s)) * places[-1] < 0.25 * spacing_s:
        spacing_s = float(round(spacing_s)) or spacing_s  # MJDs are printed with too few digits to give it exactly
    if resolution_s is not None and spacing_s < _COARSE_SPACING * resolution_s:
        warnings.append(_too_coarse(resolution_s, spacing_s))
    places = np.minimum(places, _MOST_GRID_POINTS + 1)  # too many for a grid, but not for an integer
    return _Grid(places.astype(np.int64), spacing_s, tuple(warnings))


def _gridded(series: Series, places: Integers, spacing_s: float) -> Floats:
    """Returns the values on the grid. Samples that share a place are averaged.

    They move to their place along the series' slope, if that makes it smoother: else a frequency offset would turn
    uneven tags into noise. Tags that are merely rounded make it rougher.
    """
    assert series.elapsed_s is not None
    size = int(places[-1]) + 1
    known = np.isfinite(series.values)
    values = series.values[known]
    elapsed_s = series.elapsed_s[known]
    places = places[known]
    counts = np.bincount(places, minlength=size)
    divisors = np.where(counts, counts, np.nan)
    grid = np.bincount(places, values, size) / divisors
    early_s = np.bincount(places, places * spacing_s - elapsed_s, size) / divisors
    if len(values) < 4 or not np.nanmax(np.abs(early_s)) > 1e-6 * spacing_s:
        return grid
    slope = np.polyfit(elapsed_s, values - values[0], 1)[0]
    moved = grid + slope * early_s
    is_smoother = np.nansum(np.diff(moved, 2) ** 2) < 0.5 * np.nansum(np.diff(grid, 2) ** 2)
    return moved if is_smoother else grid


def on_a_grid(elapsed_s: Floats, values: Floats) -> tuple[Floats, float]:
    """Returns a series that Linkcal has computed on an even grid, and the grid's spacing in s."""
    digits = 2 if len(values) < 2 or np.diff(elapsed_s).min() > 0.5 else 5  # an MJD holds about 1 µs
    elapsed_s, firsts = np.unique(np.round(elapsed_s - elapsed_s[:1].sum(), digits), return_index=True)
    samples, tau0_s, _ = evenly_spaced(Series("", values[firsts], elapsed_s, ()))
    return samples, tau0_s
