"""From screened rows and products to misfits: what was observed less what the model gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from processing.errors import InputError
from processing.formats.rinex.observation_header import Station
from processing.gnss.auxiliary import Auxiliary
from processing.gnss.code_position import code_positions_m
from processing.gnss.codes import Codes
from processing.gnss.model import ModelSettings, Sightlines, Transmitters, has_both_frequencies, model_observations
from processing.gnss.products import Products
from processing.gnss.reading import Span
from processing.gnss.screening import Rows, Screened
from processing.gnss.site import Site
from processing.gnss.states import SatelliteStates, TableSource
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.antennas import Antenna
from processing.physics.gnss_time import DAY_NS, SECOND_NS, mjd_of_ns
from processing.physics.signals import SPEED_OF_LIGHT_M_S
from processing.ppp.settings import Settings
from processing.ppp.solution import Dropped
from processing.wording import listed

_EPOCHS_FOR_A_FIRST_POSITION = 60
_EPOCHS_AT_ONCE = 2880
_FIRST_IGS20_MJD = 59910
_GEOSTATIONARY_M_S = 300.0  # such a satellite barely leaves the equator, and its orbit is too poor for PPP


@dataclass
class Losses:
    """Counts the observations that were dropped, by reason and satellite."""

    satellites: tuple[str, ...]
    counts: dict[str, Integers] = field(default_factory=dict)

    def note(self, reason: str, satellite: Integers) -> None:
        """Counts these observations as dropped. Each is given as its satellite's index."""
        if len(satellite):
            self.counts[reason] = self.counts.get(reason, 0) + np.bincount(satellite, minlength=len(self.satellites))

    def sift(self, satellite: Integers, reasons: Mapping[str, Flags]) -> Flags:
        """Returns which observations no reason applies to, and counts each other one under its first reason."""
        usable = np.ones(len(satellite), bool)
        for reason, fails in reasons.items():
            self.note(reason, satellite[usable & fails])
            usable &= ~fails
        return usable

    def listed(self) -> tuple[Dropped, ...]:
        """Returns one entry for each reason."""
        names = np.array(self.satellites)
        return tuple(
            Dropped(why, int(counts.sum()), tuple(names[counts > 0].tolist())) for why, counts in self.counts.items()
        )


@dataclass(frozen=True, eq=False)
class _Piece:
    """Holds the usable observations of up to a day, as observed less modelled but for the wind-up."""

    rows: Rows
    sightlines: Sightlines
    wind_up_turns: Floats


