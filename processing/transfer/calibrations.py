"""Applying calibrations to a link, each for its dates, and never twice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from processing.calibration.results import Difference, TripResult
from processing.formats.campaign.schema import Campaign
from processing.physics.delays import Delays
from processing.physics.signals import is_ppp
from processing.ppp.solution import OUR_SOFTWARE
from processing.transfer.link import End, State, TimeLink, with_stretches

_SAME_NS = 0.06  # a header has steps of 0.1 ns
_ROUNDED_NS = 0.3  # P1 and P2, each rounded to that, move P3 by up to 0.2 ns
_SAME_POSITION_M = 0.1
Place = tuple[str, str]  # laboratory and receiver


class Lapsed(Exception):
    """Why a calibration does not hold for what the files say."""


@dataclass(frozen=True)
class CalibratedEnd:
    name: str
    old: Delays | None  # what C refers to, where that is known
    new: Delays | None  # what the trip gave it
    position_m: tuple[float, float, float] | None
    from_header: bool = True  # else `old` is the register's, and a header must have the same TOT

    def held_ns(self, now: End | None, signal: str, cal_id: str) -> float:
        """How much of the calibration its header has taken off already."""
        if now is None:
            return 0.0
        if now.position_m and self.position_m and math.dist(now.position_m, self.position_m) > _SAME_POSITION_M:
            raise Lapsed(f"the coordinates of {self.name} have changed")
        if self.old is None:
            if cal_id and now.delays.cal_id == cal_id:
                raise Lapsed(f"the header of {self.name} names it, and its earlier delays are not on record")
            return 0.0

        def apart_ns(other: Delays | None) -> float:
            if not self.from_header:
                totals_ns = now.delays.total(signal), other.total(signal) if other else None
                return math.inf if totals_ns[0] is None or totals_ns[1] is None else totals_ns[0] - totals_ns[1]
            own_ns, other_ns = now.delays.stated(signal), other and other.stated(signal)
            is_comparable = other and other.kind == now.delays.kind and own_ns is not None and other_ns is not None
            return (own_ns or 0) - (other_ns or 0) if is_comparable else 0.0 if other == now.delays else math.inf

        # A change of CAB or REF beyond these is taken as physical, and the data stand as written.
        from_old_ns, from_new_ns = apart_ns(self.old), apart_ns(self.new)
        if (
            self.new
            and abs(from_new_ns) <= _ROUNDED_NS
            and (abs(from_new_ns) < abs(from_old_ns) or now.delays == self.new)
        ):
            return (self.old.total_change(self.new, signal) or 0.0) + from_new_ns
        if abs(from_old_ns) < _SAME_NS:
            return 0.0
        raise Lapsed(
            f"the header of {self.name} has [{now.delays.describe(signal)}], neither the old nor the new delays"
        )


@dataclass(frozen=True)
class Calibration:
    """Holds from its date until the next one's, or an equipment change."""

    label: str
    from_mjd: float
    added_ns: float  # to a - b
    u_ns: float
    ends: tuple[CalibratedEnd, CalibratedEnd] | None = None  # of a trip's
    cal_id: str = ""
    files_added_ns: float = 0.0  # of one from another link: what the files had applied then
    remark: str = ""

    def held_ns(self, state: State, signal: str) -> float:
        """What of it the files hold already."""
        if self.ends:
            return self.ends[1].held_ns(state.b, signal, self.cal_id) - self.ends[0].held_ns(
                state.a, signal, self.cal_id
            )
        change_ns = state.added_ns - self.files_added_ns
        if abs(change_ns) > _SAME_NS and abs(change_ns - self.added_ns) > _ROUNDED_NS:
            raise Lapsed(f"the files' own delays or CALR have changed by {change_ns:+.2f} ns")
        return change_ns


def calibrated(link: TimeLink, calibrations: Sequence[Calibration], changes_mjd: Sequence[float] = ()) -> TimeLink:
    """Of calibrations with one date, the last in the list holds. `changes_mjd` are those of the equipment."""
    warnings = list(link.warnings)

    def judge(state: State, mjd: float) -> tuple[str, float, float | None]:
        since_mjd = max((change for change in changes_mjd if change <= mjd), default=0.0)
        if valid := sorted(
            (one for one in calibrations if since_mjd <= one.from_mjd <= mjd), key=lambda one: one.from_mjd
        ):
            try:
                held_ns = valid[-1].held_ns(state, link.signal)
            except Lapsed as reason:
                warnings.append(f"{valid[-1].label} is not applied where {reason}.")
            else:
                warnings.extend([valid[-1].remark] * bool(valid[-1].remark))
                return (
                    valid[-1].label + ", which the files hold already" * (abs(held_ns) > 1e-9),
                    valid[-1].added_ns - held_ns,
                    valid[-1].u_ns,
                )
        return state.calibrated_by * (not since_mjd), 0.0, None

    link = with_stretches(link, judge, [*changes_mjd, *(one.from_mjd for one in calibrations)])
    return replace(link, warnings=tuple(dict.fromkeys(warnings)))


def calibrations_from_trip(
    campaign: Campaign, result: TripResult, label: str, a: Place, b: Place, signal: str
) -> list[Calibration]:
    """From the date that the trip sets for its delays, else from its start. Of two visits, the later one's holds."""
    found = []
    for link in sorted(result.links, key=lambda link: link.visit):
        visited, reference = (link.lab, link.receiver), (link.reference_lab, link.reference)
        if link.signal != signal or {visited, reference} != {a, b}:
            continue
        visits = {visited: link.visit, reference: link.reference_visits[-1]}
        ends = [
            _end(
                campaign,
                result,
                next(d for d in result.differences if (d.visit, d.receiver, d.signal) == (visits[p], p[1], signal)),
            )
            for p in (a, b)
        ]
        c_ns = link.c_ns if link.c_without_delays_ns is None else link.c_without_delays_ns
        remark = ""
        if is_ppp(signal) and link.software != OUR_SOFTWARE:
            remark = (
                f"{label} was made with {link.software or 'other PPP software'}, and is taken to be for clocks "
                "without delays."
            )
        elif not is_ppp(signal) and not all(end.old for end in ends):
            remark = (
                f"The header delays to which {label} refers are not on record: check that the files still have them."
            )
        from_mjd = campaign.delays_valid_from_mjd or campaign.visit[0].start_mjd
        added_ns = -c_ns if visited == a else c_ns
        found.append(
            Calibration(label, from_mjd, added_ns, link.u_ns, (ends[0], ends[1]), campaign.cal_id, remark=remark)
        )
    return found


def _end(campaign: Campaign, result: TripResult, difference: Difference) -> CalibratedEnd:
    start_mjd, signal = campaign.visit[difference.visit - 1].start_mjd, difference.signal
    old = difference.delays or campaign.registered(difference.receiver, difference.lab).delays_at(start_mjd, signal)
    own = (
        delays for delays in result.delays if (delays.visit, delays.receiver) == (difference.visit, difference.receiver)
    )
    new = next((header.delays for delays in own for header in delays.headers if signal in header.signals), None)
    return CalibratedEnd(
        difference.receiver,
        old,
        new,
        difference.position_m,
        from_header=bool(difference.delays and not difference.baseline),
    )
