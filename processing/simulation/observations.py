"""A simulated receiver's RINEX observations for one day.

    common = range + c (receiver clock - satellite clock) + Shapiro delay + troposphere + both antennas
    code = common + ionosphere + c (the receiver's delay) + multipath + noise
    phase = (common - ionosphere + multipath + noise) / wavelength + wind-up + whole cycles

It finds the light time on its own, but shares the engine's physical models: only real data prove those.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.formats.rinex.observation_header import ObservationHeader, Station
from processing.formats.rinex.observations import Observations, SystemObservations
from processing.numerics.arrays import Floats, Integers
from processing.physics import relativity, tides, troposphere
from processing.physics.antennas import nominal_axes, wind_up_rad
from processing.physics.frames import EARTH_RATE_RAD_S, dot, length, local_axes, look_angles_rad, turned
from processing.physics.gnss_time import SECOND_NS
from processing.physics.signals import SPEED_OF_LIGHT_M_S, frequency_mhz, system_of
from processing.physics.sun_and_moon import sun_and_moon_m
from processing.physics.timescales import DAY_S
from processing.simulation import environment
from processing.simulation.constellation import CONSTELLATIONS, Constellation
from processing.simulation.products import ANTENNA, receiver_antenna, satellite_antenna
from processing.simulation.scenario import Receiver, Site
from processing.simulation.tracks import antenna_position_m

Motion = Callable[[Floats], Floats]  # east, north and up in m, by seconds since MJD 0

# By system: the signal whose delay it has, its RINEX code and phase, and its frequency in ANTEX.
_CHANNELS = {
    "GPS": (("GPS:L1P", "C1W", "L1C", "G01"), ("GPS:L2P", "C2W", "L2W", "G02")),
    "GAL": (("GAL:E1", "C1C", "L1C", "E01"), ("GAL:E5a", "C5Q", "L5Q", "E05")),
}
_ECCENTRICITY_M = (0.0, 0.0, 0.2)
_PHASE_CENTRE_UP_M = 0.0436  # of the antenna's ionosphere-free combination
_LEAD_S = 10 * 3600  # longer than any pass, so that its wind-up is counted from its rise whichever day is made
_MASK_DEG = 5.0
_M_PER_NS = SPEED_OF_LIGHT_M_S / 1e9


@dataclass(frozen=True, eq=False)
class _Rays:
    """The signals' paths from the satellites to the antenna. They are sorted by satellite, then by epoch."""

    number: Integers  # of the satellite
    epoch: Integers  # index into the time tags
    tag_s: Floats
    antenna_m: Floats
    height_m: Floats  # of the antenna
    sent_m: Floats  # the satellite, in the Earth-fixed frame of when it sent
    satellite_m: Floats  # the same, in that of when the signal arrives
    flight_s: Floats
    sight: Floats  # the unit vector to the satellite
    elevation_rad: Floats
    azimuth_rad: Floats


def marker_m(site: Site, receiver: Receiver) -> Floats:
    """Returns the Earth-fixed position of the marker below the receiver's antenna, in m."""
    phase_centre_m = antenna_position_m(site, receiver)
    return phase_centre_m - (_ECCENTRICITY_M[2] + _PHASE_CENTRE_UP_M) * local_axes(phase_centre_m)[2]


def true_clock_ns(site: Site, receiver: Receiver, seconds: Floats, signal: str = "GPS:L3P") -> Floats:
    """Returns what a perfect PPP solution would give, in ns: the clock with the receiver's delays."""
    drift_ns = receiver.temperature_ns_k * environment.temperature_k(site, seconds)
    return environment.clock_ns(site, seconds) + drift_ns + (receiver.true.total(signal) or 0.0)


