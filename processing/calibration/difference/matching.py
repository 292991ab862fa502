"""Common view: the tracks that two receivers share, on start time, satellite and signal (Feldmann 2011, 6.2.1).

With d for the value of receiver a less that of receiver b, a matched pair of tracks gives

    dREFSYS            for an ionosphere-free signal, or over a long baseline
    dREFSYS + dMDIO    for a single frequency at one site, which undoes both receivers' models of the ionosphere

With g = (f1 / f2)^2, the two frequencies behind an ionosphere-free signal have

    dP1 = dREFSYS + dMSIO,    dP2 = dREFSYS + g dMSIO
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.tracks import Tracks
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.ionosphere import SHORT_BASELINE_M
from processing.physics.signals import frequency_mhz, frequency_name, gamma, is_ionosphere_free
from processing.wording import counted, day_ranges, listed

_SAME_VALUE_NS = 0.15  # REFSYS is written to 0.1 ns


@dataclass(frozen=True, eq=False)
class CommonView:
    """Matched tracks that pass the filters, in order of time."""

    a: Tracks
    b: Tracks
    difference_ns: Floats  # a - b
    dropped: dict[str, int]  # by the first rule that a pair fails
    warnings: list[str]


def common_signals(a: Tracks, b: Tracks, names: tuple[str, str]) -> list[str]:
    """Returns the signals that both receivers have, and raises if there is none."""
    shared = sorted(set(a.signals) & set(b.signals))
    if not shared:
        cause = f"{names[0]} and {names[1]} have no signal in common: {listed(a.signals)} against {listed(b.signals)}."
        raise InputError(cause, remedy="Make files with the same signal for both.")
    return shared


def match_tracks(a: Tracks, b: Tracks, signal: str, filters: Filters, names: tuple[str, str]) -> CommonView:
    """Returns the pairs of tracks that pass the filters, with their differences. Raises if there is none."""
    warnings: list[str] = []
    a = distinct_tracks(a, signal, names[0], warnings)
    b = distinct_tracks(b, signal, names[1], warnings)
    warnings += _frequency_pair_warnings(a, b, signal, names)
    _, in_a, in_b = np.intersect1d(track_keys(a), track_keys(b), assume_unique=True, return_indices=True)
    if not len(in_a):
        raise _nothing_shared(a, b, signal, names)
    failures_a, failures_b = filters.failures(a), filters.failures(b)
    failures = {rule: failures_a[rule][in_a] | failures_b[rule][in_b] for rule in failures_a}
    dropped = {"only_a": len(a) - len(in_a), "only_b": len(b) - len(in_b)}
    a, b = a.select(in_a), b.select(in_b)

    difference_ns = a.refsys_ns - b.refsys_ns
    baseline_m = baseline_between_m(a, b)
    if baseline_m > SHORT_BASELINE_M:
        remark = "" if is_ionosphere_free(signal) else ", so the modelled ionosphere stays applied"
        warnings.append(f"The headers put the antennas {baseline_m / 1000:.0f} km apart: no short baseline{remark}.")
    elif not is_ionosphere_free(signal):
        # Both antennas see one ionosphere, so the two receivers' models of it only add noise.
        difference_ns += np.where(np.isnan(a.mdio_ns) & np.isnan(b.mdio_ns), 0, a.mdio_ns - b.mdio_ns)
        failures["fill_value"] |= np.isnan(difference_ns)

    passed = np.ones(len(a), bool)
    for rule, failed in failures.items():
        dropped[rule] = int(np.sum(passed & failed))
        passed &= ~failed
    if not passed.any():
        raise _nothing_passed(a, b, signal, dropped, filters)
    return CommonView(
        a=a.select(passed), b=b.select(passed), difference_ns=difference_ns[passed], dropped=dropped, warnings=warnings
    )


def frequency_differences_ns(view: CommonView, signal: str) -> dict[str, Floats]:
    """Returns dP1, dP2 and dP1 - dP2 of an ionosphere-free signal by name, or nothing if the tracks cannot give them.

    It uses MSIO and not MDIO, in which some writers put the broadcast model.
    """
    pair_a = view.a.headers_in_use()[-1].delays.components(signal)
    pair_b = view.b.headers_in_use()[-1].delays.components(signal)
    if not pair_a or not pair_b or gamma(pair_a) != gamma(pair_b):
        return {}
    msio_ns = view.a.msio_ns - view.b.msio_ns
    if np.mean(np.isnan(msio_ns)) > 0.5:
        return {}
    first, second = map(frequency_name, pair_a)
    first_ns = view.difference_ns + msio_ns
    second_ns = view.difference_ns + gamma(pair_a) * msio_ns
    return {first: first_ns, second: second_ns, f"{first}-{second}": first_ns - second_ns}


def track_keys(tracks: Tracks) -> Integers:
    """Returns one whole number for each track, which tells its start and satellite and sorts in that order."""
    character_codes = tracks.satellite.astype("U3").view(np.uint32).reshape(-1, 3)
    letter, tens, ones = character_codes.T.astype(np.int64)
    return ((tracks.start_utc_s * 128 + letter) * 128 + tens) * 128 + ones


def _of_signal(tracks: Tracks, signal: str, name: str) -> Tracks:
    if signal not in tracks.signals:
        raise InputError(f"{name} has no {signal} tracks, only {listed(tracks.signals)}.")
    return tracks.of_signal(signal)


def distinct_tracks(tracks: Tracks, signal: str, name: str, warnings: list[str]) -> Tracks:
    """Returns each track of the signal once, in its longest version.

    Where equally long versions disagree, none can be trusted. The track is left out, and `warnings` gets a line.
    """
    tracks = _of_signal(tracks, signal, name)
    keys = track_keys(tracks)
    # This order puts the versions of each track together, with the best one first.
    order = np.lexsort((np.isnan(tracks.msio_ns), -tracks.length_s, np.isnan(tracks.refsys_ns), keys))
    distinct_keys, firsts = np.unique(keys[order], return_index=True)
    best_versions = order[firsts]
    group = np.searchsorted(distinct_keys, keys)
    disagrees = _disagrees_with(tracks, best_versions[group])
    if not disagrees.any():
        return tracks.select(best_versions)

    disputed_groups = np.unique(group[disagrees])
    disputed = tracks.select(order[np.isin(group[order], disputed_groups)])
    files = listed(dict.fromkeys(header.file for header in disputed.headers_in_use()), 4)
    cause = (
        f"The files of {name} give different values for {counted(len(disputed_groups), 'track')} "
        f"on {day_ranges(disputed.days_mjd)} ({files})."
    )
    remedy = "Keep one version of each day, from one receiver."
    undisputed = np.delete(best_versions, disputed_groups)
    if not len(undisputed):
        raise InputError(cause, remedy=remedy)
    warnings.append(f"{cause} These tracks are left out. {remedy}")
    return tracks.select(undisputed)


def _disagrees_with(tracks: Tracks, best: Integers) -> Flags:
    """Tells which tracks are as long as their best version, whose index is in `best`, but have another value."""
    is_as_long = tracks.length_s == tracks.length_s[best]
    return is_as_long & (np.abs(tracks.refsys_ns - tracks.refsys_ns[best]) > _SAME_VALUE_NS)


def frequency_pairs(tracks: Tracks, signal: str) -> dict[tuple[float, float], str]:
    """Returns the pairs of frequencies in MHz that the delay lines name for an ionosphere-free signal, with names."""
    pairs = {}
    for header in tracks.headers_in_use():
        pair = header.delays.components(signal)
        if pair and set(pair) <= set(header.delays.stated_ns):
            pairs[frequency_mhz(pair[0]), frequency_mhz(pair[1])] = listed(pair)
    return pairs


def _unmixed_frequency_pairs(tracks: Tracks, signal: str, name: str) -> dict[tuple[float, float], str]:
    """Returns the receiver's `frequency_pairs`, and raises if there is more than one."""
    pairs = frequency_pairs(tracks, signal)
    if len(pairs) > 1:
        cause = f"The {signal} files of {name} mix different frequency pairs: {'; '.join(pairs.values())}."
        raise InputError(cause, remedy="Keep the files of one pair.")
    return pairs


