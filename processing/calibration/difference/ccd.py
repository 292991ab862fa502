"""One common-clock difference (CCD): a - b, over epochs (Feldmann 2011, sections 6.2.1 and 6.2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np

from processing.calibration.difference.averaging import (
    MIN_BLOCKS,
    MOST_OUTLIERS,
    EvenStretch,
    block_means,
    choose_averaging,
    find_outliers,
    overridden,
)
from processing.calibration.difference.finding import Finding
from processing.calibration.difference.matching import CommonView, frequency_differences_ns
from processing.calibration.difference.patterns import Patterns, TemperatureFit, find_patterns
from processing.calibration.difference.wild_tracks import find_wild_tracks
from processing.errors import InputError
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.tracks import TRACK_SPACING_S
from processing.formats.series.reader import Series
from processing.formats.series.temperature import temperatures_at
from processing.gnss.wild_values import WildValues
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.robust import group_medians
from processing.numerics.sky import SkyMap
from processing.physics.signals import is_ppp
from processing.physics.timescales import DAY_S, seconds_of
from processing.tracks.position import PositionFit, fit_position, sight_ns_per_m
from processing.wording import counted

EpochState = Literal["kept", "outlier", "excluded"]
IntervalsMjd = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class CcdSeries:
    """What the plots show. Excluded epochs and outliers are in it, marked."""

    mjd_utc: tuple[float, ...]
    difference_ns: tuple[float, ...]
    tracks: tuple[int, ...]
    state: tuple[EpochState, ...]
    block_start_mjd: tuple[float, ...]
    block_end_mjd: tuple[float, ...]
    block_mean_ns: tuple[float, ...]
    stretches: tuple[EvenStretch, ...]
    sky_ns: SkyMap | None = None  # what the position's fit leaves of the tracks


@dataclass(frozen=True)
class Ccd:
    DERIVED_KEYS: ClassVar = ("position_offset_m",)

    signal: str
    tracks: int  # this, `epochs` and `raw_mean_ns` are after the exclusions, with wild tracks and outliers
    epochs: int
    raw_mean_ns: float
    mean_ns: float
    sd_ns: float | None  # of the block averages; None for a single epoch
    averaging_s: float
    automatic_averaging_s: float
    spacing_s: float  # of the epochs, on average
    blocks: int
    outliers: int
    excluded_epochs: int
    first_mjd: float
    last_mjd: float
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    frequencies: tuple["Ccd", ...] = ()  # of an ionosphere-free signal: P1, P2 and P1-P2, or their like
    position: PositionFit | None = None
    patterns: Patterns = field(default_factory=Patterns)
    temperature: TemperatureFit | None = None
    findings: tuple[Finding, ...] = ()  # in a trip, only those that need the tracks
    wild_tracks: int = 0  # left out before the epochs' means
    wild_satellites_ns: dict[str, float] = field(default_factory=dict)  # those that are always off, and by how much
    series: CcdSeries | None = field(default=None, repr=False)

    @property
    def position_offset_m(self) -> dict[str, float] | None:
        return dict(zip(("east", "north", "up"), self.position.offset_m, strict=True)) if self.position else None


def ccd_of_view(
    view: CommonView,
    signal: str,
    filters: Filters,
    exclusions_mjd: IntervalsMjd = (),
    averaging_s: float | None = None,
    log: Series | None = None,
) -> Ccd:
    """Evaluates the matched tracks, and each frequency of an ionosphere-free signal. `log` has temperatures."""
    in_use = ~within(view.a.start_utc_s, exclusions_mjd)
    by_frequency_ns = frequency_differences_ns(view, signal)
    wild = WildValues(np.zeros(len(in_use), bool), {})
    if not filters.keep_wild_tracks:
        wild = find_wild_tracks(view.a, view.difference_ns, in_use)

    ccd = evaluate(signal, view.a.start_utc_s, view.difference_ns, exclusions_mjd, averaging_s, is_wild=wild.is_wild)
    ccd = _examined(ccd, view, in_use & ~wild.is_wild, log)

    frequencies = []
    for name, difference_ns in by_frequency_ns.items():
        known = ~np.isnan(difference_ns)
        is_wild = wild.is_wild
        if not filters.keep_wild_tracks:  # a wild MSIO spoils the frequencies, and not their combination
            is_wild = is_wild | find_wild_tracks(view.a, difference_ns, in_use).is_wild
        starts_s = view.a.start_utc_s[known]
        try:
            part = evaluate(name, starts_s, difference_ns[known], exclusions_mjd, averaging_s, is_wild=is_wild[known])
        except InputError:
            break  # too little is left of this series, so the frequencies are not given
        frequencies.append(replace(part, series=None))
    if len(frequencies) < 3 or (ccd.sd_ns is not None and any(part.sd_ns is None for part in frequencies)):
        frequencies = []
    return replace(
        ccd,
        dropped=view.dropped,
        warnings=(*view.warnings, *wild.warnings("track"), *ccd.warnings),
        frequencies=tuple(frequencies),
        wild_satellites_ns=wild.satellites_ns,
    )


def with_patterns(ccd: Ccd, mjd: Floats, values_ns: Floats, log: Series | None) -> Ccd:
    """The temperature explains what it can only in its own fit: a log may not cover all the data."""
    fit = (
        find_patterns(mjd, values_ns, temperatures_at(log, mjd + ccd.spacing_s / 2 / DAY_S)).temperature
        if log
        else None
    )
    unused = ("The temperature log covers too few of its epochs, or is constant there.",) * bool(log and not fit)
    return replace(ccd, patterns=find_patterns(mjd, values_ns), temperature=fit, warnings=ccd.warnings + unused)


def _examined(ccd: Ccd, view: CommonView, in_use: Flags, log: Series | None) -> Ccd:
    """A position error is taken out first: as the sky turns it would look like a daily term."""
    assert ccd.series
    tracks, values_ns = view.a.select(in_use), view.difference_ns[in_use]
    if found := fit_position(tracks, values_ns):
        ccd = replace(ccd, position=found[0], series=replace(ccd.series, sky_ns=found[1]))
        values_ns = values_ns - np.nan_to_num(sight_ns_per_m(tracks) @ found[0].offset_m)
    epochs_s, epoch = np.unique(tracks.start_utc_s, return_inverse=True)
    weights = np.nan_to_num(np.sin(np.radians(tracks.elevation_deg)) ** 2) + 0.01
    stray_ns = np.abs(values_ns - group_medians(values_ns, epoch, len(epochs_s))[epoch])
    weights[stray_ns > 12 * np.median(stray_ns)] *= 1e-6  # a wild track
    return with_patterns(
        ccd, epochs_s / DAY_S, np.bincount(epoch, weights * values_ns) / np.bincount(epoch, weights), log
    )


def within(seconds: Integers, intervals_mjd: IntervalsMjd) -> Flags:
    """Tells which epochs lie in any of the intervals."""
    inside = np.zeros(len(seconds), bool)
    for start_mjd, end_mjd in intervals_mjd:
        inside |= (seconds >= seconds_of(start_mjd)) & (seconds < seconds_of(end_mjd))
    return inside


def evaluate(
    signal: str,
    starts_s: Integers,
    differences_ns: Floats,
    exclusions_mjd: IntervalsMjd = (),
    averaging_s: float | None = None,
    spacing_s: float = TRACK_SPACING_S,
    is_wild: Flags | None = None,
) -> Ccd:
    """From one difference per matched track or epoch, nominally `spacing_s` apart. PPP gets no outlier filter."""
    epochs_s, epoch_of_track, tracks = np.unique(starts_s, return_inverse=True, return_counts=True)
    raw_ns = np.bincount(epoch_of_track, differences_ns) / tracks
    is_tame = np.ones(len(starts_s), bool) if is_wild is None else ~is_wild
    tame_tracks = np.bincount(epoch_of_track, is_tame)
    tame_sums_ns = np.bincount(epoch_of_track, np.where(is_tame, differences_ns, 0))
    values_ns = np.where(tame_tracks > 0, tame_sums_ns / np.maximum(tame_tracks, 1), raw_ns)

    excluded = within(epochs_s, exclusions_mjd)
    outlier = ~excluded & (tame_tracks == 0)
    candidates = ~excluded & ~outlier
    if not candidates.any():
        raise InputError(f"The exclusions leave no epoch of {signal}.", remedy="Shorten or remove one.")
    capped = False
    if not is_ppp(signal):
        outlier[candidates], capped = find_outliers(values_ns[candidates])
    kept = ~excluded & ~outlier
    automatic = choose_averaging(epochs_s[kept], values_ns[kept], spacing_s)
    averaging = automatic if averaging_s is None else overridden(automatic, averaging_s, int(kept.sum()))
    size = averaging.block_epochs
    means_ns = block_means(values_ns[kept], size)
    kept_mjd = epochs_s[kept] / DAY_S

    warnings = []
    if capped:
        warnings.append(
            f"The outlier filter stopped at its cap of {100 * MOST_OUTLIERS:g} % with outliers left. "
            "Look for a step or a bad stretch, and exclude it."
        )
    if len(means_ns) < MIN_BLOCKS:
        worth = "there is no SD" if len(means_ns) < 2 else "the SD is a poor estimate"
        warnings.append(f"With only {counted(len(means_ns), 'block')} of {counted(size, 'epoch')}, {worth}.")
    return Ccd(
        signal=signal,
        tracks=int(tracks[~excluded].sum()),
        epochs=int(np.sum(~excluded)),
        raw_mean_ns=float(raw_ns[~excluded].mean()),
        mean_ns=float(values_ns[kept].mean()),
        sd_ns=float(means_ns.std(ddof=1)) if len(means_ns) > 1 else None,
        averaging_s=float(averaging.averaging_s),
        automatic_averaging_s=float(automatic.averaging_s),
        spacing_s=float(averaging.spacing_s),
        blocks=len(means_ns),
        outliers=int(outlier.sum()),
        excluded_epochs=int(excluded.sum()),
        first_mjd=float(kept_mjd[0]),
        last_mjd=float(kept_mjd[-1]),
        warnings=tuple(warnings),
        wild_tracks=int(np.sum(~is_tame)),
        series=CcdSeries(
            mjd_utc=tuple((epochs_s / DAY_S).tolist()),
            difference_ns=tuple(values_ns.tolist()),
            tracks=tuple(tracks.tolist()),
            state=tuple(np.select([excluded, outlier], ["excluded", "outlier"], "kept").tolist()),
            block_start_mjd=tuple(kept_mjd[::size][: len(means_ns)].tolist()),
            block_end_mjd=tuple(kept_mjd[size - 1 :: size].tolist()),
            block_mean_ns=tuple(means_ns.tolist()),
            stretches=averaging.stretches,
        ),
    )
