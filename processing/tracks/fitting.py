"""Makes one signal's CGGTTS tracks from 30 s code observations and broadcast ephemerides. For each sample, in ns:

    P_i    = (code_i - range - Sagnac) / c - satellite's group delay_i - receiver's delay_i
    I      = (P_2 - P_1) / (g - 1), or Klobuchar's model for a single code
    REFSV  = P_1 - I - troposphere + the relativistic term of the satellite's clock
    REFSYS = REFSV + the broadcast clock

i is the frequency, g = (f_1 / f_2)^2, and I the ionosphere's delay on the first frequency. A track holds the straight
line through its 13 min of samples, taken at its middle. Schedule and troposphere are those of CGGTTS 2E.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import TRACK_LENGTH_S, Tracks, scheduled_starts_s
from processing.gnss.broadcast import Broadcast
from processing.gnss.model import ModelSettings, TroposphereModel, model_observations
from processing.gnss.reading import Span
from processing.gnss.site import Site
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.columns import Columns
from processing.numerics.robust import running_medians
from processing.physics.frames import geodetic_of, local_axes, look_angles_rad
from processing.physics.gnss_time import SECOND_NS, gps_less_utc_s, mjd_of_ns
from processing.physics.ionosphere import klobuchar_delay_s
from processing.physics.signals import SPEED_OF_LIGHT_M_S, gamma
from processing.physics.timescales import DAY_S

SAMPLE_S = 30
_TAG_SLACK_NS = SECOND_NS // 4  # a time tag may be off by the receiver's clock
_NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S
_LAST_BEIDOU_2 = 18  # later satellites send no B2I
_CHANNEL_CODES = 32  # -7 to -1 become 25 to 31, as in GLONASS's almanac: some readers take FR as unsigned
_LARGEST_DSG_NS = 999.8
_FLIGHT_S = 0.075
_MODEL = ModelSettings.for_code(TroposphereModel.CGGTTS)


@dataclass(frozen=True, eq=False)
class Day:
    """Holds the schedule of one UTC day, laid over a receiver's epochs."""

    starts_utc_s: Integers
    middles_ns: Integers  # in GPS time
    samples: Integers  # how many a whole track has, at the rate of the data there
    track_of_epoch: Integers  # by epoch of the span; -1 between tracks


def day_of(span: Span, mjd: int) -> Day:
    """Returns the schedule of this UTC day, and which of the span's epochs fall in each track."""
    starts_s = scheduled_starts_s(mjd)
    tags_ns = span.epochs_ns + _TAG_SLACK_NS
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
    return Day(
        starts_utc_s=starts_s,
        middles_ns=middles_ns,
        samples=np.maximum(samples, 2).astype(np.int64),
        track_of_epoch=track_of_epoch,
    )


def whole_epochs(span: Span, day: Day, system: str) -> int:
    """Returns in how many of the day's track periods the system is observed throughout."""
    track = day.track_of_epoch[np.unique(span.systems[system].epoch)]
    return int(np.sum(np.bincount(track[track >= 0], minlength=len(day.samples)) >= day.samples))


@dataclass(frozen=True, eq=False)
class Recipe:
    """Says how one signal's tracks of a day are made."""

    signal: str
    types: Mapping[str, str]  # the one or two codes behind the signal, each with its RINEX name
    delays_ns: Sequence[float]  # what to take off each of them
    header: Header
    klobuchar: Floats  # the coefficients by ephemeris; NaN where there are none
    mask_deg: float


@dataclass(frozen=True, eq=False)
class _Passes(Columns):
    """Holds one element for each satellite in each slot of the schedule."""

    slot: Integers
    prn: Integers
    ephemeris: Integers  # one holds for the whole track; -1 for none
    elevation_rad: Floats  # at the middle
    azimuth_rad: Floats


@dataclass(frozen=True, eq=False)
class _Samples(Columns):
    """Holds one element for each observation within a track."""

    track: Integers  # the index into the passes
    tags_ns: Integers
    codes_m: Floats  # a column for each code


@dataclass(frozen=True, eq=False)
class _Lines:
    """Holds a straight line for each track."""

    middle_ns: Floats
    slope_ps_s: Floats
    rms_ns: Floats  # of what the line leaves


