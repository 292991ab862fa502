"""What relativity adds to a clock along an SP3 orbit, found in two ways (Larson et al. 2007).

    integrated term = integral of (L_G - (U + v^2 / 2) / c^2) dt, less its mean rate
    conventional term = -2 r.v / c^2

U is the Earth's potential with J2, r the position, v the inertial velocity, and L_G the rate of a clock on the geoid.
The amplitudes once and twice per revolution come from a least-squares fit, with the orbit's period T:

    x(t) = polynomial(t) + sum over k = 1, 2 of  a_k cos(2 pi k t / T) + b_k sin(2 pi k t / T)
"""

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
    """The amplitudes of the sines with one and with two cycles per revolution."""

    once_per_rev_ns: float
    twice_per_rev_ns: float


@dataclass(frozen=True, eq=False)
class ClockSeries:
    """A satellite's clock as it is given, and with each of the two terms taken off."""

    mjd: Floats  # in the series' own time scale
    before_ns: Floats
    integrated_ns: Floats  # this and the next: with that term taken off
    conventional_ns: Floats


@dataclass(frozen=True)
class CorrectedClock:
    """What is left in a clock once and twice per revolution, before and after each term is taken off."""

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
    """The relativistic terms along one satellite's orbit, and its corrected clock if one is given."""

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
    """Returns the relativistic terms over the orbit's longest unbroken part, or over its first `days`."""
    if days is not None and not 0 < days < math.inf:
        raise InputError("The number of days must be positive.")
    name, nodes_ns, nodes_m, warnings = _nodes(sources, satellite)
    epochs_ns = np.arange(nodes_ns[0], nodes_ns[-1] + 1, _STEP_S * SECOND_NS)
    states = interpolate_orbits(nodes_ns, nodes_m[:, None], epochs_ns)
    rows = np.arange(len(epochs_ns))
    if days is not None:
        rows = rows[: round(days * DAY_S / _STEP_S) + 1]
    if not np.isfinite(states.position_m[rows]).all() or len(rows) < 2:
        raise InputError(f"The orbit of {name} is too short or too coarse to interpolate.")
    seconds = _STEP_S * rows.astype(np.float64)
    position_m = states.position_m[rows, 0]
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
    integrated_ns = proper_ns - offset_ns - slope_ns_s * seconds
    mjd_gpst = mjd_of_ns(epochs_ns[rows])
    return OrbitClock(
        satellite=name,
        first_mjd_gpst=float(mjd_gpst[0]),
        last_mjd_gpst=float(mjd_gpst[-1]),
        period_s=period_s,
        rate=float(slope_ns_s / 1e9),
        integrated=_amplitudes(seconds, integrated_ns, period_s, 1),
        conventional=_amplitudes(seconds, conventional_ns, period_s, 1),
        warnings=tuple(warnings),
        series=Terms(mjd_gpst, integrated_ns, conventional_ns),
    )


def with_clock(
    orbit: OrbitClock, source: Source, unit: str | None, column: int | None, utc: bool, conventional_applied: bool
) -> OrbitClock:
    """Returns the orbit's terms together with a measured clock that they correct.

    `source` has the satellite's clock less a reference: a series, or a RINEX clock file, which needs no options.
    """
    if detect.format_of(source) == detect.CLOCKS:
        return _corrected(orbit, _rinex_clock(source, orbit.satellite), "s", utc=False, conventional_applied=True)
    if unit not in NS_PER_UNIT:
        raise InputError("The clock series needs its unit.", remedy=f"Give one of {', '.join(NS_PER_UNIT)}.")
    series = read_series_source(source, column)
    # A table of Linkcal's names its time scale.
    if series.time_scale == "GPST" and series.start_mjd is not None:
        start_mjd_gpst = series.start_mjd + float(gps_less_utc_s(int(series.start_mjd))) / DAY_S
        series = replace(series, start_mjd=start_mjd_gpst)
        utc = False
    elif series.time_scale == "UTC":
        utc = True
    return _corrected(orbit, series, unit, utc, conventional_applied)


def _rinex_clock(source: Source, satellite: str) -> Series:
    """Returns the satellite's clock from a RINEX clock file, in s and dated in GPS time."""
    clocks = read_clocks(source, systems=satellite[0])
    if satellite not in clocks.names:
        raise InputError(f"It has no clock of {satellite}.", file=source.name)
    return Series(
        name=source.name,
        values=clocks.offsets_s[:, clocks.names.index(satellite)],
        elapsed_s=(clocks.epochs_ns - clocks.epochs_ns[0]) / SECOND_NS,
        warnings=clocks.warnings,
        start_mjd=float(mjd_of_ns(clocks.epochs_ns)[0]),
    )


