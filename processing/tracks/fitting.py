"""One signal's CGGTTS tracks from 30 s code observations and broadcast ephemerides."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import TRACK_LENGTH_S, Tracks, scheduled_starts_s
from processing.gnss.broadcast import Broadcast
from processing.gnss.reading import Span
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.robust import running_medians
from processing.physics.frames import geodetic_of, length, local_axes, look_angles_rad
from processing.physics.gnss_time import SECOND_NS, gps_less_utc_s
from processing.physics.ionosphere import klobuchar_delay_s
from processing.physics.relativity import in_frame_of_reception
from processing.physics.signals import SPEED_OF_LIGHT_M_S, gamma
from processing.physics.timescales import DAY_S
from processing.physics.troposphere import cggtts_delay_m

SAMPLE_S = 30
_TAG_SLACK_NS = SECOND_NS // 4  # a time tag may be off by the receiver's clock
_NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S
_LAST_BEIDOU_2 = 18  # later satellites send no B2I
_CHANNEL_CODES = 32  # -7 to -1 become 25 to 31, as in GLONASS's almanac: some readers take FR as unsigned
_LARGEST_DSG_NS = 999.8


@dataclass(frozen=True, eq=False)
class Day:
    """The schedule of one UTC day, laid over a receiver's epochs."""

    starts_utc_s: Integers
    middles_ns: Integers  # in GPS time
    samples: Integers  # how many a whole track has, at the rate of the data there
    track_of_epoch: Integers  # by epoch of the span; -1 between tracks


def day_of(span: Span, mjd: int) -> Day:
    starts_s, tags_ns = scheduled_starts_s(mjd), span.epochs_ns + _TAG_SLACK_NS
    starts_ns = (starts_s + gps_less_utc_s(mjd)) * SECOND_NS
    firsts, ends = np.searchsorted(tags_ns, [starts_ns, starts_ns + TRACK_LENGTH_S * SECOND_NS])
    track_of_epoch = np.full(len(tags_ns), -1)
    for track, (first, end) in enumerate(zip(firsts, ends, strict=True)):
        track_of_epoch[first:end] = track
    steps_s = running_medians(np.diff(tags_ns, append=tags_ns[-1] + SAMPLE_S * SECOND_NS) / SECOND_NS, 9)
    step_s = np.round(steps_s.take(firsts, mode="clip"))
    lead_s = (tags_ns.take(firsts, mode="clip") - starts_ns) // SECOND_NS % np.maximum(step_s, 1)
    # A rate such as 20 s is thinned to one sample in each 30 s, unevenly.
    samples = np.where(
        step_s < 45,
        TRACK_LENGTH_S // SAMPLE_S - (step_s != SAMPLE_S),
        np.ceil((TRACK_LENGTH_S - lead_s) / np.maximum(step_s, 1)),
    )
    middles_ns = starts_ns + TRACK_LENGTH_S // 2 * SECOND_NS
    return Day(starts_s, middles_ns, np.maximum(samples, 2).astype(np.int64), track_of_epoch)


def whole_epochs(span: Span, day: Day, system: str) -> int:
    """At how many of the day's track starts the system is observed throughout."""
    track = day.track_of_epoch[np.unique(span.systems[system].epoch)]
    return int(np.sum(np.bincount(track[track >= 0], minlength=len(day.samples)) >= day.samples))


