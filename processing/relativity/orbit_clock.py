"""A clock along an SP3 orbit: its proper time by integration, beside -2 r.v/c^2 (Larson et al. 2007)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.csv_tables import write_columns
from processing.formats.files.sources import Source
from processing.formats.rinex.clocks import read_clocks
from processing.formats.rinex.header import satellite_name
from processing.formats.series.reader import Series, read_series_source
from processing.formats.series.units import NS_PER_UNIT, in_ns
from processing.formats.sp3 import read_orbits
from processing.gnss.products import Products
from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import EARTH_RATE_RAD_S, cross, dot, earth_spin, length, turned
from processing.physics.gnss_time import SECOND_NS, gps_less_utc_s, mjd_of_ns
from processing.physics.orbits import interpolate_orbits
from processing.physics.relativity import eccentricity_term_s, orbit_shift
from processing.physics.timescales import DAY_S
from processing.wording import counted, listed

_STEP_S = 10
_FEWEST_NODES_PER_REVOLUTION = 20
_FEWEST_SAMPLES = 16
_MOST_NOISE_GAIN = 3.0
_CYCLES_PER_REVOLUTION = np.arange(25, 401) / 100


@dataclass(frozen=True)
class Amplitudes:
    once_per_rev_ns: float
    twice_per_rev_ns: float


@dataclass(frozen=True, eq=False)
class ClockSeries:
    mjd: Floats  # in the series' own time scale
    before_ns: Floats
    integrated_ns: Floats  # this and the next: with that term taken off
    conventional_ns: Floats


@dataclass(frozen=True)
class CorrectedClock:
    """What is left once and twice per revolution."""

    samples: int
    before: Amplitudes
    integrated: Amplitudes
    conventional: Amplitudes
    series: ClockSeries = field(repr=False)


@dataclass(frozen=True, eq=False)
class Terms:
    """What relativity adds to the clock's reading, less its mean rate."""

    mjd_gpst: Floats
    integrated_ns: Floats
    conventional_ns: Floats


@dataclass(frozen=True)
class OrbitClock:
    satellite: str
    first_mjd_gpst: float
    last_mjd_gpst: float
    period_s: float
    rate: float  # the mean fractional frequency against a clock on the geoid
    integrated: Amplitudes
    conventional: Amplitudes
    warnings: tuple[str, ...]
    series: Terms = field(repr=False)
    clock: CorrectedClock | None = None


def orbit_clock(
    sources: Iterable[Source | InputError], satellite: str | None = None, days: float | None = None
) -> OrbitClock:
    """Over the orbit's longest unbroken part, or its first `days`."""
    if days is not None and not 0 < days < math.inf:
        raise InputError("The number of days must be positive.")
    name, nodes_ns, nodes_m, warnings = _nodes(sources, satellite)
    epochs_ns = np.arange(nodes_ns[0], nodes_ns[-1] + 1, _STEP_S * SECOND_NS)
    states = interpolate_orbits(nodes_ns, nodes_m[:, None], epochs_ns)
    rows = np.arange(len(epochs_ns))[: None if days is None else round(days * DAY_S / _STEP_S) + 1]
    if not np.isfinite(states.position_m[rows]).all() or len(rows) < 2:
        raise InputError(f"The orbit of {name} is too short or too coarse to interpolate.")
    position_m, seconds = states.position_m[rows, 0], _STEP_S * rows.astype(np.float64)
    velocity_m_s = states.velocity_m_s[rows, 0] + earth_spin(position_m)
    period_s = _period_s(position_m, seconds)
    if seconds[-1] < 0.95 * period_s:
        raise InputError(f"The orbit of {name} covers less than one revolution.", remedy="Give a longer one.")
    if period_s < _FEWEST_NODES_PER_REVOLUTION * np.diff(nodes_ns).max() / SECOND_NS:
        warnings.append("The orbit has few points per revolution, so its interpolation is rough.")
    shift = orbit_shift(position_m, velocity_m_s)
    proper_ns = 1e9 * _STEP_S * np.concatenate([[0], np.cumsum((shift[1:] + shift[:-1]) / 2)])
    conventional_ns = 1e9 * eccentricity_term_s(position_m, velocity_m_s)
    # The conventional term has no rate, and takes with it the harmonics of an eccentric orbit that would bias this fit.
    offset_ns, slope_ns_s, *_ = _fit(seconds, proper_ns - conventional_ns, period_s, 1)
    integrated_ns, mjd = proper_ns - offset_ns - slope_ns_s * seconds, mjd_of_ns(epochs_ns[rows])
    return OrbitClock(
        name,
        float(mjd[0]),
        float(mjd[-1]),
        period_s,
        float(slope_ns_s / 1e9),
        _amplitudes(seconds, integrated_ns, period_s, 1),
        _amplitudes(seconds, conventional_ns, period_s, 1),
        tuple(warnings),
        Terms(mjd, integrated_ns, conventional_ns),
    )


