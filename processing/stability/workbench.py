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
    """On an even grid, with NaN in its gaps."""

    name: str
    values: Floats
    tau0_s: float
    frequency: bool = False
    start_mjd: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Specification:
    name: str
    tau_s: tuple[float, ...]
    value: tuple[float, ...]


Curves = Mapping[str, Sequence[StabilityPoint]]


def samples_of(series: Series, tau0_s: float | None, frequency: bool) -> Samples:
    values, tau0_s, assumptions = evenly_spaced(series, tau0_s)
    missing = int(np.isnan(values).sum())
    gaps = [f"{missing} of {len(values)} samples are missing."] * bool(missing)
    return Samples(series.name, values, tau0_s, frequency, series.start_mjd, (*series.warnings, *assumptions, *gaps))


def points_of(
    samples: Samples, stat: str, remove: str | None, taus_s: Iterable[float] | None = None
) -> list[StabilityPoint]:
    values = detrended(samples.values, remove, samples.frequency)
    return deviation(values, stat, tau0_s=samples.tau0_s, frequency=samples.frequency, taus_s=taus_s)


def parse_specification(text: str) -> Specification:
    """`Maser: 1 1.5e-13, 1000 2e-15`, with the name optional."""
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
    """Empty for MTIE, which has neither a noise type nor limits."""
    if point.alpha is None:
        return "" if point.high is None else "uncertain"
    return "too many gaps" if point.high is None else NOISE_NAMES[point.alpha]


def curves_csv(curves: Curves, value_title: str) -> str:
    rows = (
        [name, p.tau_s, p.value, p.low, p.high, p.n, noise_name(p)] for name, points in curves.items() for p in points
    )
    return write_csv(["series", "tau_s", value_title, "low", "high", "n", "noise"], rows)
