"""One common-clock difference (CCD): a - b, over epochs (Feldmann 2011, sections 6.2.1 and 6.2.4).

With d(s, t) the difference of the two receivers' tracks of satellite s that start at t (see `matching`),

    x(t) = the mean over s of d(s, t), without wild tracks
    CCD  = the mean over t of x(t), without excluded epochs and outliers

Its SD is that of block averages of x (see `averaging`).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Literal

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
from processing.formats.cggtts.tracks import TRACK_SPACING_S, Tracks
from processing.gnss.wild_values import WildValues
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.robust import group_medians
from processing.numerics.sky import SkyMap
from processing.physics.signals import is_ppp
from processing.physics.timescales import DAY_S, seconds_of
from processing.tracks.position import PositionFit, fit_position, sight_ns_per_m
from processing.wording import counted

if TYPE_CHECKING:  # the reader of series is loaded only where there is a temperature log
    from processing.formats.series.reader import Series

EpochState = Literal["kept", "outlier", "excluded"]
IntervalsMjd = Sequence[tuple[float, float]]

_LEAST_WEIGHT = 0.01  # of a track at the horizon, or without an elevation
_FAR_OFF_MEDIANS = 12  # a track is far off if it strays by this many times the median stray
_FAR_OFF_WEIGHT = 1e-6


@dataclass(frozen=True)
class CcdSeries:
    """The epochs and blocks that the plots show. Excluded epochs and outliers are among them, marked."""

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
    """The common-clock difference a - b of one signal: its mean and SD, and what was found on the way."""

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
        """Returns the error of a's coordinates less that of b's by axis, or None if it was not fitted."""
        if not self.position:
            return None
        return dict(zip(("east", "north", "up"), self.position.offset_m, strict=True))


def ccd_of_view(
    view: CommonView,
    signal: str,
    filters: Filters,
    exclusions_mjd: IntervalsMjd = (),
    averaging_s: float | None = None,
    log: "Series | None" = None,
    *,
    with_tdev_limits: bool = True,
) -> Ccd:
    """Returns the CCD of the matched tracks, and of each frequency of an ionosphere-free signal.

    `log` has temperatures. `with_tdev_limits` is as for `evaluate`.
    """
    in_use = ~within(view.a.start_utc_s, exclusions_mjd)
    wild = _wild_tracks(view.a, view.difference_ns, in_use, filters)
    ccd = evaluate(
        signal,
        view.a.start_utc_s,
        view.difference_ns,
        exclusions_mjd,
        averaging_s,
        is_wild=wild.is_wild,
        with_tdev_limits=with_tdev_limits,
    )
    ccd = _with_position_and_patterns(ccd, view, in_use & ~wild.is_wild, log)

    frequencies = _frequencies(view, signal, filters, exclusions_mjd, averaging_s, wild.is_wild)
    if ccd.sd_ns is not None and any(frequency.sd_ns is None for frequency in frequencies):
        frequencies = ()
    return replace(
        ccd,
        dropped=view.dropped,
        warnings=(*view.warnings, *wild.warnings("track"), *ccd.warnings),
        frequencies=frequencies,
        wild_satellites_ns=wild.satellites_ns,
    )


def _wild_tracks(tracks: Tracks, values_ns: Floats, in_use: Flags, filters: Filters) -> WildValues:
    if filters.keep_wild_tracks:
        return WildValues(is_wild=np.zeros(len(tracks), bool), satellites_ns={})
    return find_wild_tracks(tracks, values_ns, in_use)


def _frequencies(
    view: CommonView,
    signal: str,
    filters: Filters,
    exclusions_mjd: IntervalsMjd,
    averaging_s: float | None,
    is_wild_in_combination: Flags,
) -> tuple[Ccd, ...]:
    """Returns the CCDs of an ionosphere-free signal's two frequencies and of their difference: all three, or none."""
    in_use = ~within(view.a.start_utc_s, exclusions_mjd)
    frequencies = []
    for name, difference_ns in frequency_differences_ns(view, signal).items():
        # A wild MSIO spoils the frequencies, and not their combination.
        is_wild = is_wild_in_combination | _wild_tracks(view.a, difference_ns, in_use, filters).is_wild
        known = ~np.isnan(difference_ns)
        try:
            frequency = evaluate(
                name,
                view.a.start_utc_s[known],
                difference_ns[known],
                exclusions_mjd,
                averaging_s,
                is_wild=is_wild[known],
                with_tdev_limits=False,
            )
        except InputError:
            return ()  # too little is left of this series
        frequencies.append(replace(frequency, series=None))
    return tuple(frequencies)


