"""The observation equation, written down once. For the ionosphere-free code and phase, in m:

    code   = common + c dtr + code bias
    phase  = common + c dtr + wind-up + ambiguity
    common = range + Sagnac + satellite clock + eccentricity + Shapiro + troposphere + the two antennas

    range           = |s - r|
    Sagnac          = |s turned back by the Earth's rotation during the flight - r| - range
    satellite clock = -c dts
    eccentricity    = 2 s.v / c
    Shapiro         = 2 GM / c^2 ln((|s| + |r| + range) / (|s| + |r| - range))

s, v and dts are the satellite's position, velocity and clock when it sent. r is the receiver antenna's reference point
as the tides move it, and dtr the receiver's clock. The sources are the IERS Conventions 2010, chapters 7 and 9 to 11,
Niell (1996) for the mapping, and Wu et al. (1993) for the wind-up.

Each observation is modelled by itself, so one epoch gives the same values alone as in a batch. What needs a span of
data is left to the caller: the choice of codes, screening, and the whole turns of the wind-up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from processing.gnss.codes import Codes
from processing.gnss.site import Site
from processing.gnss.states import SatelliteStates
from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.columns import Columns
from processing.physics import relativity, troposphere
from processing.physics.antennas import Antenna, nominal_axes, wind_up_rad
from processing.physics.attitude import off_nominal
from processing.physics.frames import dot, geodetic_of, heights_m, length, local_axes, look_angles_rad
from processing.physics.signals import SPEED_OF_LIGHT_M_S
from processing.physics.sun_and_moon import sun_and_moon_m

_LOWEST_NIELL_RAD = 0.01
_LOWEST_SINE = 0.05


class TroposphereModel(Enum):
    """Names the ways to model the troposphere's delay."""

    NIELL = auto()  # a standard atmosphere with Niell's mapping
    CGGTTS = auto()  # the model that CGGTTS prescribes
    COSECANT = auto()  # a standard atmosphere over the sine of the elevation, which is enough for a short baseline


@dataclass(frozen=True)
class ModelSettings:
    """Chooses the terms of the model. Range and satellite clock are always there."""

    sagnac: bool = True
    eccentricity: bool = True
    shapiro: bool = True
    troposphere: bool = True
    troposphere_model: TroposphereModel = TroposphereModel.NIELL
    solid_tides: bool = True
    satellite_antennas: bool = True
    receiver_antenna: bool = True
    wind_up: bool = True
    attitude: bool = True  # whether to flag eclipses and noon turns

    @classmethod
    def for_code(cls, troposphere_model: TroposphereModel) -> "ModelSettings":
        """Returns the few terms that code methods use. They take the receiver's position as its phase centre."""
        return cls(
            shapiro=False,
            troposphere_model=troposphere_model,
            solid_tides=False,
            satellite_antennas=False,
            receiver_antenna=False,
            wind_up=False,
            attitude=False,
        )


@dataclass(frozen=True, eq=False)
class Transmitters:
    """Says which satellite sent each observation, with which antenna, and on which frequencies."""

    satellite: Integers  # by observation: the index into `names` and `antennas`
    names: Sequence[str]
    antennas: Sequence[Antenna | None]
    choice: Mapping[str, Codes]  # by system letter


@dataclass(frozen=True, eq=False)
class Terms(Columns):
    """Holds what each effect adds to each observation. A term that is switched off is 0."""

    range_m: Floats
    sagnac_m: Floats
    satellite_clock_m: Floats
    eccentricity_m: Floats
    shapiro_m: Floats
    troposphere_m: Floats
    satellite_antenna_m: Floats
    receiver_antenna_m: Floats
    wind_up_turns: Floats  # of the phase alone, and within one turn

    @property
    def common_m(self) -> Floats:
        """Returns the sum of the terms that code and phase share."""
        return (
            self.range_m
            + self.sagnac_m
            + self.satellite_clock_m
            + self.eccentricity_m
            + self.shapiro_m
            + self.troposphere_m
            + self.satellite_antenna_m
            + self.receiver_antenna_m
        )


@dataclass(frozen=True, eq=False)
class Sightlines(Columns):
    """Holds what an estimator needs of each observation for its partial derivatives and weights."""

    sight: Floats  # the unit vector to the satellite, Earth-fixed
    elevation_rad: Floats
    azimuth_rad: Floats
    wet_mapping: Floats
    zenith_delay_m: Floats  # of the troposphere's model
    off_nominal: Flags  # the satellite is in an eclipse or a noon turn


