"""One link less another, and the calibration that one gives the other (thesis 6.2 and 6.5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.calibration.delays.calibrated_receiver import CalibratedReceiver, Lapsed
from processing.calibration.delays.validity import compare_states
from processing.calibration.difference.ccd import Ccd, IntervalsMjd, evaluate
from processing.calibration.difference.state import ReceiverState
from processing.errors import InputError
from processing.formats.campaign.schema import RegisteredReceiver
from processing.numerics.arrays import Flags, Floats
from processing.physics.signals import is_ppp
from processing.physics.timescales import DAY_S
from processing.time_links.calibrations import Calibration
from processing.time_links.link import State, Stretch, TimeLink
from processing.wording import listed, mjd_text

Period = tuple[float, float]
Dated = tuple[Floats, Floats]  # MJDs, and values in ns
_SAME_NS = 0.002
_MOST_EPOCHS = 50_000


class NoCalibrationToPassOn(InputError):
    """The series that should give the calibration is not calibrated itself."""


def interpolated(mjd: Floats, nodes_mjd: Floats, values: Floats) -> Floats:
    """Linear between adjacent nodes. NaN outside them, and in gaps of over three times their usual spacing."""
    steps = np.diff(nodes_mjd, prepend=-np.inf, append=np.inf)
    after = np.searchsorted(nodes_mjd, mjd - 1e-7)
    on_node = np.abs(nodes_mjd.take(after, mode="clip") - mjd) < 2e-7
    usual = float(np.median(steps[1:-1])) if len(nodes_mjd) > 1 else 0.0
    return np.where(on_node | (steps[after] <= 3.01 * usual), np.interp(mjd, nodes_mjd, values), np.nan)


def double_difference(a: Dated, b: Dated, at: str | None = None) -> Dated:
    """a - b at the epochs of `a` or of `b`; by default at the sparser one's, so that little is invented."""
    spacing_a, spacing_b = (float(np.median(np.diff(mjd))) if len(mjd) > 1 else math.inf for mjd, _ in (a, b))
    mjd = a[0] if at == "a" or (at is None and spacing_a >= spacing_b) else b[0]
    values_ns = interpolated(mjd, *a) - interpolated(mjd, *b)
    if np.isnan(values_ns).all():
        raise InputError("The two series do not overlap in time.")
    return mjd[np.isfinite(values_ns)], values_ns[np.isfinite(values_ns)]


@dataclass(frozen=True)
class LinkCalibrationResult:
    """Add `c_ns` to the target's values as its files give them. Uncertainties have k = 1."""

    c_ns: float
    u_ns: float
    u_inherited_ns: float  # of the calibration that is passed on
    inherited: str
    files_added_ns: float  # the target's header delays or CALR, to which `c_ns` refers
    during: Ccd  # source less target
    before: Ccd | None = None  # where the target's own earlier calibration is carried across a change
    state: State | None = None  # of the target, for which `c_ns` holds


def calibrate_from_link(
    source: TimeLink, target: TimeLink, period: Period, before: Period | None = None, sign: int = 1,
    exclusions_mjd: IntervalsMjd = (), averaging_s: float | None = None, stated_u_ns: float | None = None,
) -> LinkCalibrationResult:  # fmt: skip
    """With `before`, the source need only have kept running. `sign` is -1 where it runs from b to a.

    `stated_u_ns` is for a calibration that comes with its files, as CALR and Circular T do.
    """
    during = _compared(source, sign, target, target.series.raw_ns, period, exclusions_mjd, averaging_s)
    files_added_ns = target.files_added_ns[_rows(target, period)]
    if np.ptp(files_added_ns) > _SAME_NS or any(_has_changed(target, own) for own in (period, before or period)):
        raise InputError(
            "The target's equipment, header delays or CALR change within a period.",
            remedy="Choose periods that lie on one side of that.",
        )
    state = _one_state(target, period, "The target's")
    giver, given = (target, before) if before else (source, period)
    stretches = [giver.stretches[index] for index in np.unique(giver.stretch_index[_rows(giver, given)])]
    uncertainties_ns = [_inherited_u_ns(giver, stretch, stated_u_ns) for stretch in stretches]
    if not stretches or None in uncertainties_ns:
        which = "target before the change" if before else "source"
        raise NoCalibrationToPassOn(
            f"The {which} has no calibration with an uncertainty for the whole of its period.",
            remedy="Where its files bring their own calibration, enter the uncertainty of that.",
        )
    u_ns, added_ns = max(one or 0.0 for one in uncertainties_ns), float(files_added_ns[0])
    labels = listed(dict.fromkeys(one.calibration for one in stretches))
    if not before:
        return LinkCalibrationResult(
            during.mean_ns, math.hypot(u_ns, during.sd_ns or 0), u_ns, labels, added_ns, during, state=state
        )
    applied_ns, both = source.files_added_ns + source.value_ns - source.series.raw_ns, (before[0], period[1])
    if _has_changed(source, both) or np.ptp(applied_ns[_rows(source, both)]) > _SAME_NS:
        raise InputError(
            "The source's own equipment or calibration changes between the periods, so it bridges nothing."
        )
    _one_state(source, both, "The source bridges nothing, since its")
    earlier = _compared(source, sign, target, target.value_ns, before, exclusions_mjd, averaging_s)
    total_ns = math.hypot(u_ns, during.sd_ns or 0, earlier.sd_ns or 0)
    return LinkCalibrationResult(
        during.mean_ns - earlier.mean_ns, total_ns, u_ns, labels, added_ns, during, earlier, state
    )