def with_patterns(ccd: Ccd, mjd: Floats, values_ns: Floats, log: "Series | None") -> Ccd:
    """Returns the CCD with the steps, drift and daily term of these values, and with their fit to a temperature log.

    The temperature has a fit of its own, because a log may not cover all the data.
    """
    ccd = replace(ccd, patterns=find_patterns(mjd, values_ns), temperature=None)
    if not log:
        return ccd

    from processing.formats.series.temperature import temperatures_at

    middle_mjd = mjd + ccd.spacing_s / 2 / DAY_S
    fit = find_patterns(mjd, values_ns, temperatures_at(log, middle_mjd)).temperature
    if not fit:
        warning = "The temperature log covers too few of its epochs, or is constant there."
        return replace(ccd, warnings=(*ccd.warnings, warning))
    return replace(ccd, temperature=fit)


def _with_position_and_patterns(ccd: Ccd, view: CommonView, in_use: Flags, log: "Series | None") -> Ccd:
    """Takes a position error out before it looks for patterns: as the sky turns, it would look like a daily term."""
    assert ccd.series
    tracks = view.a.select(in_use)
    values_ns = view.difference_ns[in_use]
    fitted = fit_position(tracks, values_ns)
    if fitted:
        position, sky_ns = fitted
        ccd = replace(ccd, position=position, series=replace(ccd.series, sky_ns=sky_ns))
        values_ns = values_ns - np.nan_to_num(sight_ns_per_m(tracks) @ position.offset_m)
    epochs_s, means_ns = _weighted_epoch_means(tracks, values_ns)
    return with_patterns(ccd, epochs_s / DAY_S, means_ns, log)


