"""Applying calibrations to a link: each for its dates and for the state on which it was measured, and never twice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from processing.calibration.delays.calibrated_receiver import ROUNDED_NS, SAME_NS, CalibratedReceiver, Lapsed
from processing.calibration.delays.validity import Followed, compare_states
from processing.calibration.difference.state import ReceiverState
from processing.calibration.trip.ionosphere_term import IonosphereTerm
from processing.physics.timescales import DAY_S
from processing.time_links.link import State, TimeLink, with_stretches

_GPS_LEAD_DAYS = 25 / DAY_S
_POSITION_STEP_NS = 0.05  # a position term is rounded to this, so that u does not move with each further day


@dataclass(frozen=True)
class Change:
    """A change of equipment that someone has recorded."""

    mjd: float
    end: int | None = None  # 0 or 1 for the receiver at a or b


@dataclass(frozen=True)
class Applied:
    """What a calibration does to the epochs of one state."""

    label: str
    added_ns: float
    u_ns: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Calibration:
    """Holds from its date until the next one's, or until the state on which it was measured changes."""

    label: str
    from_mjd: float
    added_ns: float  # to a - b
    u_ns: float
    ends: tuple[CalibratedReceiver, CalibratedReceiver] | None = None  # of a link between two receivers
    files_added_ns: float | None = None  # of one from another link: what the files had applied then
    files_calibration: str | None = None  # and their own calibration then, such as a two-way CI
    ionosphere: IonosphereTerm | None = field(default_factory=IonosphereTerm)  # where tracks keep their correction
    void: str = ""  # why it is known to be wrong
    remarks: tuple[str, ...] = ()

    def is_cut_off(self, mjd: float, changes: Sequence[Change]) -> bool:
        """Tells whether equipment has changed between when it was measured and this date."""
        for change in changes:
            measured_mjd = self.ends[change.end].measured_mjd if self.ends and change.end is not None else self.from_mjd
            if (measured_mjd < change.mjd) != (mjd < change.mjd):
                return True
        return False

    def register_dates_mjd(self) -> list[float]:
        """Returns the dates at which the register changes what is known of its receivers."""
        return [entry.from_mjd for end in self.ends or () for entry in end.register.delays]

    def applied_to(self, link: TimeLink, state: State, mjd: float) -> Applied:
        """Returns what this calibration does to the link in one state, or raises `Lapsed` where it does not hold."""
        if self.void:
            raise Lapsed(self.void)
        entered_ns = self._entered_as_a_whole_ns(state)
        a, b = self._followed(link, state, mjd, with_delays=entered_ns is None)
        if entered_ns is None:
            entered_ns = b.entered_ns - a.entered_ns
        added_ns = self.added_ns - entered_ns - (a.moved_ns - b.moved_ns)
        u_ns = self.u_ns
        warnings = [*self.remarks, *a.warnings, *b.warnings]

        if any(end and end.ionosphere for end in (state.a, state.b)):
            if self.ionosphere is None:
                raise Lapsed("the tracks keep their ionosphere corrections, which the trip could not calibrate")
            added_ns += self.ionosphere.value_ns
            u_ns = math.hypot(u_ns, self.ionosphere.u_ns)

        position_ns = _POSITION_STEP_NS * round(abs(a.position_ns - b.position_ns) / _POSITION_STEP_NS)
        u_ns = math.hypot(u_ns, position_ns)
        if position_ns >= ROUNDED_NS:
            warnings.append(
                f"An error in a receiver's coordinates moves this link by about {position_ns:.2f} ns more than it "
                f"moved {self.label}, since the two weigh the sky differently. That is included in u."
            )
        label = self.label
        if abs(entered_ns) > SAME_NS:
            is_partial = link.mode != "ppp" and abs(added_ns) > ROUNDED_NS
            label += ", which the files hold in part" if is_partial else ", which the files hold already"
        return Applied(label, added_ns, u_ns, tuple(warnings))

    def _entered_as_a_whole_ns(self, state: State) -> float | None:
        """Returns how much of it the files have taken up, or None where the receivers' own delays must tell.

        A calibration from another link has no new delays, and the files may take it up under any line.
        """
        if self.files_added_ns is None:
            return None
        change_ns = state.added_ns - self.files_added_ns
        if abs(change_ns) > SAME_NS and abs(change_ns - self.added_ns) <= ROUNDED_NS:
            return change_ns
        if self.ends:
            return None
        if abs(change_ns) > SAME_NS:
            raise Lapsed(f"the files' own delays or CALR have changed by {change_ns:+.2f} ns")
        if self.files_calibration and state.calibrated_by and state.calibrated_by != self.files_calibration:
            raise Lapsed(f"the files have {state.calibrated_by} in place of {self.files_calibration}")
        return change_ns

    def _followed(self, link: TimeLink, state: State, mjd: float, with_delays: bool) -> tuple[Followed, Followed]:
        """Returns what has changed at a and at b since the calibration."""
        if not self.ends:
            return Followed(), Followed()
        followed = []
        signals = link.signal.split(" / ")
        sights = link.sight_ns_per_m or (None, None)
        for end, now, signal, sight in zip(
            self.ends, (state.a, state.b), (signals[0], signals[-1]), sights, strict=True
        ):
            now = now or ReceiverState()
            if not with_delays:  # the register may have taken it up too
                now = replace(now, delays=None)
                end = replace(end, register=end.register.model_copy(update={"delays": (), "rinex_applies": ()}))
            followed.append(compare_states(end, now, signal, mjd, sight))
        return followed[0], followed[1]


