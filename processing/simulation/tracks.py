"""A simulated receiver's CGGTTS tracks for one day. What it measures on one code is

    clock + broadcast error + temperature drift + position error + bias + ionosphere + multipath + noise

The bias is its true delay less the stated one. REFSYS is the ionosphere-free combination of two codes, or one code less
a model that takes off 60 to 80 % of the ionosphere. A few tracks are lost, and a few are wild.
"""

from typing import NamedTuple

import numpy as np

from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import TRACK_LENGTH_S, Tracks, scheduled_starts_s
from processing.numerics.arrays import Floats
from processing.physics.frames import local_axes, local_direction, look_angles_rad, position_of
from processing.physics.signals import SPEED_OF_LIGHT_M_S, gamma, ionosphere_free, system_of
from processing.physics.troposphere import cggtts_delay_m
from processing.simulation import environment
from processing.simulation.constellation import CONSTELLATIONS
from processing.simulation.scenario import Receiver, Site

_MASK_DEG = 8.0
_LOST_TRACKS = 0.01
_WILD_TRACKS = 0.001
_NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S


class _Sky(NamedTuple):
    """When and where the satellite is seen, at the middle of each track."""

    seconds: Floats
    elevation_rad: Floats
    azimuth_rad: Floats


def antenna_position_m(site: Site, receiver: Receiver) -> Floats:
    """Returns the true Earth-fixed position of the antenna's phase centre, in m."""
    origin_m = position_of(site.latitude_deg, site.longitude_deg, site.height_m)
    return origin_m + np.array(receiver.offset_m) @ local_axes(origin_m)


def simulate_tracks(site: Site, receiver: Receiver, signal: str, mjd: int, seed: int) -> Tracks:
    """Returns one day's tracks of this signal, on the CGGTTS schedule."""
    constellation = CONSTELLATIONS[system_of(signal)]
    random = environment.generator(seed, "tracks", receiver.code, signal, mjd)
    antenna_m = antenna_position_m(site, receiver)
    axes = local_axes(antenna_m)
    starts_s = scheduled_starts_s(mjd)
    middles_s = starts_s.astype(np.float64) + TRACK_LENGTH_S / 2
    elevation, azimuth = look_angles_rad((constellation.positions_m(middles_s[:, None]) - antenna_m) @ axes.T)
    seen = (elevation > np.radians(_MASK_DEG)) & (random.random(elevation.shape) > _LOST_TRACKS)
    epoch, satellite = np.nonzero(seen)
    elevation, azimuth = elevation[seen], azimuth[seen]
    seconds = middles_s[epoch]
    count = len(epoch)

    broadcast_error_ns = environment.generator(seed, "broadcast", constellation.letter, mjd).normal(0, 1, seen.shape[1])
    shared_ns = (
        environment.clock_ns(site, seconds)
        + broadcast_error_ns[satellite]
        + receiver.temperature_ns_k * environment.temperature_k(site, seconds)
        + local_direction(elevation, azimuth) @ np.array(receiver.position_error_m) * _NS_PER_M
        + (random.random(count) < _WILD_TRACKS) * random.normal(0, 25, count)
    )
    noise_ns = receiver.noise_ns / np.sqrt(np.sin(elevation))
    sky = _Sky(seconds, elevation, azimuth)

    pair = receiver.header.components(signal)
    if pair:
        first_ns = _measured_ns(site, receiver, pair[0], seed, sky, shared_ns, random.normal(0, noise_ns))
        second_ns = _measured_ns(site, receiver, pair[1], seed, sky, shared_ns, random.normal(0, noise_ns))
        refsys_ns = ionosphere_free(first_ns, second_ns, gamma(pair))
        mdio_ns = msio_ns = first_ns - refsys_ns
    else:
        mdio_ns = random.uniform(0.6, 0.8) * environment.ionosphere_ns(site, seconds, elevation, signal)
        msio_ns = np.full(count, np.nan)
        refsys_ns = _measured_ns(site, receiver, signal, seed, sky, shared_ns, random.normal(0, noise_ns)) - mdio_ns

    slopes_ps_s = random.normal(0, 5 * noise_ns)
    zeros = np.zeros(count)
    return Tracks(
        headers=(_header(site, receiver),),
        header_index=np.zeros(count, np.int64),
        satellite=np.array(constellation.satellites)[satellite],
        signal=np.full(count, signal),
        start_utc_s=starts_s[epoch],
        length_s=zeros + TRACK_LENGTH_S,
        elevation_deg=np.degrees(elevation),
        azimuth_deg=np.degrees(azimuth),
        refsv_ns=refsys_ns - 4e5 * np.sin(satellite + 1.0),
        srsv_ps_s=slopes_ps_s,
        refsys_ns=refsys_ns,
        srsys_ps_s=slopes_ps_s,
        dsg_ns=4 * noise_ns * random.uniform(0.7, 1.3, count),
        ioe=(seconds // 7200 + satellite) % 256,
        mdtr_ns=cggtts_delay_m(elevation, site.height_m) * _NS_PER_M,
        smdt_ps_s=zeros,
        mdio_ns=mdio_ns,
        smdi_ps_s=zeros,
        msio_ns=msio_ns,
        smsi_ps_s=zeros,
        isg_ns=3 * noise_ns,
        frequency_channel=zeros,
        hardware_channel=zeros,
        has_msio_column=np.full(count, pair is not None),
    )


def _measured_ns(
    site: Site, receiver: Receiver, code: str, seed: int, sky: _Sky, shared_ns: Floats, noise_ns: Floats
) -> Floats:
    """Returns what the receiver measures on one code. `shared_ns` is the part that is the same on all codes."""
    multipath = environment.antenna_multipath(seed, (site.lab, receiver.code, code), sky.elevation_rad, sky.azimuth_rad)
    ionosphere_ns = environment.ionosphere_ns(site, sky.seconds, sky.elevation_rad, code)
    errors_ns = receiver.multipath_ns * multipath + noise_ns
    return shared_ns + receiver.bias_ns(code) + ionosphere_ns + errors_ns


def _header(site: Site, receiver: Receiver) -> Header:
    antenna_m = antenna_position_m(site, receiver)
    x_m, y_m, z_m = antenna_m + np.array(receiver.position_error_m) @ local_axes(antenna_m)
    return Header(
        file="",
        version="2E",
        receiver=f"Simulated receiver {receiver.code}",
        lab=site.lab,
        position_m=(x_m, y_m, z_m),
        frame="ITRF",
        reference=f"UTC({site.lab})",
        comments="SIMULATED DATA",
        delays=receiver.header,
    )
