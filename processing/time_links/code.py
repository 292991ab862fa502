"""Common view and all-in-view from CGGTTS tracks (thesis 2.3).

    common view = mean(REFSYS(a) - REFSYS(b))          over the satellites that both receivers track
    all-in-view = mean(REFSYS(a)) - mean(REFSYS(b))    each over its own satellites, weighted by sin^2(elevation)

REFSYS is a track's local clock less the time of its satellite system. An epoch is the middle of its tracks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.calibration.difference.matching import baseline_between_m, distinct_tracks, frequency_pairs, track_keys
from processing.calibration.difference.state import ReceiverState, states_of_tracks
from processing.calibration.difference.wild_tracks import find_wild_tracks
from processing.errors import InputError
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import TRACK_LENGTH_S, Tracks
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.ionosphere import SHORT_BASELINE_M
from processing.physics.signals import is_ionosphere_free, parse_signal, system_of
from processing.physics.timescales import DAY_S
from processing.time_links.link import State, TimeLink, ambiguity_warnings, link_of
from processing.tracks.position import Local, sight_ns_per_m
from processing.wording import listed

Signals = tuple[str, str]
_NAMES = ("receiver a", "receiver b")


def signal_pairs(a: Tracks, b: Tracks) -> list[Signals]:
    """Returns the signals on which a link can run, as pairs of a's and b's.

    Those that both have come first, the best leading. For a system of which they share none, each one's best follows.
    """
    pairs = [(signal, signal) for signal in sorted(set(a.signals) & set(b.signals), key=_rank)]
    for system in dict.fromkeys(system_of(signal) for signal in sorted(a.signals, key=_rank)):
        of_a = [signal for signal in a.signals if system_of(signal) == system]
        of_b = [signal for signal in b.signals if system_of(signal) == system]
        if of_b and not set(of_a) & set(of_b):
            pairs.append((min(of_a, key=_rank), min(of_b, key=_rank)))
    if not pairs:
        raise InputError(f"The receivers have no system in common: {listed(a.signals)} against {listed(b.signals)}.")
    return pairs


def _rank(signal: str) -> tuple[bool, bool, str]:
    """Sorts ionosphere-free signals first, and GPS before the other systems."""
    return not is_ionosphere_free(signal), system_of(signal) != "GPS", signal


def signals_for(a: Tracks, b: Tracks, signal: str | None, signal_b: str | None) -> Signals:
    """Returns a's and b's signal. Where one end lacks the one that is asked for, its best of that system stands in."""
    pairs = signal_pairs(a, b)
    wanted = parse_signal(signal) if signal else None
    if signal_b:
        chosen = (wanted or pairs[0][0], parse_signal(signal_b))
    elif wanted:
        chosen = next((pair for pair in pairs if wanted in pair), (wanted, wanted))
    else:
        chosen = pairs[0]
    if system_of(chosen[0]) != system_of(chosen[1]):
        raise InputError(f"{listed(chosen)} refer to different systems' times.", remedy="Choose signals of one system.")
    return chosen


def code_link(a: Tracks, b: Tracks, signals: Signals, mode: str, filters: Filters, weighted: bool = True) -> TimeLink:
    """Returns the link a - b. `mode` is `cv` or `av`, and only all-in-view can be `weighted` by elevation."""
    signal_a, signal_b = signals
    warnings: list[str] = []
    a = _usable(a, signal_a, _NAMES[0], filters, warnings)
    b = _usable(b, signal_b, _NAMES[1], filters, warnings)
    if signal_a != signal_b or len(frequency_pairs(a, signal_a) | frequency_pairs(b, signal_b)) > 1:
        warnings.append(
            f"The ends use different signals, {listed(dict.fromkeys(signals))}. The link then holds the satellites' "
            "biases between them, and the error of a modelled ionosphere: expect some ns, and a daily term."
        )
    if mode == "cv":
        a, b = _in_common_view(a, b)
    _refuse_no_common_epoch(a, b)

    one_sky = _are_close(a, b) and mode == "cv" and signal_a == signal_b and not is_ionosphere_free(signal_a)
    if not filters.keep_wild_tracks:
        a, b = _without_wild_tracks(a, b, mode, one_sky, warnings)
        _refuse_no_common_epoch(a, b)

    starts_s = np.intersect1d(a.start_utc_s, b.start_utc_s)
    weighted = weighted and mode == "av"
    end_a = _by_epoch(a, signal_a, starts_s, weighted, one_sky)
    end_b = _by_epoch(b, signal_b, starts_s, weighted, one_sky)
    mjd_utc = (starts_s + TRACK_LENGTH_S / 2) / DAY_S
    values_ns = end_a.mean_ns - end_b.mean_ns
    warnings += ambiguity_warnings(mjd_utc, values_ns)
    name = " / ".join(dict.fromkeys(signals))
    link = link_of(mode, name, mjd_utc, values_ns, warnings, _states_by_epoch(end_a, end_b, signals))
    return replace(link, sight_ns_per_m=(end_a.sight_ns_per_m, end_b.sight_ns_per_m))


def _in_common_view(a: Tracks, b: Tracks) -> tuple[Tracks, Tracks]:
    """Returns the tracks that both receivers have, in the same order."""
    _, in_a, in_b = np.intersect1d(track_keys(a), track_keys(b), assume_unique=True, return_indices=True)
    if len(in_a) == 0 and np.intersect1d(a.start_utc_s, b.start_utc_s).size:
        raise InputError("The receivers never track the same satellite at the same time.", remedy="Use all-in-view.")
    return a.select(in_a), b.select(in_b)


def _are_close(a: Tracks, b: Tracks) -> bool:
    """Tells whether both headers have coordinates, and these are close enough to share one ionosphere."""
    have_coordinates = all(any(tracks.headers_in_use()[0].position_m or ()) for tracks in (a, b))
    return have_coordinates and baseline_between_m(a, b) <= SHORT_BASELINE_M


def _refuse_no_common_epoch(a: Tracks, b: Tracks) -> None:
    if not len(np.intersect1d(a.start_utc_s, b.start_utc_s)):
        raise InputError("The receivers have no usable epoch in common.", remedy="Give files of the same days.")


def _without_wild_tracks(a: Tracks, b: Tracks, mode: str, one_sky: bool, warnings: list[str]) -> tuple[Tracks, Tracks]:
    """Leaves out wild tracks. In common view their differences are judged, and in all-in-view each end's own values."""
    if mode == "cv":
        wild = find_wild_tracks(a, _values_ns(a, one_sky) - _values_ns(b, one_sky))
        warnings += wild.warnings("track")
        return a.select(~wild.is_wild), b.select(~wild.is_wild)
    is_tame: list[Flags] = []
    for tracks, name in zip((a, b), _NAMES, strict=True):
        wild = find_wild_tracks(tracks, tracks.refsys_ns)
        warnings += [f"{name.capitalize()}: {warning}" for warning in wild.warnings("track")]
        is_tame.append(~wild.is_wild)
    return a.select(is_tame[0]), b.select(is_tame[1])


