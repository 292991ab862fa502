"""A link's values, and what they rest on."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from processing.calibration.difference.state import ReceiverState
from processing.errors import InputError
from processing.formats.csv_tables import write_columns
from processing.formats.series.even_grid import on_a_grid
from processing.numerics.arrays import Flags, Floats, Integers
from processing.physics.timescales import DAY_S
from processing.stability.trend import Trend, trend_of
from processing.tracks.position import Local
from processing.wording import listed

_FARTHEST_TIME_SCALES_NS = 500_000.0
_LARGEST_STEP_NS = 900.0


@dataclass(frozen=True)
class State:
    """What the files had applied at some epochs."""

    added_ns: float = 0.0  # to the link: header delays, or CALR
    a: ReceiverState | None = None
    b: ReceiverState | None = None
    calibrated_by: str = ""  # where the files bring their own calibration
    u_ns: float | None = None  # of that calibration, where the files state it


@dataclass(frozen=True)
class Stretch:
    """Holds a run of epochs that have the same calibration, or none."""

    start_mjd: float
    end_mjd: float
    calibration: str  # empty where there is none
    added_ns: float = 0.0
    u_ns: float | None = None  # k = 1


@dataclass(frozen=True, eq=False)
class LinkSeries:
    """Holds a link's values and states, epoch by epoch."""

    mjd_utc: Floats
    raw_ns: Floats  # as the files give it
    state: Integers  # index into `states`
    states: tuple[State, ...]


@dataclass(frozen=True)
class TimeLink:
    """Holds UTC(a) - UTC(b) by one method and signal, with the calibrations that apply to it."""

    mode: str
    signal: str  # two, with a slash, where the ends differ
    epochs: int
    mean_ns: float  # of the calibrated epochs; of all epochs where none is calibrated
    stretches: tuple[Stretch, ...]
    trend: Trend | None
    warnings: tuple[str, ...]
    series: LinkSeries = field(repr=False)
    changes_mjd: tuple[float, ...] = ()  # of the equipment, as recorded
    calibrated_epochs: int = 0
    sight_ns_per_m: tuple[Local, ...] = ()  # of a link by tracks: each end's mean line of sight, over c

    @property
    def stretch_index(self) -> Integers:
        """Returns each epoch's index into `stretches`."""
        return np.searchsorted([stretch.start_mjd for stretch in self.stretches], self.series.mjd_utc, side="right") - 1

    @property
    def value_ns(self) -> Floats:
        """Returns each epoch's value in ns, with the calibration wherever there is one."""
        return self.series.raw_ns + np.array([stretch.added_ns for stretch in self.stretches])[self.stretch_index]

    @property
    def files_added_ns(self) -> Floats:
        """Returns what header delays or CALR add to each epoch's value, in ns."""
        return np.array([state.added_ns for state in self.series.states])[self.series.state]

    @property
    def is_calibrated(self) -> Flags:
        """Tells for each epoch whether a calibration holds."""
        return np.array([bool(stretch.calibration) for stretch in self.stretches])[self.stretch_index]

    @property
    def last_level(self) -> slice:
        """Returns the epochs since the values last stepped.

        They step at an equipment change, and where a calibration begins or ends.
        """
        level = 2 * np.searchsorted(self.changes_mjd, self.series.mjd_utc, side="right") + self.is_calibrated
        of_files = np.array([state.calibrated_by for state in self.series.states])[self.series.state]
        steps = np.flatnonzero((level[1:] != level[:-1]) | (of_files[1:] != of_files[:-1]))
        return slice(int(steps[-1]) + 1 if len(steps) else 0, None)

    @property
    def u_ns(self) -> Floats:
        """Returns the uncertainty of each epoch's calibration in ns, or NaN where it has none."""
        return np.array([stretch.u_ns for stretch in self.stretches], np.float64)[self.stretch_index]


def link_of(
    mode: str,
    signal: str,
    mjd_utc: Floats,
    raw_ns: Floats,
    warnings: Iterable[str] = (),
    states: Sequence[State] | None = None,
) -> TimeLink:
    """Returns a link that has only the calibration which its files bring. `states` has one for each epoch."""
    distinct: list[State] = [] if states else [State()]
    index = np.zeros(len(mjd_utc), np.int64)
    for epoch, state in enumerate(states or ()):
        if epoch == 0 or (state is not distinct[-1] and state != distinct[-1]):
            distinct.append(state)
        index[epoch] = len(distinct) - 1
    series = LinkSeries(mjd_utc, raw_ns, index, tuple(distinct))
    bare = TimeLink(
        mode=mode,
        signal=signal,
        epochs=len(mjd_utc),
        mean_ns=0.0,
        stretches=(),
        trend=None,
        warnings=tuple(dict.fromkeys(warnings)),
        series=series,
    )
    return with_stretches(bare, lambda state, _: (state.calibrated_by, 0.0, state.u_ns))