def _frequency_pair_warnings(a: Tracks, b: Tracks, signal: str, names: tuple[str, str]) -> list[str]:
    pairs_a = _unmixed_frequency_pairs(a, signal, names[0])
    pairs_b = _unmixed_frequency_pairs(b, signal, names[1])
    if not pairs_a or not pairs_b or pairs_a.keys() == pairs_b.keys():
        return []
    return [
        f"{signal} is made of different frequency pairs: {listed(pairs_a.values())} in {names[0]}, "
        f"{listed(pairs_b.values())} in {names[1]}. The difference holds the satellites' biases between them."
    ]


def baseline_between_m(a: Tracks, b: Tracks) -> float:
    """Returns the distance between the two antennas in m, or 0 where a header has no coordinates."""
    position_a_m = a.headers[a.header_index[0]].position_m
    position_b_m = b.headers[b.header_index[0]].position_m
    if not position_a_m or not position_b_m:
        return 0
    if not any(position_a_m) or not any(position_b_m):  # zeros stand for unknown coordinates
        return 0
    return math.dist(position_a_m, position_b_m)


def _nothing_shared(a: Tracks, b: Tracks, signal: str, names: tuple[str, str]) -> InputError:
    if not set(a.days_mjd) & set(b.days_mjd):
        days_a, days_b = day_ranges(a.days_mjd), day_ranges(b.days_mjd)
        cause = f"The files have no day in common: {names[0]} has {days_a}, {names[1]} has {days_b}."
        return InputError(cause, remedy="Give both receivers' files of the same days.")
    if not len(np.intersect1d(a.start_utc_s, b.start_utc_s)):
        cause = f"The {signal} tracks of {names[0]} and {names[1]} never start at the same time."
        return InputError(cause, remedy="Check that the files cover the same hours and follow the BIPM's schedule.")
    return InputError(f"{names[0]} and {names[1]} never track the same satellite on {signal}.")


def _nothing_passed(a: Tracks, b: Tracks, signal: str, dropped: dict[str, int], filters: Filters) -> InputError:
    reasons = listed(f"{dropped[rule]} {text}" for rule, text in filters.rule_texts().items() if dropped[rule])
    highest_deg = float(np.nan_to_num(np.minimum(a.elevation_deg, b.elevation_deg)).max())
    remedy = "Check the files, or loosen that filter."
    if highest_deg < filters.mask_deg:
        remedy = f"No elevation is above {highest_deg:g} degrees: if that is a dummy value, use a mask of 0."
    return InputError(f"No common {signal} track passes the filters: {reasons}.", remedy=remedy)