def with_clock(
    orbit: OrbitClock, source: Source, unit: str | None, column: int | None, utc: bool, conventional_applied: bool
) -> OrbitClock:
    """`source` has the satellite's clock less a reference: a series, or a RINEX clock file, which needs no options."""
    if detect.format_of(source) != detect.CLOCKS:
        if unit not in NS_PER_UNIT:
            raise InputError("The clock series needs its unit.", remedy=f"Give one of {', '.join(NS_PER_UNIT)}.")
        series = read_series_source(source, column)
        if series.time_scale == "GPST" and series.start_mjd is not None:  # a table of Linkcal's names its time scale
            start_mjd_gpst = series.start_mjd + float(gps_less_utc_s(int(series.start_mjd))) / DAY_S
            return _corrected(orbit, replace(series, start_mjd=start_mjd_gpst), unit, False, conventional_applied)
        return _corrected(orbit, series, unit, utc or series.time_scale == "UTC", conventional_applied)
    clocks = read_clocks(source, systems=orbit.satellite[0])
    if orbit.satellite not in clocks.names:
        raise InputError(f"It has no clock of {orbit.satellite}.", file=source.name)
    offsets_s, elapsed_s = (
        clocks.offsets_s[:, clocks.names.index(orbit.satellite)],
        (clocks.epochs_ns - clocks.epochs_ns[0]) / SECOND_NS,
    )
    series = Series(source.name, offsets_s, elapsed_s, clocks.warnings, float(mjd_of_ns(clocks.epochs_ns)[0]))
    return _corrected(orbit, series, "s", utc=False, conventional_applied=True)


def _corrected(orbit: OrbitClock, clock: Series, unit: str, utc: bool, conventional_applied: bool) -> OrbitClock:
    if clock.start_mjd is None or clock.elapsed_s is None:
        raise InputError("It has no dates.", remedy="Give each value an MJD, or a date and time.", file=clock.name)
    mjd, values_ns = clock.start_mjd + clock.elapsed_s / DAY_S, in_ns(clock, unit)
    mjd_gpst, terms = mjd + utc * gps_less_utc_s(mjd.astype(np.int64)) / DAY_S, orbit.series
    covered = (mjd_gpst > terms.mjd_gpst[0] - 1e-6) & (mjd_gpst < terms.mjd_gpst[-1] + 1e-6)
    rows = covered & np.isfinite(values_ns)
    seconds = (mjd[rows] - mjd[0]) * DAY_S
    if rows.sum() < _FEWEST_SAMPLES or np.ptp(seconds) < 0.95 * orbit.period_s:
        span = f"MJD {orbit.first_mjd_gpst:.2f} to {orbit.last_mjd_gpst:.2f}"
        cause = f"It does not have {_FEWEST_SAMPLES} samples over a whole revolution within the orbit's {span}."
        raise InputError(cause, file=clock.name)
    if np.median(np.diff(seconds)) > orbit.period_s / 5:
        raise InputError("Its samples are too far apart to show a term twice per revolution.", file=clock.name)
    integrated_ns, conventional_ns = (
        np.interp(mjd_gpst[rows], terms.mjd_gpst, term) for term in (terms.integrated_ns, terms.conventional_ns)
    )
    bare_ns = values_ns[rows] + conventional_applied * conventional_ns
    columns = values_ns[rows], bare_ns - integrated_ns, bare_ns - conventional_ns
    before, integrated, conventional = (_amplitudes(seconds, column, orbit.period_s, 2) for column in columns)
    outside = [f"Left out {counted(int(np.sum(~covered)), 'sample')} outside the orbit."] * (not covered.all())
    if (gain := _noise_gain(seconds - seconds[0], orbit.period_s)) > _MOST_NOISE_GAIN:
        outside.append(
            f"The clock covers too little of its revolutions: its noise enters the amplitudes {gain:.0f} times over."
        )
    found = CorrectedClock(len(seconds), before, integrated, conventional, ClockSeries(mjd[rows], *columns))
    return replace(orbit, clock=found, warnings=(*orbit.warnings, *clock.warnings, *outside))


def amplitude_rows(found: OrbitClock) -> list[tuple[str, Amplitudes]]:
    rows = [("term integrated with J2", found.integrated), ("term -2 r.v/c²", found.conventional)]
    if clock := found.clock:
        rows += [
            ("clock as given", clock.before),
            ("clock less the integrated term", clock.integrated),
            ("clock less -2 r.v/c²", clock.conventional),
        ]
    return rows