def _corrected(orbit: OrbitClock, clock: Series, unit: str, utc: bool, conventional_applied: bool) -> OrbitClock:
    """Returns the orbit with the clock, from which each of the two terms is taken off in turn."""
    if clock.start_mjd is None or clock.elapsed_s is None:
        raise InputError("It has no dates.", remedy="Give each value an MJD, or a date and time.", file=clock.name)
    values_ns = in_ns(clock, unit)
    mjd = clock.start_mjd + clock.elapsed_s / DAY_S
    mjd_gpst = mjd + gps_less_utc_s(mjd.astype(np.int64)) / DAY_S if utc else mjd
    terms = orbit.series
    covered = (mjd_gpst > terms.mjd_gpst[0] - 1e-6) & (mjd_gpst < terms.mjd_gpst[-1] + 1e-6)
    used = covered & np.isfinite(values_ns)
    seconds = (mjd[used] - mjd[0]) * DAY_S
    _refuse_sparse_samples(seconds, orbit, clock.name)

    integrated_ns = np.interp(mjd_gpst[used], terms.mjd_gpst, terms.integrated_ns)
    conventional_ns = np.interp(mjd_gpst[used], terms.mjd_gpst, terms.conventional_ns)
    given_ns = values_ns[used]
    bare_ns = given_ns + conventional_ns if conventional_applied else given_ns
    series = ClockSeries(
        mjd=mjd[used],
        before_ns=given_ns,
        integrated_ns=bare_ns - integrated_ns,
        conventional_ns=bare_ns - conventional_ns,
    )
    corrected = CorrectedClock(
        samples=len(seconds),
        before=_amplitudes(seconds, series.before_ns, orbit.period_s, 2),
        integrated=_amplitudes(seconds, series.integrated_ns, orbit.period_s, 2),
        conventional=_amplitudes(seconds, series.conventional_ns, orbit.period_s, 2),
        series=series,
    )

    warnings = [*orbit.warnings, *clock.warnings]
    if not covered.all():
        warnings.append(f"Left out {counted(int(np.sum(~covered)), 'sample')} outside the orbit.")
    gain = _noise_gain(seconds - seconds[0], orbit.period_s)
    if gain > _MOST_NOISE_GAIN:
        warnings.append(
            f"The clock covers too little of its revolutions: its noise enters the amplitudes {gain:.0f} times over."
        )
    return replace(orbit, clock=corrected, warnings=tuple(warnings))


def _refuse_sparse_samples(seconds: Floats, orbit: OrbitClock, file: str) -> None:
    if len(seconds) < _FEWEST_SAMPLES or np.ptp(seconds) < 0.95 * orbit.period_s:
        span = f"MJD {orbit.first_mjd_gpst:.2f} to {orbit.last_mjd_gpst:.2f}"
        cause = f"It does not have {_FEWEST_SAMPLES} samples over a whole revolution within the orbit's {span}."
        raise InputError(cause, file=file)
    if np.median(np.diff(seconds)) > orbit.period_s / 5:
        raise InputError("Its samples are too far apart to show a term twice per revolution.", file=file)


def amplitude_rows(orbit: OrbitClock) -> list[tuple[str, Amplitudes]]:
    """Returns the amplitudes of the terms, and of the clock if there is one, each with its title."""
    rows = [("term integrated with J2", orbit.integrated), ("term -2 r.v/c²", orbit.conventional)]
    if orbit.clock:
        rows += [
            ("clock as given", orbit.clock.before),
            ("clock less the integrated term", orbit.clock.integrated),
            ("clock less -2 r.v/c²", orbit.clock.conventional),
        ]
    return rows


def without_trend(mjd: Floats, values_ns: Floats, period_s: float) -> Floats:
    """Returns the values in ns, less the offset, rate and drift that fit beside the periodic terms."""
    seconds = (mjd - mjd[0]) * DAY_S
    return values_ns - np.polyval(_fit(seconds, values_ns, period_s, 2)[2::-1], seconds)