def in_force(calibrations: Sequence[Calibration], mjd: float) -> list[Calibration]:
    """Returns those that have begun, the one that holds last. Of two with one date, the later in the list holds."""
    return sorted(
        (calibration for calibration in calibrations if calibration.from_mjd <= mjd),
        key=lambda calibration: calibration.from_mjd,
    )


def codes_in_force(calibrations: Sequence[Calibration], mjd: float) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Returns the codes on which PPP must solve a and b, so that the calibration of this date holds for them."""
    with_ends = [calibration.ends for calibration in in_force(calibrations, mjd) if calibration.ends]
    if not with_ends:
        return (), ()
    a, b = with_ends[-1]
    return a.state.codes, b.state.codes


def calibrated(link: TimeLink, calibrations: Sequence[Calibration], changes: Sequence[Change] = ()) -> TimeLink:
    """Returns the link with the calibration that holds at each epoch, and with warnings where none does."""
    warnings = list(link.warnings)
    changes_mjd = tuple(sorted(change.mjd for change in changes))
    cuts_mjd = list(changes_mjd)
    for calibration in calibrations:
        cuts_mjd += [calibration.from_mjd, *calibration.register_dates_mjd()]
    # RINEX days are those of GPS time, which begin some seconds before UTC's, and dates are meant as those days.
    lead_days = _GPS_LEAD_DAYS if link.mode == "ppp" else 0.0

    def judge(state: State, mjd_utc: float) -> tuple[str, float, float | None]:
        return _calibration_at(link, calibrations, changes, state, mjd_utc + lead_days, warnings)

    judged = with_stretches(replace(link, changes_mjd=changes_mjd), judge, [mjd - lead_days for mjd in cuts_mjd])
    return replace(judged, warnings=tuple(dict.fromkeys(warnings)))


def _calibration_at(
    link: TimeLink,
    calibrations: Sequence[Calibration],
    changes: Sequence[Change],
    state: State,
    mjd: float,
    warnings: list[str],
) -> tuple[str, float, float | None]:
    """Returns the name of the calibration that holds, what it adds and its u, in ns.

    Where none of these holds, that of the files does, until the first equipment change.
    """
    begun = in_force(calibrations, mjd)
    valid = [calibration for calibration in begun if not calibration.is_cut_off(mjd, changes)]
    if valid:
        try:
            applied = valid[-1].applied_to(link, state, mjd)
        except Lapsed as reason:
            warnings.append(f"{valid[-1].label} is not applied where {reason}.")
        else:
            warnings.extend(applied.warnings)
            return applied.label, applied.added_ns, applied.u_ns
    elif begun:
        warnings.append(f"{begun[-1].label} does not hold across a recorded equipment change.")
    elif calibrations and not state.calibrated_by:
        first = min(calibrations, key=lambda calibration: calibration.from_mjd)
        warnings.append(f"{first.label} holds from MJD {first.from_mjd:g}, so earlier epochs are not calibrated.")
    if any(change.mjd <= mjd for change in changes):
        return "", 0.0, None
    return state.calibrated_by, 0.0, state.u_ns
