"""The observation equation, written down once. For the ionosphere-free code and phase, in m:

    code  = range + c (receiver clock - satellite clock) + Shapiro + troposphere + phase centres + code bias
    phase = range + c (receiver clock - satellite clock) + Shapiro + troposphere + phase centres + wind-up + ambiguity

The range runs from the satellite's centre of mass, when it sent, to the antenna's reference point as the tides move it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processing.gnss.code_position import Senders
from processing.gnss.codes import Codes
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.columns import Columns
from processing.physics import relativity, tides, troposphere
from processing.physics.antennas import Antenna, nominal_axes, wind_up_rad
from processing.physics.attitude import off_nominal
from processing.physics.frames import dot, geodetic_of, heights_m, length, local_axes, look_angles_rad
from processing.physics.signals import SPEED_OF_LIGHT_M_S
from processing.physics.sun_and_moon import sun_and_moon_m

_TIDE_STEP_DAYS = 1 / 288  # a straight line over 5 min misses the tides by under 0.1 mm


@dataclass(frozen=True, eq=False)
class Site:
    """The receiver's side, by epoch."""

    mjd_gpst: Floats
    marker_m: Floats
    eccentricity_m: Floats  # east, north and up
    antenna_index: Integers
    antennas: Sequence[Antenna | None]
    loading: Floats | None = None
    pole: Floats | None = None  # rows of MJD, x and y
    secular_pole: bool = False


@dataclass(frozen=True, eq=False)
class Modelled(Columns):
    """By row."""

    common_m: Floats  # all terms that code and phase share, but the receiver's clock
    wind_up_turns: Floats  # within one turn
    sight: Floats  # the unit vector to the satellite, Earth-fixed
    elevation_rad: Floats
    azimuth_rad: Floats
    wet_mapping: Floats
    zenith_delay_m: Floats  # as assumed
    off_nominal: Flags


def model(
    epoch: Integers,
    satellite: Integers,
    senders: Senders,
    site: Site,
    satellites: Sequence[tuple[str, Antenna | None]],
    choice: Mapping[str, Codes],
    uses: Callable[[str], bool],
) -> Modelled:
    """Of up to a day. `epoch` and `satellite` are each row's index into `site` and `satellites`."""
    axes_by_epoch = local_axes(site.marker_m)
    displacement_m = site.eccentricity_m + _tides_m(site, uses)
    receiver_m = (site.marker_m + np.einsum("ek,eki->ei", displacement_m, axes_by_epoch))[epoch]
    axes = axes_by_epoch[epoch]
    sender_m = (
        relativity.in_frame_of_reception(senders.position_m, receiver_m) if uses("sagnac") else senders.position_m
    )
    range_m = length(sender_m - receiver_m)
    sight = (sender_m - receiver_m) / range_m[:, None]
    local_sight = np.einsum("rki,ri->rk", axes, sight)
    elevation_rad, azimuth_rad = look_angles_rad(local_sight)

    common_m = range_m - SPEED_OF_LIGHT_M_S * senders.clock_s
    if uses("eccentricity"):
        common_m -= SPEED_OF_LIGHT_M_S * relativity.eccentricity_term_s(
            senders.position_m, senders.inertial_velocity_m_s
        )
    if uses("shapiro"):
        common_m += relativity.shapiro_m(length(sender_m), length(receiver_m), range_m)

    latitude_rad = geodetic_of(site.marker_m.mean(axis=0))[0]
    height_m = heights_m(site.marker_m) + site.eccentricity_m[:, 2]
    dry_m, wet_m = (delay_m[epoch] for delay_m in troposphere.zenith_delays_m(latitude_rad, height_m))
    above_rad = np.maximum(elevation_rad, 0.01)
    dry_mapping, wet_mapping = troposphere.niell_mapping(above_rad, latitude_rad, height_m[epoch], site.mjd_gpst.mean())
    if uses("troposphere"):
        common_m += dry_m * dry_mapping + wet_m * wet_mapping

    sun_m = sun_and_moon_m(site.mjd_gpst)[0][epoch]
    body_x, body_y, body_z = nominal_axes(sender_m, sun_m)
    sight_in_body = np.stack([dot(sight, axis) for axis in (body_x, body_y, body_z)], axis=-1)
    nadir_rad = np.arccos(np.minimum(-sight_in_body[:, 2], 1))
    off = np.zeros(len(epoch), bool)
    for index, (name, antenna) in enumerate(satellites):
        own = np.flatnonzero(satellite == index)
        if uses("attitude") and len(own):
            block = antenna.name if antenna else ""
            off[own] = off_nominal(block, senders.position_m[own], senders.inertial_velocity_m_s[own], sun_m[own])
        if antenna and uses("satellite-antennas"):
            common_m[own] += _phase_centre_m(antenna, choice[name[0]], sight_in_body[own], nadir_rad[own])
    systems = np.array([name[0] for name, _ in satellites])[satellite]
    for index, antenna in enumerate(site.antennas):
        for system, codes in choice.items() if antenna else ():
            own = np.flatnonzero((site.antenna_index[epoch] == index) & (systems == system))
            away = -local_sight[own][:, [1, 0, 2]]
            common_m[own] += _phase_centre_m(antenna, codes, away, np.pi / 2 - elevation_rad[own], azimuth_rad[own])

    turns = wind_up_rad(-sight, body_x, body_y, axes[:, 1], axes[:, 0]) / (2 * np.pi) * uses("wind-up")
    return Modelled(common_m, turns, sight, elevation_rad, azimuth_rad, wet_mapping, dry_m + wet_m, off)


def phase_centre_offset_m(antenna: Antenna | None, codes: Codes) -> Floats:
    """Of the ionosphere-free combination, in the axes of the antenna's model."""
    patterns = [antenna.pattern(frequency) for frequency in codes.frequencies] if antenna else []
    return sum((factor * p.offset_m for factor, p in zip(codes.factors, patterns, strict=False) if p), np.zeros(3))


def has_both_frequencies(antenna: Antenna | None, codes: Codes) -> bool:
    return antenna is not None and all(antenna.pattern(frequency) for frequency in codes.frequencies)


def _phase_centre_m(
    antenna: Antenna | None, codes: Codes, away: Floats, angle_rad: Floats, azimuth_rad: Floats | None = None
) -> Floats:
    """What an antenna adds to the range. `away` points from the link's other end, in the antenna's axes."""
    added_m = away @ phase_centre_offset_m(antenna, codes)
    for factor, frequency in zip(codes.factors, codes.frequencies, strict=True):
        if antenna and (pattern := antenna.pattern(frequency)):
            added_m += factor * pattern.variation_m(angle_rad, azimuth_rad)
    return added_m


def _tides_m(site: Site, uses: Callable[[str], bool]) -> Floats:
    steps = np.arange(np.floor(site.mjd_gpst[0] / _TIDE_STEP_DAYS), np.ceil(site.mjd_gpst[-1] / _TIDE_STEP_DAYS) + 1)
    mjd, position_m = steps * _TIDE_STEP_DAYS, site.marker_m.mean(axis=0)
    tides_m = tides.solid_earth_m(position_m, mjd) * uses("solid-tides")
    if site.loading is not None:
        tides_m += tides.ocean_loading_m(site.loading, mjd)
    if site.pole is not None:
        pole_arcsec = np.stack([np.interp(mjd, site.pole[:, 0], site.pole[:, axis]) for axis in (1, 2)], axis=-1)
        tides_m += tides.pole_tide_m(position_m, mjd, pole_arcsec, site.secular_pole)
    return np.stack([np.interp(site.mjd_gpst, mjd, axis) for axis in tides_m.T], axis=-1)
