"""Computes raw code differences of two receivers side by side, with no delay applied. For each code:

    RAWDIF(a - b) = mean of (code_a - code_b - (model_a - model_b)) / c

The model is that of `gnss.model`. The mean is over the satellites and over 5 min, without wild values. The baseline
comes from carrier phase, so neither receiver's coordinates matter.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.cggtts.delay_lines import label_of
from processing.formats.files.sources import Source
from processing.formats.rinex.observation_header import Station
from processing.gnss.broadcast import read_navigations
from processing.gnss.products import MissingProducts
from processing.gnss.reading import read_span
from processing.gnss.wild_values import find_wild_values
from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import local_axes
from processing.physics.gnss_time import DAY_NS
from processing.physics.ionosphere import SHORT_BASELINE_M
from processing.physics.signals import LETTER_OF_SYSTEM, SPEED_OF_LIGHT_M_S, frequency_mhz, system_of, systems_text
from processing.physics.timescales import DAY_S
from processing.progress import Progress, silent
from processing.tracks.baseline import Phases, Shift, solve_shift
from processing.tracks.codes import SYSTEMS, wanted_types
from processing.tracks.pairing import Paired, pair_up
from processing.wording import day_ranges, listed

EPOCH_S = 300  # samples are averaged over this
_SAMPLE_S = 30
_UPPER_BAND_MHZ = 1400  # an antenna's phase centres for L1 and for L2 or L5 lie centimetres apart
_ONE_IONOSPHERE_M = 1000.0
_GOOD_BASELINE_M = 0.03
_USELESS_BASELINE_M = 0.3


@dataclass(frozen=True, eq=False)
class RawSeries:
    """Holds one code's difference a - b, as means over 5 min."""

    signal: str
    types: tuple[str, str]  # the RINEX codes of a and of b
    starts_gpst_s: Integers
    difference_ns: Floats
    warnings: tuple[str, ...] = ()  # of wild values


@dataclass(frozen=True)
class Baseline:
    """Holds a's phase centre less b's, for the carriers about L1."""

    local_m: tuple[float, ...]  # east, north and up
    xyz_m: tuple[float, ...]
    sigma_m: float
    phase_rms_m: float


@dataclass(frozen=True)
class RawDifferences:
    """Holds the differences of all codes that two receivers share, and their baseline."""

    baseline: Baseline
    warnings: tuple[str, ...]
    series: tuple[RawSeries, ...]
    stations: tuple[Station, ...] = ()  # of a and of b, as their last RINEX headers describe them


def raw_differences(
    a: Iterable[Source | InputError],
    b: Iterable[Source | InputError],
    products: Iterable[Source | InputError],
    mask_deg: float = 10.0,
    window_mjd: tuple[float, float] | None = None,
    progress: Progress = silent,
) -> RawDifferences:
    """Returns a - b for each code that both receivers have. `products` are navigation or SP3 files."""
    if not 0 <= mask_deg < 90:
        raise InputError(f"The elevation mask must be from 0 to below 90 degrees, not {mask_deg:g}.")
    pairs, stations, warnings = _paired(a, b, products, window_mjd, progress)
    progress(0.7, "Solving the baseline")
    a_m, b_m = _rough_positions_m(pairs)
    geometries = [_geometry(pair, a_m, b_m, mask_deg) for pair in pairs]
    upper_shift = _shift(pairs, geometries, upper=True)
    lower_shift = _shift(pairs, geometries, upper=False)
    best = upper_shift or lower_shift
    if best is None:
        cause = "The carrier phases do not give the baseline."
        raise InputError(cause, remedy="Both receivers need phase observations, over half an hour or more.")
    baseline_m = a_m + best.metres - b_m
    baseline = Baseline(
        local_m=tuple((local_axes(b_m) @ baseline_m).tolist()),
        xyz_m=tuple(baseline_m.tolist()),
        sigma_m=best.sigma_m,
        phase_rms_m=best.rms_m,
    )

    series: list[RawSeries] = []
    for pair, geometry in zip(pairs, geometries, strict=True):
        series += _code_series(pair, geometry, upper_shift or best, lower_shift or best)
    if not series:
        raise InputError("The receivers have no code in common at the same epochs.")
    warnings += _baseline_warnings(baseline)
    warnings += _series_warnings(pairs, series)
    return RawDifferences(
        baseline=baseline, warnings=tuple(dict.fromkeys(warnings)), series=tuple(series), stations=stations
    )