def _usable(tracks: Tracks, signal: str, name: str, filters: Filters, warnings: list[str]) -> Tracks:
    tracks = distinct_tracks(tracks, signal, name, warnings)
    passed = ~np.any(list(filters.failures(tracks).values()), axis=0)
    if not passed.any():
        raise InputError(
            f"No {signal} track of {name} passes the filters.", remedy="If its elevations are dummies, use a mask of 0."
        )
    return tracks.select(passed)


def _values_ns(tracks: Tracks, one_sky: bool) -> Floats:
    """Returns each track's REFSYS. Under one sky the corrections for the ionosphere only add noise, and are undone."""
    return tracks.refsys_ns + np.nan_to_num(tracks.mdio_ns) if one_sky else tracks.refsys_ns


@dataclass(frozen=True, eq=False)
class _End:
    """Holds one receiver's side of the link."""

    mean_ns: Floats  # this and the next, by epoch
    header_index: Integers
    headers: Sequence[Header]
    states: dict[int, ReceiverState]  # by the index of the header
    sight_ns_per_m: Local


def _by_epoch(tracks: Tracks, signal: str, starts_s: Integers, weighted: bool, one_sky: bool) -> _End:
    """Averages one receiver's tracks at each of the link's epochs."""
    tracks = tracks.select(np.isin(tracks.start_utc_s, starts_s))
    _, firsts, epoch = np.unique(tracks.start_utc_s, return_index=True, return_inverse=True)
    weights = np.sin(np.radians(np.fmax(tracks.elevation_deg, 1))) ** 2 if weighted else np.ones(len(tracks))
    weights /= np.bincount(epoch, weights)[epoch]
    east, north, up = (weights @ np.nan_to_num(sight_ns_per_m(tracks)) / len(starts_s)).tolist()
    states = states_of_tracks(tracks, signal)
    if one_sky:
        states = {index: replace(state, ionosphere="") for index, state in states.items()}
    mean_ns = np.bincount(epoch, weights * _values_ns(tracks, one_sky)).astype(np.float64)
    return _End(
        mean_ns=mean_ns,
        header_index=tracks.header_index[firsts],
        headers=tracks.headers,
        states=states,
        sight_ns_per_m=(east, north, up),
    )


def _states_by_epoch(a: _End, b: _End, signals: Signals) -> list[State]:
    """Returns each epoch's state, with what the two headers' delays add to the link."""
    index_pairs = list(zip(a.header_index.tolist(), b.header_index.tolist(), strict=True))
    states = {}
    for index_a, index_b in set(index_pairs):
        total_a_ns = a.headers[index_a].delays.total(signals[0]) or 0.0
        total_b_ns = b.headers[index_b].delays.total(signals[1]) or 0.0
        states[index_a, index_b] = State(total_b_ns - total_a_ns, a.states[index_a], b.states[index_b])
    return [states[pair] for pair in index_pairs]
