"""From screened rows and products to misfits: what was observed less what the model gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from processing.errors import InputError
from processing.gnss.auxiliary import Auxiliary
from processing.gnss.code_position import code_positions_m, senders_of
from processing.gnss.codes import Codes
from processing.gnss.model import Modelled, Site, has_both_frequencies, model
from processing.gnss.products import Products
from processing.gnss.reading import Span
from processing.gnss.screening import Rows, Screened
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.antennas import Antenna
from processing.physics.gnss_time import DAY_NS, SECOND_NS, mjd_of_ns
from processing.physics.signals import SPEED_OF_LIGHT_M_S
from processing.ppp.settings import Settings
from processing.ppp.solution import Dropped
from processing.wording import listed

_EPOCHS_FOR_A_FIRST_POSITION = 60
_EPOCHS_AT_ONCE = 2880
_GEOSTATIONARY_M_S = 300.0  # such a satellite barely leaves the equator, and its orbit is too poor for PPP


@dataclass
class Losses:
    """Observations that were dropped, by reason and satellite."""

    satellites: tuple[str, ...]
    counts: dict[str, Integers] = field(default_factory=dict)

    def note(self, reason: str, satellite: Integers) -> None:
        if len(satellite):
            self.counts[reason] = self.counts.get(reason, 0) + np.bincount(satellite, minlength=len(self.satellites))

    def listed(self) -> tuple[Dropped, ...]:
        names = np.array(self.satellites)
        return tuple(
            Dropped(why, int(counts.sum()), tuple(names[counts > 0].tolist())) for why, counts in self.counts.items()
        )


class Preparation:
    """Holds what a solution's passes share."""

    def __init__(
        self, span: Span, screened: Screened, choice: Mapping[str, Codes], products: Products, settings: Settings
    ) -> None:
        self.span, self.screened, self.choice, self.settings = span, screened, choice, settings
        self.orbits, self.clocks = products.orbit_table(screened.satellites), products.clock_table(screened.satellites)
        self.auxiliary = Auxiliary(products, int(span.epochs_ns[-1] // DAY_NS))
        self.chosen = solution_epochs(span, self.clocks.epochs_ns, settings.interval_s)
        rows = screened.rows.select(self.chosen[screened.rows.epoch])
        self.rows = rows.select(np.argsort(rows.epoch, kind="stable"))
        self.has_satellite_antennas = settings.uses("satellite-antennas") and self.auxiliary.check_satellite_antennas()
        self.has_loading = self.has_pole = False
        self.stations = [replace(one, antenna=settings.antenna or one.antenna) for one in span.stations]
        self.antennas: list[Antenna | None] = [None] * len(self.stations)
        if settings.uses("receiver-antenna"):
            self.antennas = [self.auxiliary.receiver_antenna(station) for station in self.stations]
        for index, antenna in enumerate(self.antennas):
            if antenna and not all(has_both_frequencies(antenna, codes) for codes in choice.values()):
                self.auxiliary.warnings.append(
                    f"NO RECEIVER ANTENNA MODEL. That of {antenna.name} has one frequency only."
                )
                self.antennas[index] = None

    def first_positions_m(self) -> Floats:
        """By epoch of the span."""
        epochs = len(self.span.epochs_ns)
        if self.settings.position_m:
            return np.broadcast_to(np.array(self.settings.position_m), (epochs, 3))
        used = np.unique(self.rows.epoch)
        used = used if self.settings.kinematic else used[:: max(len(used) // _EPOCHS_FOR_A_FIRST_POSITION, 1)]
        found_m = np.full((epochs, 3), np.nan)
        for rows in self._pieces(self.rows.select(np.isin(self.rows.epoch, used)), by_day=False):
            own, epoch = np.unique(rows.epoch, return_inverse=True)
            senders = senders_of(rows, self.span.epochs_ns, self.orbits, self.clocks)
            found_m[own] = code_positions_m(replace(rows, epoch=epoch), senders, len(own))
        known = np.flatnonzero(np.isfinite(found_m[:, 0]))
        if not len(known):
            cause = (
                "No epoch has five satellites with two frequencies, an orbit and a clock, so no position can be found."
            )
            raise InputError(cause, remedy="Check that the products are for these systems, or give the position.")
        if self.settings.kinematic:
            return np.column_stack([np.interp(np.arange(epochs), known, axis) for axis in found_m[known].T])
        return np.broadcast_to(np.median(found_m[known], axis=0), (epochs, 3))

    def misfits(self, markers_m: Floats, on_share: Callable[[float], None]) -> tuple[Rows, Modelled, Losses]:
        """The rows that can be used, with code and phase as observed less modelled."""
        span, settings, auxiliary = self.span, self.settings, self.auxiliary
        mjd_gpst, middle_m = mjd_of_ns(span.epochs_ns), markers_m[len(markers_m) // 2]
        loading = auxiliary.ocean_loading(self.stations[0], middle_m) if settings.uses("ocean-loading") else None
        pole = auxiliary.pole(mjd_gpst[0], mjd_gpst[-1]) if settings.uses("pole-tide") else None
        self.has_loading, self.has_pole = loading is not None, pole is not None
        eccentricity_m = np.array([station.eccentricity_m for station in self.stations])
        secular = auxiliary.family >= "IGS20" if auxiliary.family else mjd_gpst[0] >= 59910
        losses, kept, done = Losses(self.screened.satellites), [], 0
        for rows in self._pieces(self.rows, by_day=True):
            on_share(done / len(self.rows.epoch))
            done += len(rows.epoch)
            used = np.unique(rows.epoch)
            station = span.station_index[used]
            site = Site(
                mjd_gpst[used], markers_m[used], eccentricity_m[station], station, self.antennas, loading, pole, secular
            )
            kept += self._piece(rows, used, site, losses)
        if not kept or not sum(len(rows.epoch) for rows, _ in kept):
            reasons = (
                listed(f"{one.observations} for {one.reason}" for one in losses.listed())
                or "none lies at a clock epoch"
            )
            raise InputError(
                f"No observation is left: {reasons}.", remedy="Check the products, the interval and the mask."
            )
        rows, modelled = Rows.joined([rows for rows, _ in kept]), Modelled.joined([modelled for _, modelled in kept])
        along_arcs = np.argsort(rows.arc, kind="stable")
        rows.phase_m[along_arcs] -= (
            np.unwrap(modelled.wind_up_turns[along_arcs], period=1)
            * self.screened.wind_up_m[rows.satellite[along_arcs]]
        )
        return rows, modelled, losses

    def _piece(self, rows: Rows, used: Integers, site: Site, losses: Losses) -> list[tuple[Rows, Modelled]]:
        names, day = self.screened.satellites, int(site.mjd_gpst[0] + 1e-6)
        antennas = [self.auxiliary.satellite_antenna(name, day) for name in names]
        modelled_antenna = np.array(
            [has_both_frequencies(one, self.choice[name[0]]) for name, one in zip(names, antennas, strict=True)]
        )
        senders = senders_of(rows, self.span.epochs_ns, self.orbits, self.clocks)
        northing_m_s = np.abs(senders.inertial_velocity_m_s[:, 2]) + np.abs(senders.position_m[:, 2]) / 1e4
        usable = _sift(
            losses,
            rows.satellite,
            {
                "no orbit or clock": ~np.isfinite(senders.position_m[:, 0] + senders.clock_s),
                "a geostationary satellite": northing_m_s < _GEOSTATIONARY_M_S,
                "no satellite antenna model": ~modelled_antenna[rows.satellite] & self.has_satellite_antennas,
            },
        )
        if not usable.any():
            return []
        rows, senders = rows.select(usable), senders.select(usable)
        satellites = list(zip(names, antennas, strict=True))
        modelled = model(
            np.searchsorted(used, rows.epoch),
            rows.satellite,
            senders,
            site,
            satellites,
            self.choice,
            self.settings.uses,
        )
        code_m = rows.code_m - modelled.common_m
        if self.settings.uses("code-biases"):
            code_m -= (SPEED_OF_LIGHT_M_S / 1e9 * self.auxiliary.code_biases_ns(names, self.choice, day))[
                rows.satellite
            ]
        low = modelled.elevation_rad < np.radians(self.settings.mask_deg)
        usable = _sift(
            losses, rows.satellite, {"low elevation": low, "an eclipse or a noon turn": modelled.off_nominal}
        )
        rows = replace(rows, code_m=code_m, phase_m=rows.phase_m - modelled.common_m)
        return [(rows.select(usable), modelled.select(usable))]

    def _pieces(self, rows: Rows, by_day: bool) -> Iterator[Rows]:
        """Memory stays flat however long the span."""
        rank = np.cumsum(np.diff(rows.epoch, prepend=-1) != 0) - 1
        days = (self.span.epochs_ns[rows.epoch] + SECOND_NS // 2) // DAY_NS * by_day
        starts = np.flatnonzero(np.diff(rank // _EPOCHS_AT_ONCE + days, prepend=-1))
        return (rows.select(slice(start, end)) for start, end in zip(starts, [*starts[1:], None], strict=False))


def solution_epochs(span: Span, clock_epochs_ns: Integers, interval_s: float | None) -> Flags:
    """The epoch nearest to each of the clock product's, or to each multiple of the interval."""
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


def _sift(losses: Losses, satellite: Integers, reasons: Mapping[str, Flags]) -> Flags:
    usable = np.ones(len(satellite), bool)
    for reason, fails in reasons.items():
        losses.note(reason, satellite[usable & fails])
        usable &= ~fails
    return usable