def model_observations(
    states: SatelliteStates,
    epoch: Integers,
    site: Site,
    settings: ModelSettings,
    transmitters: Transmitters | None = None,
) -> tuple[Terms, Sightlines]:
    """Returns the terms and the line of sight of each observation of one station.

    `epoch` is each observation's index into the site's epochs. Only the antennas and the attitude need `transmitters`.
    """
    axes_by_epoch = local_axes(site.marker_m)
    displacement_m = site.eccentricity_m + site.tides_m(settings.solid_tides)
    receiver_m = (site.marker_m + np.einsum("ek,eki->ei", displacement_m, axes_by_epoch))[epoch]
    axes = axes_by_epoch[epoch]

    sender_m = states.position_m
    range_m = length(sender_m - receiver_m)
    if settings.sagnac:
        sender_m = relativity.in_frame_of_reception(sender_m, receiver_m)
    path_m = length(sender_m - receiver_m)
    sight = (sender_m - receiver_m) / path_m[:, None]
    local_sight = np.einsum("rki,ri->rk", axes, sight)
    elevation_rad, azimuth_rad = look_angles_rad(local_sight)
    slant_delay_m, zenith_delay_m, wet_mapping = _troposphere(settings.troposphere_model, site, epoch, elevation_rad)

    eccentricity_m, shapiro_m, troposphere_m = np.zeros((3, len(epoch)))
    if settings.eccentricity:
        eccentricity_m = -SPEED_OF_LIGHT_M_S * states.relativity_s
    if settings.shapiro:
        shapiro_m = relativity.shapiro_m(length(sender_m), length(receiver_m), path_m)
    if settings.troposphere:
        troposphere_m = slant_delay_m

    satellite_antenna_m, receiver_antenna_m, wind_up_turns = np.zeros((3, len(epoch)))
    is_off_nominal = np.zeros(len(epoch), bool)
    if settings.satellite_antennas or settings.wind_up or settings.attitude:
        sun_m = sun_and_moon_m(site.mjd_gpst)[0][epoch]
        body_axes = nominal_axes(sender_m, sun_m)
        if settings.satellite_antennas:
            satellite_antenna_m = _satellite_antenna_m(_required(transmitters), sight, body_axes)
            satellite_antenna_m[states.is_phase_centre] = 0
        if settings.wind_up:
            wind_up_turns = wind_up_rad(-sight, body_axes[0], body_axes[1], axes[:, 1], axes[:, 0]) / (2 * np.pi)
        if settings.attitude:
            is_off_nominal = _off_nominal(_required(transmitters), states, sun_m)
    if settings.receiver_antenna:
        receiver_antenna_m = _receiver_antenna_m(
            _required(transmitters), site, epoch, local_sight, elevation_rad, azimuth_rad
        )

    terms = Terms(
        range_m=range_m,
        sagnac_m=path_m - range_m,
        satellite_clock_m=-SPEED_OF_LIGHT_M_S * states.clock_s,
        eccentricity_m=eccentricity_m,
        shapiro_m=shapiro_m,
        troposphere_m=troposphere_m,
        satellite_antenna_m=satellite_antenna_m,
        receiver_antenna_m=receiver_antenna_m,
        wind_up_turns=wind_up_turns,
    )
    sightlines = Sightlines(
        sight=sight,
        elevation_rad=elevation_rad,
        azimuth_rad=azimuth_rad,
        wet_mapping=wet_mapping,
        zenith_delay_m=zenith_delay_m,
        off_nominal=is_off_nominal,
    )
    return terms, sightlines


def phase_centre_offset_m(antenna: Antenna | None, codes: Codes) -> Floats:
    """Returns the offset of the ionosphere-free phase centre, in the axes of the antenna's model."""
    offset_m = np.zeros(3)
    if antenna is None:
        return offset_m
    for factor, frequency in zip(codes.factors, codes.frequencies, strict=True):
        pattern = antenna.pattern(frequency)
        if pattern:
            offset_m += factor * pattern.offset_m
    return offset_m


def has_both_frequencies(antenna: Antenna | None, codes: Codes) -> bool:
    """Tells whether the antenna has a model for both frequencies of these codes."""
    return antenna is not None and all(antenna.pattern(frequency) for frequency in codes.frequencies)


