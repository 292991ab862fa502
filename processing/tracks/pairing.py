"""Two receivers' observations of the same satellites at the same epochs, with where those satellites were."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from processing.formats.files.sources import Source
from processing.formats.rinex.navigation import Navigation
from processing.gnss.broadcast import Broadcast
from processing.gnss.code_position import Senders, code_positions_m, senders_of
from processing.gnss.codes import GLONASS_STEP
from processing.gnss.products import MissingProducts, read_products
from processing.gnss.reading import Span
from processing.gnss.screening import Rows
from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import geodetic_of, length, local_axes, unit
from processing.physics.gnss_time import SECOND_NS
from processing.physics.relativity import in_frame_of_reception
from processing.physics.signals import SPEED_OF_LIGHT_M_S, frequency_mhz
from processing.physics.timescales import DAY_S
from processing.physics.troposphere import zenith_delays_m
from processing.tracks.codes import types_in_use

_EPOCHS_FOR_A_POSITION = 60
_CODES_APART_M = 3000.0


@dataclass(frozen=True, eq=False)
class Side:
    """One receiver's part, by row."""

    types: dict[str, str]  # the RINEX code of each signal
    codes_m: dict[str, Floats]
    phases_m: dict[int, Floats]  # by carrier in MHz
    any_code_m: Floats
    senders: Senders

    def modelled_m(self, antenna_m: Floats) -> tuple[Floats, Floats, Floats]:
        """The range with the troposphere, the unit vector to the satellite, and the sine of its elevation."""
        sight_m = in_frame_of_reception(self.senders.position_m, antenna_m) - antenna_m
        sight, (latitude, _, height_m) = unit(sight_m), geodetic_of(antenna_m)
        sine = sight @ local_axes(antenna_m)[2]
        troposphere_m = sum(zenith_delays_m(latitude, np.array(height_m))) / np.maximum(sine, 0.05)
        return length(sight_m) + troposphere_m - SPEED_OF_LIGHT_M_S * self.senders.clock_s, sight, sine


