"""One link less another, and the calibration that one gives the other (thesis 6.2 and 6.5)."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Flags, Floats
from processing.calibration.ccd import Ccd, IntervalsMjd, evaluate
from processing.errors import InputError
from processing.physics.signals import is_ppp
from processing.physics.timescales import DAY_S
from processing.transfer.link import TimeLink
from processing.wording import listed, mjd_text

Period = tuple[float, float]
Dated = tuple[Floats, Floats]  # MJDs, and values in ns
_SAME_NS = 0.002
_MOST_EPOCHS = 50_000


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
class Transferred:
    """Add `c_ns` to the target's values as its files give them. Uncertainties have k = 1."""

    c_ns: float
    u_ns: float
    u_inherited_ns: float  # of the calibration that is passed on
    inherited: str
    files_added_ns: float  # the target's header delays or CALR, to which `c_ns` refers
    during: Ccd  # source less target
    before: Ccd | None = None  # where the target's own earlier calibration is carried across a change


def transfer(
    source: TimeLink, target: TimeLink, period: Period, before: Period | None = None, sign: int = 1,
    exclusions_mjd: IntervalsMjd = (), averaging_s: float | None = None, stated_u_ns: float | None = None,
) -> Transferred:  # fmt: skip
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
    giver, given = (target, before) if before else (source, period)
    stretches = [giver.stretches[index] for index in np.unique(giver.stretch_index[_rows(giver, given)])]
    uncertainties_ns = [stated_u_ns if one.calibration and one.u_ns is None else one.u_ns for one in stretches]
    if not stretches or None in uncertainties_ns:
        which = "target before the change" if before else "source"
        raise InputError(
            f"The {which} has no calibration with an uncertainty for the whole of its period.",
            remedy="Where its files bring their own calibration, enter the uncertainty of that.",
        )
    u_ns, added_ns = max(one or 0.0 for one in uncertainties_ns), float(files_added_ns[0])
    labels = listed(dict.fromkeys(one.calibration for one in stretches))
    if not before:
        return Transferred(during.mean_ns, math.hypot(u_ns, during.sd_ns or 0), u_ns, labels, added_ns, during)
    applied_ns, both = source.files_added_ns + source.value_ns - source.series.raw_ns, (before[0], period[1])
    if _has_changed(source, both) or np.ptp(applied_ns[_rows(source, both)]) > _SAME_NS:
        raise InputError(
            "The source's own equipment or calibration changes between the periods, so it bridges nothing."
        )
    earlier = _compared(source, sign, target, target.value_ns, before, exclusions_mjd, averaging_s)
    total_ns = math.hypot(u_ns, during.sd_ns or 0, earlier.sd_ns or 0)
    return Transferred(during.mean_ns - earlier.mean_ns, total_ns, u_ns, labels, added_ns, during, earlier)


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