def ambiguity_warnings(mjd_utc: Floats, values_ns: Floats) -> list[str]:
    """Warns of values that suggest a receiver which has locked to the wrong millisecond or clock cycle."""
    warnings = []
    is_far = np.abs(values_ns) >= _FARTHEST_TIME_SCALES_NS
    if is_far.any():
        first_mjd = mjd_utc[is_far][0]
        largest_ms = np.abs(values_ns).max() / 1e6
        warnings.append(
            f"The link reads up to {largest_ms:.3f} ms, from MJD {first_mjd:.3f}. Unless the clocks are so far apart, "
            "a receiver has locked whole milliseconds off, which no calibration mends."
        )
    steps_ns = np.diff(values_ns)
    if len(steps_ns):  # a difference in frequency is no jump
        steps_ns -= np.median(steps_ns / np.diff(mjd_utc)) * np.diff(mjd_utc)
    before_jumps = np.flatnonzero(np.abs(steps_ns) >= _LARGEST_STEP_NS)
    if len(before_jumps):
        jumps = listed(
            (f"{steps_ns[epoch] / 1000:+.2f} µs at MJD {mjd_utc[epoch + 1]:.3f}" for epoch in before_jumps), 3
        )
        warnings.append(f"The link jumps by {jumps}. Unless a clock was stepped, a receiver has lost its 1 PPS.")
    return warnings


def with_stretches(
    link: TimeLink, judge: Callable[[State, float], tuple[str, float, float | None]], cuts_mjd: Iterable[float] = ()
) -> TimeLink:
    """Returns the link divided into stretches, with the mean and trend that follow from them.

    For a state from an MJD on, `judge` gives the calibration's name, what it adds, and its u. Its answer may change
    only with the state and at the cuts.
    """
    series = link.series
    stretches: list[Stretch] = []
    # Both terms only grow, so their sum changes at each cut and at each new state.
    era = np.searchsorted(sorted(cuts_mjd), series.mjd_utc, side="right") + series.state
    starts = np.flatnonzero(np.diff(era, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(era)], strict=True):
        first_mjd, last_mjd = series.mjd_utc[[start, end - 1]].tolist()
        new = Stretch(first_mjd, last_mjd, *judge(series.states[series.state[start]], first_mjd))
        if stretches and replace(stretches[-1], start_mjd=first_mjd, end_mjd=last_mjd) == new:
            new = replace(new, start_mjd=stretches.pop().start_mjd)
        stretches.append(new)
    link = replace(link, stretches=tuple(stretches))
    values_ns = link.value_ns
    is_calibrated = link.is_calibrated
    # Uncalibrated epochs have another level, so a mean over both kinds would be true of neither.
    mean_ns = values_ns[is_calibrated].mean() if is_calibrated.any() else values_ns.mean()
    return replace(
        link, mean_ns=float(mean_ns), calibrated_epochs=int(is_calibrated.sum()), trend=_trend(link, values_ns)
    )


def _trend(link: TimeLink, values_ns: Floats) -> Trend | None:
    """Returns the trend since the last step, or None if those epochs fit no even grid."""
    try:
        samples_ns, tau0_s = on_a_grid(link.series.mjd_utc[link.last_level] * DAY_S, values_ns[link.last_level])
    except InputError:
        return None
    return trend_of(samples_ns / 1e9, tau0_s)


def link_csv(link: TimeLink) -> str:
    """Returns the link as CSV. Its MJDs resolve 1 ms, or 1 µs where epochs are less than a second apart."""
    is_fast = bool(np.any(np.diff(link.series.mjd_utc) * DAY_S < 0.99))
    columns = {"mjd_utc": (link.series.mjd_utc, "%.11f" if is_fast else "%.8f"), "link_ns": (link.value_ns, "%.4f")}
    return write_columns(columns | {"calibrated": (link.is_calibrated, "%d"), "u_ns": (link.u_ns, "%.3f")})