def _baseline_warnings(baseline: Baseline) -> Iterator[str]:
    length_m = math.hypot(*baseline.xyz_m)
    if length_m > _ONE_IONOSPHERE_M:
        yield f"The antennas are {length_m:.0f} m apart, so the ionosphere does not cancel fully."
    if baseline.sigma_m > _GOOD_BASELINE_M:
        yield f"The baseline is good to only {baseline.sigma_m:.2f} m. More data will help."


def _series_warnings(pairs: Sequence[Paired], all_series: Sequence[RawSeries]) -> Iterator[str]:
    common_epochs = {pair.system: len(np.unique(pair.seconds_gpst // EPOCH_S)) for pair in pairs}
    sparse = []
    for series in all_series:
        share = len(series.starts_gpst_s) / common_epochs[LETTER_OF_SYSTEM[system_of(series.signal)]]
        if share < 0.9:
            sparse.append(f"{label_of(series.signal)} {100 * share:.0f} %")
    if sparse:
        yield (
            f"Only part of the common epochs give a value: {listed(sparse, 20)}. "
            "Check that the orbits cover them, and that neither receiver changes its tracking mode."
        )
    for series in all_series:
        for warning in series.warnings:
            yield f"{label_of(series.signal)}: {warning}"


def _paired(
    a: Iterable[Source | InputError],
    b: Iterable[Source | InputError],
    products: Iterable[Source | InputError],
    window_mjd: tuple[float, float] | None,
    progress: Progress,
) -> tuple[list[Paired], tuple[Station, Station], list[str]]:
    """Reads the files, and returns the systems that have orbits, the two stations and the warnings."""
    first, second = (
        read_span(
            sources,
            wanted_types(SYSTEMS, "CL"),
            window_mjd=window_mjd,
            on_file=lambda name: progress(0.1, f"Reading {name}"),
            fastest_s=_SAMPLE_S,
        )
        for sources in (a, b)
    )
    warnings = first.warnings + second.warnings
    orbits = [
        source
        for source in products
        if isinstance(source, InputError) or detect.format_of(source) in (detect.NAVIGATION, detect.ORBITS)
    ]
    navigation = read_navigations(orbits, warnings)
    precise = [source for source in orbits if isinstance(source, Source) and detect.format_of(source) == detect.ORBITS]
    progress(0.4, "Finding the satellites")
    pairs = [pair for system in SYSTEMS if (pair := pair_up(system, (first, second), navigation, precise))]
    if not pairs:
        days = [day_ranges(np.unique(span.epochs_ns // DAY_NS).tolist()) for span in (first, second)]
        raise InputError(
            f"The receivers have no code in common at the same epochs: their files hold {days[0]} and {days[1]}."
        )
    _require_orbits(pairs)
    lacking = [systems_text(pair.system) for pair in pairs if not pair.orbits]
    if lacking:
        warnings.append(f"There are no orbits for {listed(lacking)}, whose codes are left out.")
    stations = first.stations[first.station_index[-1]], second.stations[second.station_index[-1]]
    return [pair for pair in pairs if pair.orbits], stations, warnings


def _require_orbits(pairs: Sequence[Paired]) -> None:
    """Refuses if a day with more than a few observations has orbits of no system."""
    days_mjd, counts = np.unique(np.concatenate([pair.seconds_gpst // DAY_S for pair in pairs]), return_counts=True)
    covered = {day for pair in pairs for day in pair.days_with_orbits()}
    missing = [day for day in days_mjd[counts > 0.05 * counts.max()].tolist() if day not in covered]
    if missing:
        raise MissingProducts("orbits", missing, remedy="Add RINEX navigation or SP3 files of those days.")


def _rough_positions_m(pairs: Sequence[Paired]) -> tuple[Floats, Floats]:
    for pair in sorted(pairs, key=lambda pair: -pair.orbits):
        a_m, b_m = (pair.rough_position_m(side) for side in pair.sides)
        if a_m is not None and b_m is not None:
            apart_m = math.dist(a_m, b_m)
            if apart_m > SHORT_BASELINE_M:
                cause = f"The antennas are {apart_m / 1000:.0f} km apart, and raw differences are for one site."
                raise InputError(cause, remedy="Check whose files these are. Two sites are compared by a link.")
            return a_m, b_m
    raise InputError("The receivers never share five satellites of one system, so no position can be found.")


@dataclass(frozen=True, eq=False)
class _Geometry:
    modelled_m: Floats  # a less b; NaN without an orbit, or below the mask
    sight: Floats
    sine: Floats


def _geometry(pair: Paired, a_m: Floats, b_m: Floats, mask_deg: float) -> _Geometry:
    terms_a, sightlines = pair.modelled(pair.sides[0], a_m)
    terms_b, _ = pair.modelled(pair.sides[1], b_m)
    is_high = sightlines.elevation_rad >= math.radians(mask_deg)
    return _Geometry(
        modelled_m=np.where(is_high, terms_a.common_m - terms_b.common_m, np.nan),
        sight=sightlines.sight,
        sine=np.sin(sightlines.elevation_rad),
    )


def _shift(pairs: Sequence[Paired], geometries: Sequence[_Geometry], upper: bool) -> Shift | None:
    """Returns the correction to a's position from the upper or the lower carriers, or None if it is too poor.

    Each system and carrier has a clock of its own, since their delays drift apart with the temperature.
    """
    parts: list[Phases] = []
    seconds = np.unique(np.concatenate([pair.seconds_gpst for pair in pairs]))
    for pair, geometry in zip(pairs, geometries, strict=True):
        a, b = pair.sides
        for mhz in a.phases_m:
            if mhz not in b.phases_m or (mhz > _UPPER_BAND_MHZ) != upper:
                continue
            misfit_m = a.phases_m[mhz] - b.phases_m[mhz] - geometry.modelled_m
            epoch = len(parts) * len(seconds) + np.searchsorted(seconds, pair.seconds_gpst)
            phases = Phases(
                epoch=epoch,
                channel=100 * len(parts) + pair.prn,
                sight=geometry.sight,
                weight=geometry.sine**2 + 0.01,
                misfit_m=misfit_m,
            )
            parts.append(phases.select(np.isfinite(misfit_m)))
    shift = solve_shift(Phases.joined(parts)) if parts else None
    return shift if shift and shift.sigma_m < _USELESS_BASELINE_M else None


def _code_series(pair: Paired, geometry: _Geometry, upper_shift: Shift, lower_shift: Shift) -> Iterator[RawSeries]:
    a, b = pair.sides
    for signal in a.codes_m:
        if signal not in b.codes_m:
            continue
        shift = upper_shift if frequency_mhz(signal) > _UPPER_BAND_MHZ else lower_shift
        modelled_m = geometry.modelled_m - geometry.sight @ shift.metres
        values_ns = (a.codes_m[signal] - b.codes_m[signal] - modelled_m) * 1e9 / SPEED_OF_LIGHT_M_S
        known = np.isfinite(values_ns)
        seconds, values_ns = pair.seconds_gpst[known], values_ns[known]
        satellite = np.array([f"{pair.system}{prn:02d}" for prn in range(100)])[pair.prn[known]]
        wild = find_wild_values(values_ns, seconds, satellite, np.degrees(np.arcsin(geometry.sine[known])))
        tame = ~wild.is_wild
        starts, epoch = np.unique(seconds[tame] // EPOCH_S, return_inverse=True)
        if len(starts) > 1:
            means_ns = np.bincount(epoch, values_ns[tame]) / np.bincount(epoch)
            types = a.types[signal], b.types[signal]
            yield RawSeries(
                signal=signal,
                types=types,
                starts_gpst_s=starts * EPOCH_S,
                difference_ns=means_ns,
                warnings=tuple(wild.warnings("value")),
            )
