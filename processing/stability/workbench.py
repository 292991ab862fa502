"""Several series' deviations beside specification lines, for the command and the page alike."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats.csv_tables import write_csv
from processing.formats.series.even_grid import evenly_spaced
from processing.formats.series.reader import Series
from processing.numerics.arrays import Floats
from processing.stability.deviations import StabilityPoint, deviation
from processing.stability.noise import NOISE_NAMES
from processing.stability.trend import detrended


@dataclass(frozen=True, eq=False)
class Samples:
    """A series on an even grid, with NaN in its gaps."""

    name: str
    values: Floats
    tau0_s: float
    frequency: bool = False
    start_mjd: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Specification:
    """A named line to draw beside the deviations, such as a maker's limit."""

    name: str
    tau_s: tuple[float, ...]
    value: tuple[float, ...]


Curves = Mapping[str, Sequence[StabilityPoint]]


def samples_of(series: Series, tau0_s: float | None, frequency: bool) -> Samples:
    """Returns the series on an even grid, with warnings of what was assumed and what is missing."""
    values, tau0_s, assumptions = evenly_spaced(series, tau0_s)
    warnings = [*series.warnings, *assumptions]
    missing = int(np.isnan(values).sum())
    if missing:
        warnings.append(f"{missing} of {len(values)} samples are missing.")
    return Samples(
        name=series.name,
        values=values,
        tau0_s=tau0_s,
        frequency=frequency,
        start_mjd=series.start_mjd,
        warnings=tuple(warnings),
    )


def points_of(
    samples: Samples, stat: str, remove: str | None, taus_s: Iterable[float] | None = None
) -> list[StabilityPoint]:
    """Returns the samples' deviation at each tau, after the trend that `remove` names is taken off."""
    values = detrended(samples.values, remove, samples.frequency)
    return deviation(values, stat, tau0_s=samples.tau0_s, frequency=samples.frequency, taus_s=taus_s)


def parse_specification(text: str) -> Specification:
    """Returns the line that a text such as `Maser: 1 1.5e-13, 1000 2e-15` describes. The name is optional."""
    name, _, pairs = text.rpartition(":")
    try:
        numbers = [float(word) for word in re.split(r"[\s,;=]+", pairs.strip())]
        taus_s, values = zip(*sorted(zip(numbers[::2], numbers[1::2], strict=True)), strict=True)
    except ValueError:
        numbers = []
    if len(numbers) < 4 or not all(0 < number < math.inf for number in numbers):
        raise InputError(
            f'"{text}" is no specification line.',
            remedy='Give two or more pairs of tau and value, with decimal points: "Maser: 1 1.5e-13, 1000 2e-15".',
        )
    return Specification(name.strip() or "specification", taus_s, values)


def noise_name(point: StabilityPoint) -> str:
    """Returns the point's noise type in words. It is empty for MTIE, which has neither a noise type nor limits."""
    if point.alpha is None:
        return "" if point.high is None else "uncertain"
    return "too many gaps" if point.high is None else NOISE_NAMES[point.alpha]


def curves_csv(curves: Curves, value_title: str) -> str:
    """Returns the curves as CSV text, with one row for each series and tau."""
    rows = (
        [name, point.tau_s, point.value, point.low, point.high, point.n, noise_name(point)]
        for name, points in curves.items()
        for point in points
    )
    return write_csv(["series", "tau_s", value_title, "low", "high", "n", "noise"], rows)