def make_tracks(span: Span, day: Day, broadcast: Broadcast, recipe: Recipe, dropped: dict[str, int]) -> Tracks:
    """Returns the day's tracks of one signal, and adds the counts of those left out to `dropped`."""
    passes, samples = _observed(span, day, broadcast, recipe)
    reasons = {
        "low": passes.elevation_rad < np.radians(recipe.mask_deg),
        "incomplete": np.bincount(samples.track) < day.samples[passes.slot],
        "no ephemeris": passes.ephemeris < 0,
        "unhealthy": ~broadcast.is_healthy[passes.ephemeris],
    }
    kept = _sifted(reasons, dropped)
    passes = passes.select(kept)
    samples = samples.select(kept[samples.track])
    samples = replace(samples, track=(np.cumsum(kept) - 1)[samples.track])
    tracks = _fitted(passes, samples, day, broadcast, recipe)
    has_step = ~(tracks.dsg_ns < _LARGEST_DSG_NS)
    return tracks.select(_sifted({"a step in the clock or the code": has_step}, dropped))


def _observed(span: Span, day: Day, broadcast: Broadcast, recipe: Recipe) -> tuple[_Passes, _Samples]:
    """Groups the observations that have the signal's codes by slot and satellite."""
    observations = span.systems[broadcast.system]
    rows = np.flatnonzero(day.track_of_epoch[observations.epoch] >= 0)
    codes_m = np.column_stack([observations.values[name][rows] for name in recipe.types.values()])
    has_codes = (codes_m > 1e6).all(axis=1)
    if "BDS:B2i" in recipe.types:
        has_codes &= observations.prn[rows] <= _LAST_BEIDOU_2
    rows, codes_m = rows[has_codes], codes_m[has_codes]
    epoch = observations.epoch[rows]
    keys, track = np.unique(day.track_of_epoch[epoch] * 1000 + observations.prn[rows], return_inverse=True)
    slot, prn = np.divmod(keys, 1000)

    ephemeris = broadcast.choose(prn, day.middles_ns[slot])
    known = ephemeris >= 0
    antenna_m = np.array(recipe.header.position_m)
    middle_m = broadcast.at(ephemeris[known], day.middles_ns[slot][known], np.array(-_FLIGHT_S)).position_m
    elevation_rad, azimuth_rad = np.full((2, len(keys)), np.nan)
    elevation_rad[known], azimuth_rad[known] = look_angles_rad((middle_m - antenna_m) @ local_axes(antenna_m).T)
    passes = _Passes(slot=slot, prn=prn, ephemeris=ephemeris, elevation_rad=elevation_rad, azimuth_rad=azimuth_rad)
    return passes, _Samples(track=track, tags_ns=span.epochs_ns[epoch], codes_m=codes_m)


