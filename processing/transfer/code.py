"""Common view and all-in-view from CGGTTS tracks (thesis 2.3). An epoch is the middle of its tracks."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.calibration.matching import (
    SHORT_BASELINE_M,
    baseline_between_m,
    distinct_tracks,
    frequency_pairs,
    track_keys,
)
from processing.errors import InputError
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.tracks import TRACK_LENGTH_S, Tracks
from processing.physics.signals import is_ionosphere_free, parse_signal, system_of
from processing.physics.timescales import DAY_S
from processing.transfer.link import End, State, TimeLink, link_of
from processing.wording import listed

Signals = tuple[str, str]
_NAMES = ("receiver a", "receiver b")


def signal_pairs(a: Tracks, b: Tracks) -> list[Signals]:
    """Those that both have, the best first; and for a system of which they share none, each one's best."""

    def merit(signal: str) -> tuple[bool, bool, str]:
        return not is_ionosphere_free(signal), system_of(signal) != "GPS", signal

    pairs = [(signal, signal) for signal in sorted(set(a.signals) & set(b.signals), key=merit)]
    for system in dict.fromkeys(system_of(signal) for signal in sorted(a.signals, key=merit)):
        first, second = (
            sorted((name for name in own.signals if system_of(name) == system), key=merit) for own in (a, b)
        )
        if second and not set(first) & set(second):
            pairs.append((first[0], second[0]))
    if not pairs:
        raise InputError(f"The receivers have no system in common: {listed(a.signals)} against {listed(b.signals)}.")
    return pairs


def signals_for(a: Tracks, b: Tracks, signal: str | None, signal_b: str | None) -> Signals:
    """Where one end lacks the signal that is asked for, its best of that system stands in."""
    pairs, wanted = signal_pairs(a, b), signal and parse_signal(signal)
    if signal_b:
        chosen = (wanted or pairs[0][0], parse_signal(signal_b))
    else:
        chosen = next((pair for pair in pairs if not wanted or wanted in pair), (wanted or "", wanted or ""))
    if system_of(chosen[0]) != system_of(chosen[1]):
        raise InputError(f"{listed(chosen)} refer to different systems' times.", remedy="Choose signals of one system.")
    return chosen


def code_link(a: Tracks, b: Tracks, signals: Signals, mode: str, filters: Filters, weighted: bool = True) -> TimeLink:
    """`mode` is `cv` or `av`. The weights of all-in-view are the squared sines of the elevations."""
    warnings: list[str] = []
    a, b = (_usable(*side, filters, warnings) for side in zip((a, b), signals, _NAMES, strict=True))
    if signals[0] != signals[1] or len(frequency_pairs(a, signals[0]) | frequency_pairs(b, signals[1])) > 1:
        warnings.append(
            f"The ends use different signals, {listed(dict.fromkeys(signals))}. The link then holds the satellites' "
            "biases between them, "
            "and the error of a modelled ionosphere: expect some ns, and a daily term."
        )
    if mode == "cv":
        _, in_a, in_b = np.intersect1d(track_keys(a), track_keys(b), assume_unique=True, return_indices=True)
        if len(in_a) == 0 and np.intersect1d(a.start_utc_s, b.start_utc_s).size:
            raise InputError(
                "The receivers never track the same satellite at the same time.", remedy="Use all-in-view."
            )
        a, b = a.select(in_a), b.select(in_b)
    starts_s = np.intersect1d(a.start_utc_s, b.start_utc_s)
    if not len(starts_s):
        raise InputError("The receivers have no usable epoch in common.", remedy="Give files of the same days.")
    are_placed = all(any(tracks.headers_in_use()[0].position_m or ()) for tracks in (a, b))
    one_sky = are_placed and baseline_between_m(a, b) <= SHORT_BASELINE_M
    one_sky &= mode == "cv" and signals[0] == signals[1] and not is_ionosphere_free(signals[0])
    (mean_a_ns, ends_a), (mean_b_ns, ends_b) = (
        _by_epoch(tracks, starts_s, weighted and mode == "av", one_sky) for tracks in (a, b)
    )
    known: dict[tuple[int, int], State] = {}
    for index_a, index_b in set(pairs := list(zip(ends_a.tolist(), ends_b.tolist(), strict=True))):
        first, second = (End(header.delays, header.position_m) for header in (a.headers[index_a], b.headers[index_b]))
        known[index_a, index_b] = State(
            (second.delays.total(signals[1]) or 0.0) - (first.delays.total(signals[0]) or 0.0), first, second
        )
    mjd_utc = (starts_s + TRACK_LENGTH_S / 2) / DAY_S
    return link_of(
        mode,
        " / ".join(dict.fromkeys(signals)),
        mjd_utc,
        mean_a_ns - mean_b_ns,
        warnings,
        [known[pair] for pair in pairs],
    )


def _usable(tracks: Tracks, signal: str, name: str, filters: Filters, warnings: list[str]) -> Tracks:
    tracks = distinct_tracks(tracks, signal, name, warnings)
    passed = ~np.any(list(filters.failures(tracks).values()), axis=0)
    if not passed.any():
        raise InputError(
            f"No {signal} track of {name} passes the filters.", remedy="If its elevations are dummies, use a mask of 0."
        )
    return tracks.select(passed)


def _by_epoch(tracks: Tracks, starts_s: Integers, weighted: bool, one_sky: bool) -> tuple[Floats, Integers]:
    """The mean REFSYS, and the header. Under one sky the models of the ionosphere only add noise, and are undone."""
    tracks = tracks.select(np.isin(tracks.start_utc_s, starts_s))
    _, firsts, epoch = np.unique(tracks.start_utc_s, return_index=True, return_inverse=True)
    weights = np.sin(np.radians(np.fmax(tracks.elevation_deg, 1))) ** 2 if weighted else np.ones(len(tracks))
    values_ns = tracks.refsys_ns + np.nan_to_num(tracks.mdio_ns) * one_sky
    return np.bincount(epoch, weights * values_ns) / np.bincount(epoch, weights), tracks.header_index[firsts]