def make_tracks(
    span: Span, day: Day, broadcast: Broadcast, signal: str, types: Mapping[str, str], header: Header,
    delays_ns: Sequence[float], klobuchar: Floats, mask_deg: float, dropped: dict[str, int],
) -> Tracks:  # fmt: skip
    """`types` has the one or two codes behind the signal, and `delays_ns` what to take off each.

    `klobuchar` has coefficients by ephemeris, NaN where there are none. `dropped` gets the counts of what is left out.
    """
    own, codes, antenna_m = span.systems[broadcast.system], list(types), np.array(header.position_m)
    rows = np.flatnonzero(day.track_of_epoch[own.epoch] >= 0)
    codes_m = np.stack([own.values[name][rows] for name in types.values()])
    observed = (codes_m > 1e6).all(axis=0) & (("BDS:B2i" not in types) | (own.prn[rows] <= _LAST_BEIDOU_2))
    rows, codes_m = rows[observed], codes_m[:, observed]
    keys, group, counts = np.unique(
        day.track_of_epoch[own.epoch[rows]] * 1000 + own.prn[rows], return_inverse=True, return_counts=True
    )
    track, prn = np.divmod(keys, 1000)
    ephemeris = broadcast.choose(prn, day.middles_ns[track])
    elevation, azimuth = np.full((2, len(keys)), np.nan)
    middle_m = broadcast.at(
        ephemeris[ephemeris >= 0], day.middles_ns[track][ephemeris >= 0], np.array(-0.075)
    ).position_m
    elevation[ephemeris >= 0], azimuth[ephemeris >= 0] = look_angles_rad(
        (middle_m - antenna_m) @ local_axes(antenna_m).T
    )
    reasons = {
        "low": elevation < np.radians(mask_deg),
        "incomplete": counts < day.samples[track],
        "no ephemeris": ephemeris < 0,
        "unhealthy": ~broadcast.is_healthy[ephemeris],
    }
    kept = _sifted(reasons, dropped)
    rows, codes_m, group = rows[kept[group]], codes_m[:, kept[group]], (np.cumsum(kept) - 1)[group[kept[group]]]
    track, prn, ephemeris, elevation, azimuth = (column[kept] for column in (track, prn, ephemeris, elevation, azimuth))

    tags_ns, index = span.epochs_ns[own.epoch[rows]], ephemeris[group]
    sent = broadcast.when_sent(index, tags_ns, codes_m[0])
    sight_m = in_frame_of_reception(sent.position_m, antenna_m) - antenna_m
    angles = look_angles_rad(sight_m @ local_axes(antenna_m).T)
    latitude, longitude, height_m = geodetic_of(antenna_m)
    troposphere_ns = _NS_PER_M * cggtts_delay_m(np.maximum(angles[0], 0), height_m)
    delayed_ns = [
        _NS_PER_M * (code_m - length(sight_m)) - 1e9 * broadcast.group_delay_s(code)[index] - delay_ns
        for code, code_m, delay_ns in zip(codes, codes_m, delays_ns, strict=True)
    ]
    if len(codes) == 2:
        ionosphere_ns = (delayed_ns[1] - delayed_ns[0]) / (gamma((codes[0], codes[1])) - 1)
    else:
        seconds = (tags_ns // SECOND_NS % DAY_S).astype(np.float64)
        ionosphere_ns = np.nan_to_num(1e9 * klobuchar_delay_s(klobuchar[index], latitude, longitude, *angles, seconds))
    refsv_ns = delayed_ns[0] - ionosphere_ns - troposphere_ns + 1e9 * sent.relativity_s
    since_middle_s = (tags_ns - day.middles_ns[track][group]) / SECOND_NS
    refsv, refsys, troposphere, ionosphere = (
        _lines(group, since_middle_s, values_ns)
        for values_ns in (refsv_ns, refsv_ns + 1e9 * sent.polynomial_s, troposphere_ns, ionosphere_ns)
    )
    count, measured = len(track), ionosphere if len(codes) == 2 else np.nan * ionosphere
    tracks = Tracks(
        (header,), np.zeros(count, np.int64),
        satellite=np.array([f"{broadcast.system}{number:02d}" for number in prn.tolist()], "U3"),
        signal=np.full(count, signal),
        start_utc_s=day.starts_utc_s[track], length_s=np.full(count, float(TRACK_LENGTH_S)),
        elevation_deg=np.degrees(elevation), azimuth_deg=np.degrees(azimuth).round(1) % 360,
        refsv_ns=refsv[0], srsv_ps_s=refsv[1], refsys_ns=refsys[0], srsys_ps_s=refsys[1], dsg_ns=refsys[2],
        ioe=broadcast.issue[ephemeris] % 1000,
        mdtr_ns=troposphere[0], smdt_ps_s=troposphere[1], mdio_ns=ionosphere[0], smdi_ps_s=ionosphere[1],
        msio_ns=measured[0], smsi_ps_s=measured[1], isg_ns=measured[2],
        frequency_channel=broadcast.channel[ephemeris] % _CHANNEL_CODES, hardware_channel=np.zeros(count),
        has_msio_column=np.full(count, len(codes) == 2),
    )  # fmt: skip
    return tracks.select(_sifted({"a step in the clock or the code": ~(tracks.dsg_ns < _LARGEST_DSG_NS)}, dropped))


def _sifted(reasons: Mapping[str, Flags], dropped: dict[str, int]) -> Flags:
    kept = np.ones(len(next(iter(reasons.values()))), bool)
    for reason, fails in reasons.items():
        dropped[reason] = dropped.get(reason, 0) + int(np.sum(kept & fails))
        kept &= ~fails
    return kept


def _lines(group: Integers, seconds: Floats, values_ns: Floats) -> Floats:
    """By group a straight line: its value at 0 s, its slope in ps/s, and the rms of what it leaves."""

    def mean(values: Floats) -> Floats:
        return np.bincount(group, values) / np.bincount(group)

    middle_s, level_ns = mean(seconds), mean(values_ns)
    from_middle_s, from_level_ns = seconds - middle_s[group], values_ns - level_ns[group]
    slope = mean(from_middle_s * from_level_ns) / mean(from_middle_s**2)
    rms_ns = np.sqrt(mean((from_level_ns - slope[group] * from_middle_s) ** 2))
    return np.stack([level_ns - slope * middle_s, 1000 * slope, rms_ns])