def simulate_observations(
    site: Site, receiver: Receiver, mjd: int, seed: int, interval_s: int = 30, motion: Motion | None = None
) -> Observations:
    """Returns one day's codes and phases, on two frequencies of each system that the receiver has."""
    tags_s = mjd * DAY_S + np.arange(-_LEAD_S, DAY_S, interval_s)
    systems = {}
    for name in dict.fromkeys(system_of(signal) for signal in receiver.signals):
        systems[CONSTELLATIONS[name].letter] = _system(site, receiver, name, tags_s, seed, motion)
    true_marker_m = marker_m(site, receiver)
    x_m, y_m, z_m = true_marker_m + np.array(receiver.position_error_m) @ local_axes(true_marker_m)
    station = Station(
        marker=receiver.code,
        receiver="SIMULATED",
        receiver_serial=receiver.code,
        antenna=ANTENNA,
        position_m=(x_m, y_m, z_m),
        eccentricity_m=_ECCENTRICITY_M,
    )
    codes = {letter: tuple(system.values) for letter, system in systems.items()}
    epochs_ns = tags_s[tags_s >= mjd * DAY_S] * SECOND_NS
    return Observations(
        name="",
        headers=(ObservationHeader(version=3.05, station=station, codes=codes),),
        epochs_ns=epochs_ns,
        header_index=np.zeros_like(epochs_ns),
        after_power_failure=np.zeros(len(epochs_ns), bool),
        systems=systems,
        warnings=(),
    )


def _system(
    site: Site, receiver: Receiver, system: str, tags_s: Integers, seed: int, motion: Motion | None
) -> SystemObservations:
    """Returns one system's observations. The time tags start `_LEAD_S` before the day, and those are dropped."""
    constellation = CONSTELLATIONS[system]
    seconds = tags_s.astype(np.float64)
    axes = local_axes(marker_m(site, receiver))
    rays = _rays(site, receiver, constellation, seconds, motion)
    sun_m = sun_and_moon_m(seconds / DAY_S)[0][rays.epoch]
    body_axes = nominal_axes(rays.satellite_m, sun_m)
    common_m = _path_m(site, receiver, constellation, rays) + _satellite_antennas_m(constellation, rays, body_axes)
    wind_up_cycles = _wind_up_cycles(rays, body_axes, axes)
    ionosphere_l1_m = _M_PER_NS * environment.ionosphere_l1_ns(site, rays.tag_s, rays.elevation_rad)
    sight_north_east_up = rays.sight @ axes[[1, 0, 2]].T

    random = environment.generator(seed, "observations", receiver.code, system, int(tags_s[-1]))
    epochs_before_today = np.sum(tags_s < tags_s[0] + _LEAD_S)
    today = rays.epoch >= epochs_before_today
    values = {}
    for signal, code, phase, frequency in _CHANNELS[system]:
        pattern = receiver_antenna().patterns[frequency]
        variation_m = pattern.variation_m(np.pi / 2 - rays.elevation_rad)
        signal_m = common_m - sight_north_east_up @ pattern.offset_m + variation_m
        ionosphere_m = ionosphere_l1_m * environment.ionosphere_over_l1(signal)
        labels = (site.lab, receiver.code, signal)
        multipath = environment.antenna_multipath(seed, labels, rays.elevation_rad, rays.azimuth_rad)
        code_noise, phase_noise = random.normal(size=(2, len(rays.epoch))) / np.sqrt(np.sin(rays.elevation_rad))

        errors_ns = receiver.multipath_ns * multipath + 2 * receiver.noise_ns * code_noise
        delay_ns = receiver.true.total(signal) or 0.0
        values[code] = (signal_m + ionosphere_m + _M_PER_NS * (delay_ns + errors_ns))[today]

        random_cycles = environment.generator(seed, "cycles", receiver.code, signal)
        whole_cycles = random_cycles.integers(-1000, 1000, len(constellation.satellites))[rays.number]
        phase_m = signal_m - ionosphere_m + 0.001 * (phase_noise + 0.5 * multipath)
        phase_cycles = phase_m * frequency_mhz(signal) * 1e6 / SPEED_OF_LIGHT_M_S
        values[phase] = (phase_cycles + wind_up_cycles + whole_cycles)[today]
    return SystemObservations(
        epoch=rays.epoch[today] - epochs_before_today, prn=rays.number[today] + 1, values=values, lost_lock={}
    )


