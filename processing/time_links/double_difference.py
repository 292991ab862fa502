"""One link less another, and the calibration that one gives the other (thesis 6.2 and 6.5).

Both links join the same two clocks, which cancel in their double difference D = source - target. From a calibrated
source, the target gets

    C = mean(D)                            u^2 = u_inherited^2 + SD^2

A source that has only kept running carries the target's own calibration across a change:

    C = mean(D) - mean(D before)           u^2 = u_inherited^2 + SD^2 + (SD before)^2

    D             with the target as its files give it; before the change, with the target's calibration
    SD            the standard deviation of D's block averages
    u_inherited   the uncertainty of the calibration that is passed on
"""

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
    """Returns the values at `mjd`, linear between adjacent nodes.

    They are NaN outside the nodes, and in gaps of over three times their usual spacing.
    """
    steps = np.diff(nodes_mjd, prepend=-np.inf, append=np.inf)
    after = np.searchsorted(nodes_mjd, mjd - 1e-7)
    on_node = np.abs(nodes_mjd.take(after, mode="clip") - mjd) < 2e-7
    usual = float(np.median(steps[1:-1])) if len(nodes_mjd) > 1 else 0.0
    return np.where(on_node | (steps[after] <= 3.01 * usual), np.interp(mjd, nodes_mjd, values), np.nan)


def double_difference(a: Dated, b: Dated, at: str | None = None) -> Dated:
    """Returns a - b at the epochs of `a` or of `b`; by default at the sparser one's, so that little is invented."""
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
    source: TimeLink,
    target: TimeLink,
    period: Period,
    before: Period | None = None,
    sign: int = 1,
    exclusions_mjd: IntervalsMjd = (),
    averaging_s: float | None = None,
    stated_u_ns: float | None = None,
) -> LinkCalibrationResult:
    """Returns the calibration that the source gives the target in this period.

    With `before`, the source need only have kept running. `sign` is -1 where it runs from b to a.
    `stated_u_ns` is for a calibration that comes with its files, as CALR and Circular T do.
    """
    during = _compared(source, sign, target, target.series.raw_ns, period, exclusions_mjd, averaging_s)
    files_added_ns = target.files_added_ns[_in_period(target, period)]
    if np.ptp(files_added_ns) > _SAME_NS or _has_changed(target, period) or (before and _has_changed(target, before)):
        raise InputError(
            "The target's equipment, header delays or CALR change within a period.",
            remedy="Choose periods that lie on one side of that.",
        )
    state = _one_state(target, period, "The target's")

    if before:
        inherited, u_inherited_ns = _passed_on(target, before, stated_u_ns, "target before the change")
        _require_bridge(source, (before[0], period[1]))
        earlier = _compared(source, sign, target, target.value_ns, before, exclusions_mjd, averaging_s)
        c_ns = during.mean_ns - earlier.mean_ns
        u_ns = math.hypot(u_inherited_ns, during.sd_ns or 0, earlier.sd_ns or 0)
    else:
        inherited, u_inherited_ns = _passed_on(source, period, stated_u_ns, "source")
        earlier = None
        c_ns = during.mean_ns
        u_ns = math.hypot(u_inherited_ns, during.sd_ns or 0)
    return LinkCalibrationResult(
        c_ns=c_ns,
        u_ns=u_ns,
        u_inherited_ns=u_inherited_ns,
        inherited=inherited,
        files_added_ns=float(files_added_ns[0]),
        during=during,
        before=earlier,
        state=state,
    )


def _passed_on(link: TimeLink, period: Period, stated_u_ns: float | None, name: str) -> tuple[str, float]:
    """Returns the names of the link's calibrations in the period, and their largest uncertainty in ns."""
    stretches = [link.stretches[index] for index in np.unique(link.stretch_index[_in_period(link, period)])]
    uncertainties_ns = [_inherited_u_ns(link, stretch, stated_u_ns) for stretch in stretches]
    if not stretches or None in uncertainties_ns:
        raise NoCalibrationToPassOn(
            f"The {name} has no calibration with an uncertainty for the whole of its period.",
            remedy="Where its files bring their own calibration, enter the uncertainty of that.",
        )
    labels = listed(dict.fromkeys(stretch.calibration for stretch in stretches))
    return labels, max(u_ns or 0.0 for u_ns in uncertainties_ns)