def power_spectrum(mjd: Floats, values_ns: Floats, period_s: float) -> tuple[Floats, Floats]:
    """Returns cycles per revolution, and the mean square in ns^2 of a sine at each of them."""
    step = math.ceil(len(mjd) / 10_000)
    turns = (mjd[::step] - mjd[0]) * DAY_S / period_s
    rest_ns = without_trend(mjd, values_ns, period_s)[::step]
    window = np.sin(np.pi * turns / turns[-1]) ** 2  # Hann's, which keeps the lines apart
    sums = [np.exp(2j * np.pi * cycles * turns) @ (window * rest_ns) for cycles in _CYCLES_PER_REVOLUTION]
    return _CYCLES_PER_REVOLUTION, 2 * (np.abs(sums) / window.sum()) ** 2


def terms_csv(orbit: OrbitClock) -> str:
    """Returns the corrected clock as CSV where there is one, and else the terms."""
    columns = vars(orbit.clock.series if orbit.clock else orbit.series)
    return write_columns(
        {name: (values, "%.5f" if name.endswith("_ns") else "%.8f") for name, values in columns.items()}
    )


def _nodes(sources: Iterable[Source | InputError], satellite: str | None) -> tuple[str, Integers, Floats, list[str]]:
    """Returns the satellite's name, the epochs and positions of its longest unbroken part, and warnings."""
    files = []
    for source in sources:
        if isinstance(source, InputError):
            raise source
        files.append(read_orbits(source))
    name = _chosen_satellite(sorted({name for file in files for name in file.names}), satellite)
    table = Products([file for file in files if name in file.names]).orbit_table([name])
    known = np.isfinite(table.values[:, 0, 0])
    if known.sum() < 2:
        raise InputError(f"The orbit has no positions of {name}.")
    steps_ns = np.diff(table.epochs_ns[known])
    part = np.concatenate([[0], np.cumsum(steps_ns > 2.5 * np.median(steps_ns))])
    longest = part == np.bincount(part).argmax()
    warnings = [f"{file.name}: {warning}" for file in files for warning in file.warnings]
    if part[-1] > 0:
        warnings.append("The orbit has gaps, so its longest unbroken part is used.")
    return name, table.epochs_ns[known][longest], table.values[known, 0][longest], warnings


def _chosen_satellite(names: list[str], satellite: str | None) -> str:
    """Returns the satellite that is asked for, or else the only one that the orbit has."""
    remedy = f"It has {listed(names, 150) or 'none'}."
    if not satellite:
        if len(names) != 1:
            raise InputError("Say which satellite is meant.", remedy=remedy)
        return names[0]
    name = satellite_name(satellite.upper())
    if name not in names:
        raise InputError(f"The orbit has no satellite {satellite}.", remedy=remedy)
    return name


def _period_s(position_m: Floats, seconds: Floats) -> float:
    """Returns the period from the angle swept in inertial space, over whole revolutions if there is one."""
    inertial_m = turned(position_m, EARTH_RATE_RAD_S * seconds)
    steps = np.arctan2(length(cross(inertial_m[:-1], inertial_m[1:])), dot(inertial_m[:-1], inertial_m[1:]))
    turns = np.concatenate([[0], np.cumsum(steps)]) / (2 * np.pi)
    whole = max(math.floor(turns[-1]), min(turns[-1], 1))
    return float(np.interp(whole, turns, seconds) / whole)


def _design(seconds: Floats, period_s: float, degree: int) -> Floats:
    """Returns the fit's design matrix: the powers of the scaled time, then the four waves."""
    angle = 2 * np.pi * seconds / period_s
    waves = [wave(cycles * angle) for cycles in (1, 2) for wave in (np.cos, np.sin)]
    return np.column_stack([(seconds[:, None] / seconds.max()) ** np.arange(degree + 1), *waves])


def _fit(seconds: Floats, values_ns: Floats, period_s: float, degree: int) -> Floats:
    """Returns a polynomial's coefficients from the constant up, then cosine and sine once and twice per revolution."""
    coefficients = np.linalg.lstsq(_design(seconds, period_s, degree), values_ns)[0].astype(np.float64)
    coefficients[: degree + 1] /= seconds.max() ** np.arange(degree + 1)
    return coefficients


def _noise_gain(seconds: Floats, period_s: float) -> float:
    """Returns the amplitudes' uncertainty over that from as many samples spread over many revolutions."""
    to_waves = np.linalg.pinv(_design(seconds, period_s, 2))[-4:]
    return float(np.linalg.norm(to_waves, axis=1).max() * math.sqrt(len(seconds) / 2))


def _amplitudes(seconds: Floats, values_ns: Floats, period_s: float, degree: int) -> Amplitudes:
    coefficients = _fit(seconds - seconds[0], values_ns, period_s, degree)
    return Amplitudes(math.hypot(*coefficients[-4:-2]), math.hypot(*coefficients[-2:]))