def without_trend(mjd: Floats, values_ns: Floats, period_s: float) -> Floats:
    """Less the offset, rate and drift that fit beside the periodic terms."""
    seconds = (mjd - mjd[0]) * DAY_S
    return values_ns - np.polyval(_fit(seconds, values_ns, period_s, 2)[2::-1], seconds)


def power_spectrum(mjd: Floats, values_ns: Floats, period_s: float) -> tuple[Floats, Floats]:
    """Cycles per revolution, and the mean square in ns^2 of a sine there. A Hann window keeps the lines apart."""
    every = slice(None, None, -(-len(mjd) // 10_000))
    turns, rest_ns = (mjd[every] - mjd[0]) * DAY_S / period_s, without_trend(mjd, values_ns, period_s)[every]
    window = np.sin(np.pi * turns / turns[-1]) ** 2
    sums = [np.exp(2j * np.pi * cycles * turns) @ (window * rest_ns) for cycles in _CYCLES_PER_REVOLUTION]
    return _CYCLES_PER_REVOLUTION, 2 * (np.abs(sums) / window.sum()) ** 2


def terms_csv(found: OrbitClock) -> str:
    """The corrected clock where there is one, else the terms."""
    columns = vars(found.clock.series if found.clock else found.series)
    return write_columns(
        {name: (values, "%.5f" if name.endswith("_ns") else "%.8f") for name, values in columns.items()}
    )


def _nodes(sources: Iterable[Source | InputError], satellite: str | None) -> tuple[str, Integers, Floats, list[str]]:
    files = []
    for source in sources:
        if isinstance(source, InputError):
            raise source
        files.append(read_orbits(source))
    names = sorted({name for file in files for name in file.names})
    name = satellite_name(satellite.upper()) if satellite else names[0] if len(names) == 1 else ""
    if name not in names:
        cause = f"The orbit has no satellite {satellite}." if satellite else "Say which satellite is meant."
        raise InputError(cause, remedy=f"It has {listed(names, 150) or 'none'}.")
    table = Products([file for file in files if name in file.names]).orbit_table([name])
    known = np.isfinite(table.values[:, 0, 0])
    if known.sum() < 2:
        raise InputError(f"The orbit has no positions of {name}.")
    steps_ns = np.diff(table.epochs_ns[known])
    part = np.concatenate([[0], np.cumsum(steps_ns > 2.5 * np.median(steps_ns))])
    longest = part == np.bincount(part).argmax()
    warnings = [f"{file.name}: {warning}" for file in files for warning in file.warnings]
    warnings += ["The orbit has gaps, so its longest unbroken part is used."] * bool(part[-1])
    return name, table.epochs_ns[known][longest], table.values[known, 0][longest], warnings


def _period_s(position_m: Floats, seconds: Floats) -> float:
    """From the angle swept in inertial space, over whole revolutions if there is one."""
    inertial_m = turned(position_m, EARTH_RATE_RAD_S * seconds)
    steps = np.arctan2(length(cross(inertial_m[:-1], inertial_m[1:])), dot(inertial_m[:-1], inertial_m[1:]))
    turns = np.concatenate([[0], np.cumsum(steps)]) / (2 * np.pi)
    whole = max(math.floor(turns[-1]), min(turns[-1], 1))
    return float(np.interp(whole, turns, seconds) / whole)


def _design(seconds: Floats, period_s: float, degree: int) -> Floats:
    angle = 2 * np.pi * seconds / period_s
    waves = [wave(cycles * angle) for cycles in (1, 2) for wave in (np.cos, np.sin)]
    return np.column_stack([(seconds[:, None] / seconds.max()) ** np.arange(degree + 1), *waves])


def _fit(seconds: Floats, values_ns: Floats, period_s: float, degree: int) -> Floats:
    """A polynomial's coefficients from the constant up, then cosine and sine once and twice per revolution."""
    found = np.linalg.lstsq(_design(seconds, period_s, degree), values_ns)[0].astype(np.float64)
    found[: degree + 1] /= seconds.max() ** np.arange(degree + 1)
    return found


def _noise_gain(seconds: Floats, period_s: float) -> float:
    """The amplitudes' uncertainty, against that from as many samples spread over many revolutions."""
    return float(
        np.linalg.norm(np.linalg.pinv(_design(seconds, period_s, 2))[-4:], axis=1).max() * math.sqrt(len(seconds) / 2)
    )


def _amplitudes(seconds: Floats, values_ns: Floats, period_s: float, degree: int) -> Amplitudes:
    found = _fit(seconds - seconds[0], values_ns, period_s, degree)
    return Amplitudes(math.hypot(*found[-4:-2]), math.hypot(*found[-2:]))
