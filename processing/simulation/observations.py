"""A simulated receiver's RINEX observations for one day.

It finds the light time on its own, but shares the engine's physical models: only real data prove those.
"""

from collections.abc import Callable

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
from processing.simulation.constellation import CONSTELLATIONS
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


def marker_m(site: Site, receiver: Receiver) -> Floats:
    phase_centre_m = antenna_position_m(site, receiver)
    return phase_centre_m - (_ECCENTRICITY_M[2] + _PHASE_CENTRE_UP_M) * local_axes(phase_centre_m)[2]


def true_clock_ns(site: Site, receiver: Receiver, seconds: Floats, signal: str = "GPS:L3P") -> Floats:
    """What a perfect PPP solution would give: the clock with the receiver's delays."""
    drift_ns = receiver.temperature_ns_k * environment.temperature_k(site, seconds)
    return environment.clock_ns(site, seconds) + drift_ns + (receiver.true.total(signal) or 0.0)


def simulate_observations(
    site: Site, receiver: Receiver, mjd: int, seed: int, interval_s: int = 30, motion: Motion | None = None
) -> Observations:
    tags_s = mjd * DAY_S + np.arange(-_LEAD_S, DAY_S, interval_s)
    systems = dict.fromkeys(system_of(signal) for signal in receiver.signals)
    found = {CONSTELLATIONS[name].letter: _system(site, receiver, name, tags_s, seed, motion) for name in systems}
    x_m, y_m, z_m = marker_m(site, receiver) + np.array(receiver.position_error_m) @ local_axes(
        marker_m(site, receiver)
    )
    station = Station(receiver.code, "SIMULATED", receiver.code, ANTENNA, "", (x_m, y_m, z_m), _ECCENTRICITY_M)
    header = ObservationHeader(3.05, station, {letter: tuple(own.values) for letter, own in found.items()})
    epochs_ns = tags_s[tags_s >= mjd * DAY_S] * SECOND_NS
    return Observations("", (header,), epochs_ns, np.zeros_like(epochs_ns), np.zeros(len(epochs_ns), bool), found, ())


def _system(
    site: Site, receiver: Receiver, system: str, tags_s: Integers, seed: int, motion: Motion | None
) -> SystemObservations:
    constellation, seconds = CONSTELLATIONS[system], tags_s.astype(np.float64)
    axes = local_axes(marker_m(site, receiver))
    moved_m = (
        _ECCENTRICITY_M
        + tides.solid_earth_m(marker_m(site, receiver), seconds / DAY_S)
        + (motion(seconds) if motion else 0)
    )
    antenna_m = marker_m(site, receiver) + moved_m @ axes
    seen = look_angles_rad((constellation.positions_m(seconds[:, None]) - antenna_m[:, None]) @ axes.T)[0] > np.radians(
        _MASK_DEG
    )
    number, epoch = np.nonzero(seen.T)
    at_s, antenna_m = seconds[epoch], antenna_m[epoch]
    clock_ns = environment.clock_ns(site, at_s)

    flight_s = np.full(len(epoch), 0.075)
    for _ in range(3):
        sent_m = constellation.positions_m(at_s, number, -clock_ns / 1e9 - flight_s)
        satellite_m = turned(sent_m, -EARTH_RATE_RAD_S * flight_s)
        flight_s = length(satellite_m - antenna_m) / SPEED_OF_LIGHT_M_S
    range_m = SPEED_OF_LIGHT_M_S * flight_s
    sight = (satellite_m - antenna_m) / range_m[:, None]
    elevation, azimuth = look_angles_rad(sight @ axes.T)
    velocity_m_s = constellation.positions_m(at_s, number, 0.5 - flight_s) - constellation.positions_m(
        at_s, number, -0.5 - flight_s
    )
    satellite_clock_s = constellation.clocks_s(at_s - flight_s, number) + relativity.eccentricity_term_s(
        sent_m, velocity_m_s
    )
    latitude, height_m = np.radians(site.latitude_deg), site.height_m + moved_m[epoch, 2]
    dry_mapping, wet_mapping = troposphere.niell_mapping(elevation, latitude, height_m, at_s / DAY_S)
    common_m = (
        range_m
        + _M_PER_NS * (clock_ns + receiver.temperature_ns_k * environment.temperature_k(site, at_s))
        - SPEED_OF_LIGHT_M_S * satellite_clock_s
        + relativity.shapiro_m(length(satellite_m), length(antenna_m), range_m)
        + troposphere.zenith_delays_m(latitude, height_m)[0] * dry_mapping
        + environment.wet_zenith_delay_m(site, at_s) * wet_mapping
    )
    body = nominal_axes(satellite_m, sun_and_moon_m(seconds / DAY_S)[0][epoch])
    turns = np.unwrap(wind_up_rad(-sight, body[0], body[1], axes[1], axes[0]) / (2 * np.pi), period=1)
    rises = (np.diff(epoch, prepend=-2) != 1) | (np.diff(number, prepend=-1) != 0)
    turns -= np.round(turns[rises])[np.cumsum(rises) - 1]
    for index, name in enumerate(constellation.satellites):
        own, pattern = number == index, next(iter(satellite_antenna(name).patterns.values()))
        in_body = np.stack([dot(sight[own], axis[own]) for axis in body], axis=-1)
        common_m[own] += in_body @ pattern.offset_m + pattern.variation_m(np.arccos(np.minimum(-in_body[:, 2], 1)))

    random = environment.generator(seed, "observations", receiver.code, system, int(tags_s[-1]))
    today = tags_s[epoch] >= tags_s[0] + _LEAD_S
    values = {}
    for signal, code, phase, frequency in _CHANNELS[system]:
        pattern = receiver_antenna().patterns[frequency]
        own_m = common_m - (sight @ axes[[1, 0, 2]].T) @ pattern.offset_m + pattern.variation_m(np.pi / 2 - elevation)
        ionosphere_m = (
            _M_PER_NS * environment.ionosphere_l1_ns(site, at_s, elevation) * (1575.42 / frequency_mhz(signal)) ** 2
        )
        multipath = environment.antenna_multipath(seed, (site.lab, receiver.code, signal), elevation, azimuth)
        noise = random.normal(size=(2, len(epoch))) / np.sqrt(np.sin(elevation))
        errors_ns = receiver.multipath_ns * multipath + 2 * receiver.noise_ns * noise[0]
        values[code] = (own_m + ionosphere_m + _M_PER_NS * ((receiver.true.total(signal) or 0.0) + errors_ns))[today]
        cycles = environment.generator(seed, "cycles", receiver.code, signal).integers(-1000, 1000, len(seen.T))[number]
        phase_m = own_m - ionosphere_m + 0.001 * (noise[1] + 0.5 * multipath)
        values[phase] = (phase_m * frequency_mhz(signal) * 1e6 / SPEED_OF_LIGHT_M_S + turns + cycles)[today]
    return SystemObservations(epoch[today] - np.sum(tags_s < tags_s[0] + _LEAD_S), number[today] + 1, values, {})