class Preparation:
    """Holds the data, products and models that a solution's passes share."""

    def __init__(
        self, span: Span, screened: Screened, choice: Mapping[str, Codes], products: Products, settings: Settings
    ) -> None:
        self.span = span
        self.screened = screened
        self.choice = choice
        self.settings = settings
        self.source = TableSource(products, screened.satellites)
        self.auxiliary = Auxiliary(products, int(span.epochs_ns[-1] // DAY_NS))
        self.chosen = solution_epochs(span, self.source.clocks.epochs_ns, settings.interval_s)
        rows = screened.rows.select(self.chosen[screened.rows.epoch])
        self.rows = rows.select(np.argsort(rows.epoch, kind="stable"))
        self.has_satellite_antennas = settings.uses("satellite-antennas") and self.auxiliary.check_satellite_antennas()
        self.loading: Floats | None = None  # these two are chosen by `misfits`, once there is a position
        self.pole: Floats | None = None
        self.stations = [replace(station, antenna=settings.antenna or station.antenna) for station in span.stations]
        self.antennas = self._receiver_antennas(self.stations)

    def first_positions_m(self) -> Floats:
        """Returns a first position of the marker at each epoch of the span: the given one, or one from the codes."""
        epochs = len(self.span.epochs_ns)
        if self.settings.position_m:
            return np.broadcast_to(np.array(self.settings.position_m), (epochs, 3))
        used = np.unique(self.rows.epoch)
        if not self.settings.kinematic:
            used = used[:: max(len(used) // _EPOCHS_FOR_A_FIRST_POSITION, 1)]
        positions_m = np.full((epochs, 3), np.nan)
        for rows in self._in_pieces(self.rows.select(np.isin(self.rows.epoch, used)), by_day=False):
            span_epoch, epoch = np.unique(rows.epoch, return_inverse=True)
            states = self._states(rows)
            positions_m[span_epoch] = code_positions_m(
                epoch, rows.code_m, states.position_m, states.clock_s, len(span_epoch)
            )
        known = np.flatnonzero(np.isfinite(positions_m[:, 0]))
        if not len(known):
            raise InputError(
                "No epoch has five satellites with two frequencies, an orbit and a clock, so no position can be found.",
                remedy="Check that the products are for these systems, or give the position.",
            )
        if self.settings.kinematic:
            return np.column_stack([np.interp(np.arange(epochs), known, axis) for axis in positions_m[known].T])
        return np.broadcast_to(np.median(positions_m[known], axis=0), (epochs, 3))

    def misfits(self, markers_m: Floats, on_share: Callable[[float], None]) -> tuple[Rows, Sightlines, Losses]:
        """Returns the observations that can be used, with code and phase as observed less modelled."""
        if self.settings.uses("ocean-loading"):
            self.loading = self.auxiliary.ocean_loading(self.stations[0], markers_m[len(markers_m) // 2])
        if self.settings.uses("pole-tide"):
            first_mjd, last_mjd = mjd_of_ns(self.span.epochs_ns[[0, -1]])
            self.pole = self.auxiliary.pole(first_mjd, last_mjd)
        losses = Losses(self.screened.satellites)
        pieces = []
        done = 0
        for rows in self._in_pieces(self.rows, by_day=True):
            on_share(done / len(self.rows.epoch))
            done += len(rows.epoch)
            piece = self._modelled(rows, markers_m, losses)
            if piece:
                pieces.append(piece)
        if not any(len(piece.rows.epoch) for piece in pieces):
            raise _nothing_left(losses)
        rows = Rows.joined([piece.rows for piece in pieces])
        wind_up_turns = _unwrapped(np.concatenate([piece.wind_up_turns for piece in pieces]), rows.arc)
        rows = replace(rows, phase_m=rows.phase_m - wind_up_turns * self.screened.wind_up_m[rows.satellite])
        return rows, Sightlines.joined([piece.sightlines for piece in pieces]), losses

    def _receiver_antennas(self, stations: list[Station]) -> list[Antenna | None]:
        if not self.settings.uses("receiver-antenna"):
            return [None] * len(stations)
        antennas = [self.auxiliary.receiver_antenna(station) for station in stations]
        for index, antenna in enumerate(antennas):
            if antenna and not all(has_both_frequencies(antenna, codes) for codes in self.choice.values()):
                self.auxiliary.warnings.append(
                    f"NO RECEIVER ANTENNA MODEL. That of {antenna.name} has one frequency only."
                )
                antennas[index] = None
        return antennas

    def _states(self, rows: Rows) -> SatelliteStates:
        tags_ns = self.span.epochs_ns[rows.epoch]
        return self.source.at_sending(self.screened.satellites, rows.satellite, tags_ns, rows.code_m)

    def _site(self, span_epoch: Integers, markers_m: Floats) -> Site:
        """Returns the station at these epochs of the span, with their mean position and date."""
        mjd_gpst = mjd_of_ns(self.span.epochs_ns[span_epoch])
        station_index = self.span.station_index[span_epoch]
        if self.auxiliary.family:
            secular_pole = self.auxiliary.family >= "IGS20"
        else:
            secular_pole = bool(self.span.epochs_ns[0] >= _FIRST_IGS20_MJD * DAY_NS)
        return Site(
            mjd_gpst=mjd_gpst,
            marker_m=markers_m[span_epoch],
            eccentricity_m=np.array([station.eccentricity_m for station in self.stations])[station_index],
            antenna_index=station_index,
            antennas=self.antennas,
            mean_position_m=markers_m[span_epoch].mean(axis=0),
            mean_mjd_gpst=float(mjd_gpst.mean()),
            loading=self.loading,
            pole=self.pole,
            secular_pole=secular_pole,
        )

    def _modelled(self, rows: Rows, markers_m: Floats, losses: Losses) -> _Piece | None:
        """Models up to a day of observations. Returns None if none of them can be modelled."""
        names = self.screened.satellites
        span_epoch = np.unique(rows.epoch)
        site = self._site(span_epoch, markers_m)
        mjd = int(site.mjd_gpst[0] + 1e-6)
        antennas = [self.auxiliary.satellite_antenna(name, mjd) for name in names]
        states = self._states(rows)
        usable = losses.sift(rows.satellite, self._obstacles(rows, states, antennas))
        if not usable.any():
            return None
        rows, states = rows.select(usable), states.select(usable)

        transmitters = Transmitters(satellite=rows.satellite, names=names, antennas=antennas, choice=self.choice)
        epoch = np.searchsorted(span_epoch, rows.epoch)
        terms, sightlines = model_observations(states, epoch, site, _model_settings(self.settings), transmitters)
        common_m = terms.common_m
        rows = replace(rows, code_m=rows.code_m - common_m, phase_m=rows.phase_m - common_m)
        if self.settings.uses("code-biases"):
            biases_m = SPEED_OF_LIGHT_M_S / 1e9 * self.auxiliary.code_biases_ns(names, self.choice, mjd)
            rows = replace(rows, code_m=rows.code_m - biases_m[rows.satellite])

        is_low = sightlines.elevation_rad < np.radians(self.settings.mask_deg)
        usable = losses.sift(
            rows.satellite, {"low elevation": is_low, "an eclipse or a noon turn": sightlines.off_nominal}
        )
        return _Piece(rows.select(usable), sightlines.select(usable), terms.wind_up_turns[usable])

    def _obstacles(self, rows: Rows, states: SatelliteStates, antennas: list[Antenna | None]) -> dict[str, Flags]:
        """Returns the observations that cannot be modelled, by reason."""
        northing_m_s = np.abs(states.inertial_velocity_m_s[:, 2]) + np.abs(states.position_m[:, 2]) / 1e4
        obstacles = {
            "no orbit or clock": ~np.isfinite(states.position_m[:, 0] + states.clock_s),
            "a geostationary satellite": northing_m_s < _GEOSTATIONARY_M_S,
        }
        if self.has_satellite_antennas:
            has_model = [
                has_both_frequencies(antenna, self.choice[name[0]])
                for name, antenna in zip(self.screened.satellites, antennas, strict=True)
            ]
            obstacles["no satellite antenna model"] = ~np.array(has_model)[rows.satellite]
        return obstacles

    def _in_pieces(self, rows: Rows, by_day: bool) -> Iterator[Rows]:
        """Yields the rows some epochs at a time, so that memory stays flat however long the span."""
        rank = np.cumsum(np.diff(rows.epoch, prepend=-1) != 0) - 1
        piece = rank // _EPOCHS_AT_ONCE
        if by_day:
            piece += (self.span.epochs_ns[rows.epoch] + SECOND_NS // 2) // DAY_NS
        starts = np.flatnonzero(np.diff(piece, prepend=-1))
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            yield rows.select(slice(start, end))


def solution_epochs(span: Span, clock_epochs_ns: Integers, interval_s: float | None) -> Flags:
    """Returns which epochs to solve: those nearest to the clock product's, or to multiples of the interval."""
    epochs_ns = span.epochs_ns
    if interval_s:
        step_ns = round(interval_s * SECOND_NS)
        targets_ns = (epochs_ns + step_ns // 2) // step_ns * step_ns
    else:
        middles_ns = clock_epochs_ns[:-1] + np.diff(clock_epochs_ns) // 2
        targets_ns = clock_epochs_ns[np.searchsorted(middles_ns, epochs_ns)]
    apart_s = np.abs(epochs_ns - targets_ns) / SECOND_NS
    order = np.lexsort((apart_s, targets_ns))
    chosen = np.zeros(len(epochs_ns), bool)
    chosen[order[np.diff(targets_ns[order], prepend=-1) != 0]] = True
    return chosen & (apart_s <= 0.51 * span.interval_s)


def _model_settings(settings: Settings) -> ModelSettings:
    return ModelSettings(
        sagnac=settings.uses("sagnac"),
        eccentricity=settings.uses("eccentricity"),
        shapiro=settings.uses("shapiro"),
        troposphere=settings.uses("troposphere"),
        solid_tides=settings.uses("solid-tides"),
        satellite_antennas=settings.uses("satellite-antennas"),
        receiver_antenna=settings.uses("receiver-antenna"),
        wind_up=settings.uses("wind-up"),
        attitude=settings.uses("attitude"),
    )


def _unwrapped(turns: Floats, arc: Integers) -> Floats:
    """Returns the wind-up with whole turns added, so that it is continuous along each arc."""
    along_arcs = np.argsort(arc, kind="stable")
    unwrapped = np.empty_like(turns)
    unwrapped[along_arcs] = np.unwrap(turns[along_arcs], period=1)
    return unwrapped


def _nothing_left(losses: Losses) -> InputError:
    reasons = listed(f"{dropped.observations} for {dropped.reason}" for dropped in losses.listed())
    return InputError(
        f"No observation is left: {reasons or 'none lies at a clock epoch'}.",
        remedy="Check the products, the interval and the mask.",
    )