def _require_bridge(source: TimeLink, span: Period) -> None:
    """Refuses a source whose own level may have changed within the span."""
    applied_ns = source.files_added_ns + source.value_ns - source.series.raw_ns
    if _has_changed(source, span) or np.ptp(applied_ns[_in_period(source, span)]) > _SAME_NS:
        raise InputError(
            "The source's own equipment or calibration changes between the periods, so it bridges nothing."
        )
    _one_state(source, span, "The source bridges nothing, since its")


def calibration_of(
    outcome: LinkCalibrationResult, label: str, period: Period, register: Sequence[RegisteredReceiver] = ()
) -> Calibration:
    """Returns the outcome as a calibration of the target. `register` has the entries of its two receivers, if any."""
    state = outcome.state or State()
    ends = None
    if state.a and state.b:
        entry_a, entry_b = register or [RegisteredReceiver(code=f"receiver {side}") for side in "ab"]
        ends = _recorded(state.a, entry_a, period), _recorded(state.b, entry_b, period)
    return Calibration(
        label=label,
        from_mjd=period[0],
        added_ns=outcome.c_ns,
        u_ns=outcome.u_ns,
        ends=ends,
        files_added_ns=outcome.files_added_ns,
        files_calibration=state.calibrated_by,
    )


def _recorded(state: ReceiverState, entry: RegisteredReceiver, period: Period) -> CalibratedReceiver:
    return CalibratedReceiver(entry.code, state, entry, state_mjd=period[0], measured_mjd=period[0])


def _one_state(link: TimeLink, period: Period, whose: str) -> State:
    """Returns the link's state in the period, or refuses if a calibration would lapse within it."""
    first, *others = (link.series.states[index] for index in np.unique(link.series.state[_in_period(link, period)]))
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
    """Returns the uncertainty of a stretch's calibration in ns, or None if it has none.

    A typed uncertainty is for the files' own calibration. Where they state one too, the larger holds.
    """
    is_of_the_files = any(stretch.calibration == state.calibrated_by for state in link.series.states)
    if stretch.calibration and is_of_the_files and stated_u_ns is not None:
        return max(stated_u_ns, stretch.u_ns or 0.0)
    return stretch.u_ns


def _has_changed(link: TimeLink, period: Period) -> bool:
    return any(period[0] < mjd < period[1] for mjd in link.changes_mjd)


def _in_period(link: TimeLink, period: Period) -> Flags:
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
    """Returns the source less `target_ns` in the period.

    A two-way link is interpolated to the other's epochs. Otherwise the sparser one's are used.
    """
    in_source = _in_period(source, period)
    in_target = _in_period(target, period)
    if min(in_source.sum(), in_target.sum()) < 2:
        raise InputError(
            f"The two links do not both have values from MJD {mjd_text(period[0])} to {mjd_text(period[1])}."
        )
    at = None
    if target.mode == "twstft":
        at = "a"
    elif source.mode == "twstft":
        at = "b"
    has_code = any(link.mode in ("cv", "av") for link in (source, target))
    has_ppp = any(is_ppp(link.signal) for link in (source, target))
    return compared(
        a=(source.series.mjd_utc[in_source], sign * source.value_ns[in_source]),
        b=(target.series.mjd_utc[in_target], target_ns[in_target]),
        at=at,
        filtered=has_code or not has_ppp,
        exclusions_mjd=exclusions_mjd,
        averaging_s=averaging_s,
    )


def compared(
    a: Dated,
    b: Dated,
    at: str | None,
    filtered: bool,
    exclusions_mjd: IntervalsMjd = (),
    averaging_s: float | None = None,
) -> Ccd:
    """Returns a - b, evaluated as a common-clock difference is. Outliers are removed only if it is `filtered`."""
    mjd, values_ns = double_difference(a, b, at)
    stride = math.ceil(len(mjd) / _MOST_EPOCHS)
    seconds = np.round(mjd[::stride] * DAY_S).astype(np.int64)
    if np.ptp(seconds) == 0:
        raise InputError("The two series share a single epoch, which gives no uncertainty.")
    # `evaluate` leaves the outliers in for a signal whose name marks it as PPP.
    name = "the double difference" if filtered else "the double difference:PPP"
    spacing_s = max(float(np.median(np.diff(seconds))), 1)
    return evaluate(name, seconds, values_ns[::stride], exclusions_mjd, averaging_s, spacing_s)