def _sample_values_ns(
    samples: _Samples, ephemeris: Integers, day: Day, broadcast: Broadcast, recipe: Recipe
) -> tuple[Floats, Floats, Floats, Floats]:
    """Returns REFSV, REFSYS, and the delays in troposphere and ionosphere, for each sample."""
    antenna_m = np.array(recipe.header.position_m)
    states = broadcast.states(ephemeris, samples.tags_ns, samples.codes_m[:, 0], with_velocity=False)
    epochs_ns, epoch = np.unique(samples.tags_ns, return_inverse=True)
    site = Site.fixed(antenna_m, mjd_of_ns(epochs_ns), float(mjd_of_ns(day.middles_ns).mean()))
    terms, sightlines = model_observations(states, epoch, site, _MODEL)

    codes = list(recipe.types)
    path_m = terms.range_m + terms.sagnac_m
    reduced_ns = [
        _NS_PER_M * (code_m - path_m) - 1e9 * broadcast.group_delay_s(code)[ephemeris] - delay_ns
        for code, code_m, delay_ns in zip(codes, samples.codes_m.T, recipe.delays_ns, strict=True)
    ]
    if len(codes) == 2:
        ionosphere_ns = (reduced_ns[1] - reduced_ns[0]) / (gamma((codes[0], codes[1])) - 1)
    else:
        latitude_rad, longitude_rad, _ = geodetic_of(antenna_m)
        seconds = (samples.tags_ns // SECOND_NS % DAY_S).astype(np.float64)
        angles_rad = (sightlines.elevation_rad, sightlines.azimuth_rad)
        ionosphere_s = klobuchar_delay_s(recipe.klobuchar[ephemeris], latitude_rad, longitude_rad, *angles_rad, seconds)
        ionosphere_ns = np.nan_to_num(1e9 * ionosphere_s)
    troposphere_ns = _NS_PER_M * terms.troposphere_m
    refsv_ns = reduced_ns[0] - ionosphere_ns - troposphere_ns - _NS_PER_M * terms.eccentricity_m
    refsys_ns = refsv_ns - _NS_PER_M * terms.satellite_clock_m
    return refsv_ns, refsys_ns, troposphere_ns, ionosphere_ns


def _fitted(passes: _Passes, samples: _Samples, day: Day, broadcast: Broadcast, recipe: Recipe) -> Tracks:
    since_middle_s = (samples.tags_ns - day.middles_ns[passes.slot][samples.track]) / SECOND_NS
    refsv, refsys, troposphere, ionosphere = (
        _lines(samples.track, since_middle_s, values_ns)
        for values_ns in _sample_values_ns(samples, passes.ephemeris[samples.track], day, broadcast, recipe)
    )
    count = len(passes.slot)
    has_two_codes = len(recipe.types) == 2
    measured = ionosphere if has_two_codes else _Lines(*np.full((3, count), np.nan))
    return Tracks(
        (recipe.header,),
        header_index=np.zeros(count, np.int64),
        satellite=np.array([f"{broadcast.system}{prn:02d}" for prn in passes.prn.tolist()], "U3"),
        signal=np.full(count, recipe.signal),
        start_utc_s=day.starts_utc_s[passes.slot],
        length_s=np.full(count, float(TRACK_LENGTH_S)),
        elevation_deg=np.degrees(passes.elevation_rad),
        azimuth_deg=np.degrees(passes.azimuth_rad).round(1) % 360,
        refsv_ns=refsv.middle_ns,
        srsv_ps_s=refsv.slope_ps_s,
        refsys_ns=refsys.middle_ns,
        srsys_ps_s=refsys.slope_ps_s,
        dsg_ns=refsys.rms_ns,
        ioe=broadcast.issue[passes.ephemeris] % 1000,
        mdtr_ns=troposphere.middle_ns,
        smdt_ps_s=troposphere.slope_ps_s,
        mdio_ns=ionosphere.middle_ns,
        smdi_ps_s=ionosphere.slope_ps_s,
        msio_ns=measured.middle_ns,
        smsi_ps_s=measured.slope_ps_s,
        isg_ns=measured.rms_ns,
        frequency_channel=broadcast.channel[passes.ephemeris] % _CHANNEL_CODES,
        hardware_channel=np.zeros(count),
        has_msio_column=np.full(count, has_two_codes),
    )


def _sifted(reasons: Mapping[str, Flags], dropped: dict[str, int]) -> Flags:
    """Returns which tracks no reason applies to, and counts each other one under its first reason."""
    kept = np.ones(len(next(iter(reasons.values()))), bool)
    for reason, fails in reasons.items():
        dropped[reason] = dropped.get(reason, 0) + int(np.sum(kept & fails))
        kept &= ~fails
    return kept


def _lines(track: Integers, seconds: Floats, values_ns: Floats) -> _Lines:
    """Fits a straight line to each track's samples. `seconds` count from the track's middle."""

    def mean(values: Floats) -> Floats:
        return np.bincount(track, values) / np.bincount(track)

    middle_s, level_ns = mean(seconds), mean(values_ns)
    from_middle_s, from_level_ns = seconds - middle_s[track], values_ns - level_ns[track]
    slope = mean(from_middle_s * from_level_ns) / mean(from_middle_s**2)
    rms_ns = np.sqrt(mean((from_level_ns - slope[track] * from_middle_s) ** 2))
    return _Lines(middle_ns=level_ns - slope * middle_s, slope_ps_s=1000 * slope, rms_ns=rms_ns)
