"""Pairs two receivers' observations of the same satellites at the same epochs, and finds those satellites."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from processing.formats.files.sources import Source
from processing.formats.rinex.navigation import Navigation
from processing.gnss.broadcast import Broadcast
from processing.gnss.code_position import code_positions_m
from processing.gnss.codes import GLONASS_STEP
from processing.gnss.model import ModelSettings, Sightlines, Terms, TroposphereModel, model_observations
from processing.gnss.products import MissingProducts, read_products
from processing.gnss.reading import Span
from processing.gnss.site import Site
from processing.gnss.states import SatelliteStates, TableSource
from processing.numerics.arrays import Floats, Integers
from processing.physics.gnss_time import SECOND_NS
from processing.physics.signals import SPEED_OF_LIGHT_M_S, frequency_mhz
from processing.physics.timescales import DAY_S
from processing.tracks.codes import types_in_use

_EPOCHS_FOR_A_POSITION = 60
_CODES_APART_M = 3000.0
_SECONDS_PER_PRN = 10**11  # a key holds PRN and second in one integer
_MODEL = ModelSettings.for_code(TroposphereModel.COSECANT)


@dataclass(frozen=True, eq=False)
class Side:
    """Holds one receiver's part of the paired observations."""

    types: dict[str, str]  # the RINEX code of each signal
    codes_m: dict[str, Floats]
    phases_m: dict[int, Floats]  # by carrier in MHz
    tags_ns: Integers
    any_code_m: Floats  # good enough for the time of sending
    states: SatelliteStates