def _rays(
    site: Site, receiver: Receiver, constellation: Constellation, seconds: Floats, motion: Motion | None
) -> _Rays:
    """Returns the path from each satellite above the mask, at each time tag."""
    origin_m = marker_m(site, receiver)
    axes = local_axes(origin_m)
    moved_m = _ECCENTRICITY_M + tides.solid_earth_m(origin_m, seconds / DAY_S)
    if motion:
        moved_m = moved_m + motion(seconds)
    antenna_by_epoch_m = origin_m + moved_m @ axes
    to_satellites_m = constellation.positions_m(seconds[:, None]) - antenna_by_epoch_m[:, None]
    seen = look_angles_rad(to_satellites_m @ axes.T)[0] > np.radians(_MASK_DEG)
    number, epoch = np.nonzero(seen.T)

    tag_s = seconds[epoch]
    antenna_m = antenna_by_epoch_m[epoch]
    clock_s = environment.clock_ns(site, tag_s) / 1e9
    flight_s = np.full(len(epoch), 0.075)
    for _ in range(3):
        sent_m = constellation.positions_m(tag_s, number, -clock_s - flight_s)
        satellite_m = turned(sent_m, -EARTH_RATE_RAD_S * flight_s)
        flight_s = length(satellite_m - antenna_m) / SPEED_OF_LIGHT_M_S
    sight = (satellite_m - antenna_m) / (SPEED_OF_LIGHT_M_S * flight_s)[:, None]
    elevation_rad, azimuth_rad = look_angles_rad(sight @ axes.T)
    return _Rays(
        number=number,
        epoch=epoch,
        tag_s=tag_s,
        antenna_m=antenna_m,
        height_m=site.height_m + moved_m[epoch, 2],
        sent_m=sent_m,
        satellite_m=satellite_m,
        flight_s=flight_s,
        sight=sight,
        elevation_rad=elevation_rad,
        azimuth_rad=azimuth_rad,
    )


def _path_m(site: Site, receiver: Receiver, constellation: Constellation, rays: _Rays) -> Floats:
    """Returns the range with both clocks, the Shapiro delay and the troposphere, in m."""
    range_m = SPEED_OF_LIGHT_M_S * rays.flight_s
    drift_ns = receiver.temperature_ns_k * environment.temperature_k(site, rays.tag_s)
    latitude_rad = np.radians(site.latitude_deg)
    mjd = rays.tag_s / DAY_S
    dry_mapping, wet_mapping = troposphere.niell_mapping(rays.elevation_rad, latitude_rad, rays.height_m, mjd)
    return (
        range_m
        + _M_PER_NS * (environment.clock_ns(site, rays.tag_s) + drift_ns)
        - SPEED_OF_LIGHT_M_S * _satellite_clock_s(constellation, rays)
        + relativity.shapiro_m(length(rays.satellite_m), length(rays.antenna_m), range_m)
        + troposphere.zenith_delays_m(latitude_rad, rays.height_m)[0] * dry_mapping
        + environment.wet_zenith_delay_m(site, rays.tag_s) * wet_mapping
    )


def _satellite_clock_s(constellation: Constellation, rays: _Rays) -> Floats:
    """Returns the satellite's clock when it sent, with its relativistic term."""
    later_m = constellation.positions_m(rays.tag_s, rays.number, 0.5 - rays.flight_s)
    earlier_m = constellation.positions_m(rays.tag_s, rays.number, -0.5 - rays.flight_s)
    velocity_m_s = later_m - earlier_m  # they are one second apart
    published_s = constellation.clocks_s(rays.tag_s - rays.flight_s, rays.number)
    return published_s + relativity.eccentricity_term_s(rays.sent_m, velocity_m_s)


def _satellite_antennas_m(constellation: Constellation, rays: _Rays, body_axes: tuple[Floats, ...]) -> Floats:
    """Returns what the offset and the variations of the satellite's antenna add to each ray, in m."""
    added_m = np.zeros(len(rays.number))
    for number, name in enumerate(constellation.satellites):
        of_satellite = rays.number == number
        pattern = next(iter(satellite_antenna(name).patterns.values()))
        sight = np.stack([dot(rays.sight[of_satellite], axis[of_satellite]) for axis in body_axes], axis=-1)
        nadir_rad = np.arccos(np.minimum(-sight[:, 2], 1))
        added_m[of_satellite] = sight @ pattern.offset_m + pattern.variation_m(nadir_rad)
    return added_m


def _wind_up_cycles(rays: _Rays, body_axes: tuple[Floats, ...], local: Floats) -> Floats:
    """Returns the wind-up in cycles. It is within half a cycle at each satellite's rise, and runs on from there."""
    east, north, _ = local
    cycles = np.unwrap(wind_up_rad(-rays.sight, body_axes[0], body_axes[1], north, east) / (2 * np.pi), period=1)
    rises = (np.diff(rays.epoch, prepend=-2) != 1) | (np.diff(rays.number, prepend=-1) != 0)
    return cycles - np.round(cycles[rises])[np.cumsum(rises) - 1]