def _weighted_epoch_means(tracks: Tracks, values_ns: Floats) -> tuple[Integers, Floats]:
    """Returns the epochs in s, and their means with the weight sin^2(elevation). A track far off hardly counts."""
    epochs_s, epoch = np.unique(tracks.start_utc_s, return_inverse=True)
    weights = np.nan_to_num(np.sin(np.radians(tracks.elevation_deg)) ** 2) + _LEAST_WEIGHT
    stray_ns = np.abs(values_ns - group_medians(values_ns, epoch, len(epochs_s))[epoch])
    weights[stray_ns > _FAR_OFF_MEDIANS * np.median(stray_ns)] *= _FAR_OFF_WEIGHT
    return epochs_s, np.bincount(epoch, weights * values_ns) / np.bincount(epoch, weights)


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
    *,
    with_tdev_limits: bool = True,
) -> Ccd:
    """Returns the CCD of one difference for each matched track or epoch. Epochs are nominally `spacing_s` apart.

    PPP gets no outlier filter. A caller that shows no TDEV saves time with `with_tdev_limits=False`: the TDEV in the
    series then lacks its noise types and confidence limits, and nothing else changes.
    """
    if is_wild is None:
        is_wild = np.zeros(len(starts_s), bool)
    epochs = _epochs_of(starts_s, differences_ns, is_wild)
    excluded = within(epochs.start_s, exclusions_mjd)
    outlier = ~excluded & epochs.is_all_wild
    candidates = ~excluded & ~outlier
    if not candidates.any():
        raise InputError(f"The exclusions leave no epoch of {signal}.", remedy="Shorten or remove one.")
    capped = False
    if not is_ppp(signal):
        outlier[candidates], capped = find_outliers(epochs.mean_ns[candidates])

    kept = ~excluded & ~outlier
    kept_ns = epochs.mean_ns[kept]
    kept_mjd = epochs.start_s[kept] / DAY_S
    automatic = choose_averaging(epochs.start_s[kept], kept_ns, spacing_s, with_tdev_limits)
    averaging = automatic if averaging_s is None else overridden(automatic, averaging_s, len(kept_ns))
    block_epochs = averaging.block_epochs
    block_means_ns = block_means(kept_ns, block_epochs)
    blocks = len(block_means_ns)

    series = CcdSeries(
        mjd_utc=tuple((epochs.start_s / DAY_S).tolist()),
        difference_ns=tuple(epochs.mean_ns.tolist()),
        tracks=tuple(epochs.tracks.tolist()),
        state=tuple(np.select([excluded, outlier], ["excluded", "outlier"], "kept").tolist()),
        block_start_mjd=tuple(kept_mjd[::block_epochs][:blocks].tolist()),
        block_end_mjd=tuple(kept_mjd[block_epochs - 1 :: block_epochs].tolist()),
        block_mean_ns=tuple(block_means_ns.tolist()),
        stretches=averaging.stretches,
    )
    return Ccd(
        signal=signal,
        tracks=int(epochs.tracks[~excluded].sum()),
        epochs=int(np.sum(~excluded)),
        raw_mean_ns=float(epochs.raw_mean_ns[~excluded].mean()),
        mean_ns=float(kept_ns.mean()),
        sd_ns=float(block_means_ns.std(ddof=1)) if blocks > 1 else None,
        averaging_s=float(averaging.averaging_s),
        automatic_averaging_s=float(automatic.averaging_s),
        spacing_s=float(averaging.spacing_s),
        blocks=blocks,
        outliers=int(outlier.sum()),
        excluded_epochs=int(excluded.sum()),
        first_mjd=float(kept_mjd[0]),
        last_mjd=float(kept_mjd[-1]),
        warnings=_averaging_warnings(capped, blocks, block_epochs),
        wild_tracks=int(np.sum(is_wild)),
        series=series,
    )


@dataclass(frozen=True, eq=False)
class _Epochs:
    """The tracks' differences, averaged over each start time."""

    start_s: Integers
    tracks: Integers
    raw_mean_ns: Floats  # of all tracks
    mean_ns: Floats  # without the wild tracks, unless all are wild
    is_all_wild: Flags


def _epochs_of(starts_s: Integers, differences_ns: Floats, is_wild: Flags) -> _Epochs:
    epochs_s, epoch_of_track, tracks = np.unique(starts_s, return_inverse=True, return_counts=True)
    raw_mean_ns = np.bincount(epoch_of_track, differences_ns) / tracks
    tame_tracks = np.bincount(epoch_of_track, ~is_wild)
    tame_sums_ns = np.bincount(epoch_of_track, np.where(is_wild, 0, differences_ns))
    return _Epochs(
        start_s=epochs_s,
        tracks=tracks,
        raw_mean_ns=raw_mean_ns,
        mean_ns=np.where(tame_tracks > 0, tame_sums_ns / np.maximum(tame_tracks, 1), raw_mean_ns),
        is_all_wild=tame_tracks == 0,
    )


def _averaging_warnings(outliers_are_capped: bool, blocks: int, block_epochs: int) -> tuple[str, ...]:
    warnings = []
    if outliers_are_capped:
        warnings.append(
            f"The outlier filter stopped at its cap of {100 * MOST_OUTLIERS:g} % with outliers left. "
            "Look for a step or a bad stretch, and exclude it."
        )
    if blocks < MIN_BLOCKS:
        worth = "there is no SD" if blocks < 2 else "the SD is a poor estimate"
        warnings.append(f"With only {counted(blocks, 'block')} of {counted(block_epochs, 'epoch')}, {worth}.")
    return tuple(warnings)