@dataclass(frozen=True, eq=False)
class Paired:
    """Holds one system's common observations, by satellite and then by time. Without an orbit the states are NaN."""

    system: str
    seconds_gpst: Integers
    prn: Integers
    sides: tuple[Side, Side]

    @property
    def orbits(self) -> int:
        """Returns how many observations have an orbit."""
        return int(np.isfinite(self.sides[0].states.clock_s).sum())

    def days_with_orbits(self) -> list[int]:
        """Returns the MJDs on which a fair part of the observations have an orbit."""
        a, b = self.sides
        days_mjd, day = np.unique(self.seconds_gpst // DAY_S, return_inverse=True)
        with_orbit = np.bincount(day, np.isfinite(a.states.clock_s))
        with_codes = np.bincount(day, np.isfinite(a.any_code_m + b.any_code_m))
        return days_mjd[with_orbit > 0.15 * with_codes].tolist()

    def rough_position_m(self, side: Side) -> Floats | None:
        """Returns that receiver's position from its codes, so that the header's coordinates play no part."""
        seconds = np.unique(self.seconds_gpst[np.isfinite(side.states.clock_s)])
        seconds = seconds[:: max(len(seconds) // _EPOCHS_FOR_A_POSITION, 1)]
        rows = np.flatnonzero(np.isin(self.seconds_gpst, seconds))
        epoch = np.searchsorted(seconds, self.seconds_gpst[rows])
        states = side.states.select(rows)
        clock_s = states.clock_s + states.relativity_s
        positions_m = code_positions_m(epoch, side.any_code_m[rows], states.position_m, clock_s, len(seconds))
        if not np.isfinite(positions_m).any():
            return None
        return np.nanmedian(positions_m, axis=0)

    def modelled(self, side: Side, phase_centre_m: Floats) -> tuple[Terms, Sightlines]:
        """Returns the model of that receiver's observations, with its antenna at this position."""
        seconds, epoch = np.unique(self.seconds_gpst, return_inverse=True)
        mjd_gpst = seconds / DAY_S
        site = Site.fixed(phase_centre_m, mjd_gpst, float(mjd_gpst.mean()))
        return model_observations(side.states, epoch, site, _MODEL)


def pair_up(
    system: str, spans: tuple[Span, Span], navigation: Sequence[Navigation], precise: Sequence[Source]
) -> Paired | None:
    """Returns what both receivers observed of one system, or None if they share nothing.

    Broadcast orbits serve where there are some, else SP3 files: on a short baseline either is good enough.
    """
    types_a, types_b = (types_in_use(system, span.counts(system)) for span in spans)
    if not set(types_a) & set(types_b):
        return None
    keys, rows_a, rows_b = np.intersect1d(_keys(system, spans[0]), _keys(system, spans[1]), return_indices=True)
    if not len(keys):
        return None
    prn, seconds = np.divmod(keys, _SECONDS_PER_PRN)
    broadcast = Broadcast(system, navigation)
    scale = _carrier_scale(broadcast, spans, prn)
    a = _side(system, spans[0], types_a, rows_a, scale)
    b = _side(system, spans[1], types_b, rows_b, scale)

    # Both receivers take the same ephemeris, so that its errors cancel.
    has_codes = np.isfinite(a.any_code_m + b.any_code_m)
    ephemeris = np.where(has_codes, broadcast.choose(prn, seconds * SECOND_NS), -1)
    rows = np.flatnonzero(broadcast.is_usable(ephemeris))
    for side in (a, b):
        states = broadcast.states(ephemeris[rows], side.tags_ns[rows], side.any_code_m[rows], with_velocity=False)
        side.states.fill(rows, states)
    lacking = np.flatnonzero(has_codes & (ephemeris < 0))
    if precise and len(lacking) > 0.1 * len(ephemeris):
        with suppress(MissingProducts):
            _fill_from_precise(system, precise, prn, lacking, (a, b))
    return Paired(system=system, seconds_gpst=seconds, prn=prn, sides=(a, b))


def _keys(system: str, span: Span) -> Integers:
    observations = span.systems[system]
    seconds = (span.epochs_ns[observations.epoch] + SECOND_NS // 2) // SECOND_NS
    return observations.prn * _SECONDS_PER_PRN + seconds


def _side(system: str, span: Span, types: dict[str, str], rows: Integers, scale: Floats) -> Side:
    """Returns these rows of a receiver's observations, with the satellites' states still unknown."""
    observations = span.systems[system]
    codes_m = {signal: _measured(observations.values[name][rows]) for signal, name in types.items()}
    return Side(
        types=types,
        codes_m=codes_m,
        phases_m=_phases_m(system, span, rows, scale),
        tags_ns=span.epochs_ns[observations.epoch[rows]],
        any_code_m=_agreed_code_m(list(codes_m.values())),
        states=SatelliteStates.unknown(len(rows)),
    )


def _measured(values: Floats) -> Floats:
    return np.where(values != 0, values, np.nan)


def _agreed_code_m(codes_m: list[Floats]) -> Floats:
    """Returns a code for the time of sending, or NaN where the codes are far apart, as by a millisecond."""
    least_m = np.fmin.reduce(codes_m)
    return np.where(np.fmax.reduce(codes_m) - least_m < _CODES_APART_M, least_m, np.nan)


def _fill_from_precise(
    system: str, sources: Sequence[Source], prn: Integers, rows: Integers, sides: tuple[Side, Side]
) -> None:
    numbers, satellite = np.unique(prn[rows], return_inverse=True)
    names = [f"{system}{number:02d}" for number in numbers]
    tables = TableSource(read_products(sources, system, np.unique(sides[0].tags_ns[rows])), names)
    for side in sides:
        states = tables.at_sending(names, satellite, side.tags_ns[rows], side.any_code_m[rows])
        # A known clock marks a usable row. The relativistic term cancels between the receivers.
        clock_s = np.where(np.isfinite(states.position_m[:, 0]), states.clock_s, np.nan)
        side.states.fill(rows, replace(states, clock_s=clock_s, relativity_s=np.zeros(len(rows))))


def _carrier_scale(broadcast: Broadcast, spans: Sequence[Span], prn: Integers) -> Floats:
    """Returns each row's carrier over that of GLONASS channel 0, or NaN where the channel is unknown."""
    if broadcast.system != "R":
        return np.ones(len(prn))
    channels = np.full(100, np.nan)
    for name, channel in (spans[0].glonass_channels | spans[1].glonass_channels).items():
        channels[int(name[1:])] = channel
    channels[broadcast.prn] = broadcast.channel
    return 1 + GLONASS_STEP * channels[prn]


def _phases_m(system: str, span: Span, rows: Integers, scale: Floats) -> dict[int, Floats]:
    """Returns the phase of each carrier, in the tracking mode with the most data."""
    counts = span.counts(system)
    by_count = sorted(types_in_use(system, counts, "L").items(), key=lambda entry: counts[entry[1]])
    carriers = {frequency_mhz(signal): name for signal, name in by_count}
    return {
        round(mhz): _measured(span.systems[system].values[name][rows]) * SPEED_OF_LIGHT_M_S / (1e6 * mhz * scale)
        for mhz, name in carriers.items()
    }