def _required(transmitters: Transmitters | None) -> Transmitters:
    if transmitters is None:
        raise ValueError("The antennas and the attitude cannot be modelled without the transmitters.")
    return transmitters


def _troposphere(
    model: TroposphereModel, site: Site, epoch: Integers, elevation_rad: Floats
) -> tuple[Floats, Floats, Floats]:
    """Returns each observation's slant delay in m, its zenith delay in m, and the mapping of a further wet delay."""
    latitude_rad, _, mean_height_m = geodetic_of(site.mean_position_m)
    if model is TroposphereModel.CGGTTS:
        slant_m = troposphere.cggtts_delay_m(np.maximum(elevation_rad, 0), mean_height_m)
        zenith_m = np.full(len(epoch), troposphere.cggtts_delay_m(np.array(np.pi / 2), mean_height_m))
        return slant_m, zenith_m, slant_m / zenith_m

    height_m = heights_m(site.marker_m) + site.eccentricity_m[:, 2]
    dry_m, wet_m = (delay_m[epoch] for delay_m in troposphere.zenith_delays_m(latitude_rad, height_m))
    if model is TroposphereModel.COSECANT:
        dry_mapping = wet_mapping = 1 / np.maximum(np.sin(elevation_rad), _LOWEST_SINE)
    else:
        dry_mapping, wet_mapping = troposphere.niell_mapping(
            np.maximum(elevation_rad, _LOWEST_NIELL_RAD), latitude_rad, height_m[epoch], np.array(site.mean_mjd_gpst)
        )
    return dry_m * dry_mapping + wet_m * wet_mapping, dry_m + wet_m, wet_mapping


def _off_nominal(transmitters: Transmitters, states: SatelliteStates, sun_m: Floats) -> Flags:
    is_off = np.zeros(len(transmitters.satellite), bool)
    for index in np.unique(transmitters.satellite).tolist():
        rows = np.flatnonzero(transmitters.satellite == index)
        antenna = transmitters.antennas[index]
        block = antenna.name if antenna else ""
        is_off[rows] = off_nominal(block, states.position_m[rows], states.inertial_velocity_m_s[rows], sun_m[rows])
    return is_off


def _satellite_antenna_m(transmitters: Transmitters, sight: Floats, body_axes: Sequence[Floats]) -> Floats:
    sight_in_body = np.stack([dot(sight, axis) for axis in body_axes], axis=-1)
    nadir_rad = np.arccos(np.minimum(-sight_in_body[:, 2], 1))
    added_m = np.zeros(len(sight))
    for index in np.unique(transmitters.satellite).tolist():
        antenna = transmitters.antennas[index]
        if antenna:
            rows = np.flatnonzero(transmitters.satellite == index)
            codes = transmitters.choice[transmitters.names[index][0]]
            added_m[rows] = _phase_centre_m(antenna, codes, sight_in_body[rows], nadir_rad[rows])
    return added_m


def _receiver_antenna_m(
    transmitters: Transmitters,
    site: Site,
    epoch: Integers,
    local_sight: Floats,
    elevation_rad: Floats,
    azimuth_rad: Floats,
) -> Floats:
    systems = np.array([name[0] for name in transmitters.names])[transmitters.satellite]
    added_m = np.zeros(len(epoch))
    for index, antenna in enumerate(site.antennas):
        if antenna is None:
            continue
        for system, codes in transmitters.choice.items():
            rows = np.flatnonzero((site.antenna_index[epoch] == index) & (systems == system))
            away = -local_sight[rows][:, [1, 0, 2]]  # ANTEX has north before east
            added_m[rows] = _phase_centre_m(antenna, codes, away, np.pi / 2 - elevation_rad[rows], azimuth_rad[rows])
    return added_m


def _phase_centre_m(
    antenna: Antenna, codes: Codes, away: Floats, angle_rad: Floats, azimuth_rad: Floats | None = None
) -> Floats:
    """Returns what an antenna adds to the range. `away` points from the link's other end, in the antenna's axes."""
    added_m = away @ phase_centre_offset_m(antenna, codes)
    for factor, frequency in zip(codes.factors, codes.frequencies, strict=True):
        pattern = antenna.pattern(frequency)
        if pattern:
            added_m += factor * pattern.variation_m(angle_rad, azimuth_rad)
    return added_m