def calibration_of(
    found: LinkCalibrationResult, label: str, period: Period, register: Sequence[RegisteredReceiver] = ()
) -> Calibration:
    """Returns the outcome as a calibration of the target. `register` has the entries of its two receivers, if any."""
    state, ends = found.state or State(), None
    if state.a and state.b:
        entries = register or [RegisteredReceiver(code=f"receiver {side}") for side in "ab"]
        a, b = (_recorded(own, entry, period) for own, entry in zip((state.a, state.b), entries, strict=True))
        ends = a, b
    return Calibration(label, period[0], found.c_ns, found.u_ns, ends, found.files_added_ns, state.calibrated_by)


def _recorded(state: ReceiverState, entry: RegisteredReceiver, period: Period) -> CalibratedReceiver:
    return CalibratedReceiver(entry.code, state, entry, state_mjd=period[0], measured_mjd=period[0])


def _one_state(link: TimeLink, period: Period, whose: str) -> State:
    """Returns the link's state in the period, or refuses if a calibration would lapse within it."""
    first, *others = (link.series.states[index] for index in np.unique(link.series.state[_rows(link, period)]))
    signals = link.signal.split(" / ")
    for other in others:
        ends = zip("ab", (first.a, first.b), (other.a, other.b), (signals[0], signals[-1]), strict=True)
        for side, then, now, signal in ends:
            if then is None or now is None:
                continue
            try:
                compare_states(_recorded(then, RegisteredReceiver(code=f"receiver {side}"), period), now, signal, 0.0)
            except Lapsed as reason:
                remedy = "Choose periods that lie on one side of that."
                raise InputError(f"{whose} state changes: {reason}.", remedy=remedy) from None
    return first


def _inherited_u_ns(link: TimeLink, stretch: Stretch, stated_u_ns: float | None) -> float | None:
    """A typed uncertainty is for the files' own calibration. Where they state one too, the larger holds."""
    is_of_the_files = any(stretch.calibration == state.calibrated_by for state in link.series.states)
    if stretch.calibration and is_of_the_files and stated_u_ns is not None:
        return max(stated_u_ns, stretch.u_ns or 0.0)
    return stretch.u_ns


def _has_changed(link: TimeLink, period: Period) -> bool:
    return any(period[0] < mjd < period[1] for mjd in link.changes_mjd)


def _rows(link: TimeLink, period: Period) -> Flags:
    return (link.series.mjd_utc >= period[0]) & (link.series.mjd_utc < period[1])


def _compared(
    source: TimeLink,
    sign: int,
    target: TimeLink,
    target_ns: Floats,
    period: Period,
    exclusions_mjd: IntervalsMjd,
    averaging_s: float | None,
) -> Ccd:
    """A two-way link is interpolated to the other's epochs. Otherwise the sparser one's are used."""
    ours, theirs = _rows(source, period), _rows(target, period)
    if min(ours.sum(), theirs.sum()) < 2:
        raise InputError(
            f"The two links do not both have values from MJD {mjd_text(period[0])} to {mjd_text(period[1])}."
        )
    sides = (
        (source.series.mjd_utc[ours], sign * source.value_ns[ours]),
        (target.series.mjd_utc[theirs], target_ns[theirs]),
    )
    at = "a" if target.mode == "twstft" else "b" if source.mode == "twstft" else None
    has_code = any(link.mode in ("cv", "av") for link in (source, target))
    return compared(
        *sides, at, has_code or not any(is_ppp(link.signal) for link in (source, target)), exclusions_mjd, averaging_s
    )


def compared(
    a: Dated,
    b: Dated,
    at: str | None,
    filtered: bool,
    exclusions_mjd: IntervalsMjd = (),
    averaging_s: float | None = None,
) -> Ccd:
    """The double difference through the steps of a CCD, which filter outliers unless it is of PPP."""
    mjd, values_ns = (column[:: -(-len(column) // _MOST_EPOCHS)] for column in double_difference(a, b, at))
    seconds = np.round(mjd * DAY_S).astype(np.int64)
    if np.ptp(seconds) == 0:
        raise InputError("The two series share a single epoch, which gives no uncertainty.")
    name = "the double difference" + ":PPP" * (not filtered)
    return evaluate(name, seconds, values_ns, exclusions_mjd, averaging_s, max(float(np.median(np.diff(seconds))), 1))