@dataclass(frozen=True, eq=False)
class Paired:
    """One system's rows, by satellite and then by time. A row without an orbit has NaN in its senders."""

    system: str
    seconds_gpst: Integers
    prn: Integers
    sides: tuple[Side, Side]

    @property
    def orbits(self) -> int:
        return int(np.isfinite(self.sides[0].senders.clock_s).sum())

    def days_with_orbits(self) -> list[int]:
        """For a fair part of their rows."""
        days_mjd, day = np.unique(self.seconds_gpst // DAY_S, return_inverse=True)
        return days_mjd[
            np.bincount(day, np.isfinite(self.sides[0].senders.clock_s))
            > 0.15 * np.bincount(day, np.isfinite(self.sides[0].any_code_m + self.sides[1].any_code_m))
        ].tolist()

    def rough_position_m(self, side: int) -> Floats | None:
        """From the codes, so that the headers' coordinates play no part."""
        own = self.sides[side]
        seconds = np.unique(self.seconds_gpst[np.isfinite(own.senders.clock_s)])
        seconds = seconds[:: max(len(seconds) // _EPOCHS_FOR_A_POSITION, 1)]
        rows = np.flatnonzero(np.isin(self.seconds_gpst, seconds))
        epoch = np.searchsorted(seconds, self.seconds_gpst[rows])
        found_m = code_positions_m(
            _rows(epoch, self.prn[rows], own.any_code_m[rows]), own.senders.select(rows), len(seconds)
        )
        return np.nanmedian(found_m, axis=0) if np.isfinite(found_m).any() else None


def pair_up(
    system: str, spans: tuple[Span, Span], navigation: Sequence[Navigation], precise: Sequence[Source]
) -> Paired | None:
    """Broadcast orbits serve where there are some, else SP3 files: on a short baseline either is good enough."""
    types = [types_in_use(system, span.counts(system)) for span in spans]
    if not set(types[0]) & set(types[1]):
        return None
    keys = [
        own.prn * 10**11 + (span.epochs_ns[own.epoch] + SECOND_NS // 2) // SECOND_NS
        for span in spans
        for own in [span.systems[system]]
    ]
    shared, *rows = np.intersect1d(keys[0], keys[1], return_indices=True)
    if not len(shared):
        return None
    prn, seconds = np.divmod(shared, 10**11)
    codes_m = [
        {signal: _measured(span.systems[system].values[name][at]) for signal, name in own.items()}
        for span, own, at in zip(spans, types, rows, strict=True)
    ]
    any_m = [_agreed_code_m(list(own.values())) for own in codes_m]
    tags_ns = [span.epochs_ns[span.systems[system].epoch[at]] for span, at in zip(spans, rows, strict=True)]
    broadcast, known = Broadcast(system, navigation), np.isfinite(any_m[0] + any_m[1])
    index = np.where(known, broadcast.choose(prn, seconds * SECOND_NS), -1)
    senders = [_from_broadcast(broadcast, index, *own) for own in zip(tags_ns, any_m, strict=True)]
    lacking = np.flatnonzero(known & (index < 0))
    if precise and len(lacking) > 0.1 * len(index):
        with suppress(MissingProducts):
            _fill_from_precise(system, precise, prn, lacking, list(zip(tags_ns, any_m, senders, strict=True)))
    scale = _carrier_scale(broadcast, spans, prn)
    a, b = (
        Side(types[side], codes_m[side], _phases_m(system, spans[side], rows[side], scale), any_m[side], senders[side])
        for side in (0, 1)
    )
    return Paired(system, seconds, prn, (a, b))


def _measured(values: Floats) -> Floats:
    return np.where(values != 0, values, np.nan)


def _agreed_code_m(codes_m: list[Floats]) -> Floats:
    """For the time of sending. NaN where a satellite's codes are far apart, as when one is a millisecond off."""
    least_m = np.fmin.reduce(codes_m)
    return np.where(np.fmax.reduce(codes_m) - least_m < _CODES_APART_M, least_m, np.nan)


def _rows(epoch: Integers, satellite: Integers, code_m: Floats) -> Rows:
    return Rows(epoch, satellite, np.zeros_like(epoch), code_m, code_m)


def _from_broadcast(broadcast: Broadcast, index: Integers, tags_ns: Integers, code_m: Floats) -> Senders:
    position_m, clock_s = np.full((len(index), 3), np.nan), np.full(len(index), np.nan)
    rows = np.flatnonzero(index >= 0)
    rows = rows[broadcast.is_healthy[index[rows]]]
    sent = broadcast.when_sent(index[rows], tags_ns[rows], code_m[rows])
    position_m[rows], clock_s[rows] = sent.position_m, sent.clock_s
    return Senders(position_m, np.broadcast_to(np.nan, position_m.shape), clock_s)


def _fill_from_precise(
    system: str, sources: Sequence[Source], prn: Integers, rows: Integers, sides: list[tuple[Integers, Floats, Senders]]
) -> None:
    numbers, satellite = np.unique(prn[rows], return_inverse=True)
    names, products = (
        [f"{system}{number:02d}" for number in numbers],
        read_products(sources, system, np.unique(sides[0][0][rows])),
    )
    orbits, clocks = products.orbit_table(names), products.clock_table(names)
    for tags_ns, code_m, senders in sides:
        epochs_ns, epoch = np.unique(tags_ns[rows], return_inverse=True)
        found = senders_of(_rows(epoch, satellite, code_m[rows]), epochs_ns, orbits, clocks)
        senders.position_m[rows], senders.clock_s[rows] = found.position_m, found.clock_s + 0 * found.position_m[:, 0]


def _carrier_scale(broadcast: Broadcast, spans: Sequence[Span], prn: Integers) -> Floats:
    """By row: a GLONASS satellite's carriers against those of channel 0; NaN where its channel is unknown."""
    if broadcast.system != "R":
        return np.ones(len(prn))
    channels = np.full(100, np.nan)
    for name, channel in (spans[0].glonass_channels | spans[1].glonass_channels).items():
        channels[int(name[1:])] = channel
    channels[broadcast.prn] = broadcast.channel
    return 1 + GLONASS_STEP * channels[prn]


def _phases_m(system: str, span: Span, rows: Integers, scale: Floats) -> dict[int, Floats]:
    """Of each carrier, the tracking mode with the most data."""
    counts = span.counts(system)
    by_count = sorted(types_in_use(system, counts, "L").items(), key=lambda entry: counts[entry[1]])
    carriers = {frequency_mhz(signal): name for signal, name in by_count}
    return {
        round(mhz): _measured(span.systems[system].values[name][rows]) * SPEED_OF_LIGHT_M_S / (1e6 * mhz * scale)
        for mhz, name in carriers.items()
    }
