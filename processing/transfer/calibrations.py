"""Applying calibrations to a link, each for its dates, and never twice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from processing.calibration.results import Difference, TripResult
from processing.errors import InputError
from processing.formats.campaign.schema import Campaign
from processing.physics.delays import Delays
from processing.physics.signals import ionosphere_free_signal, is_ppp, system_of
from processing.ppp.solution import OUR_SOFTWARE
from processing.transfer.link import End, State, TimeLink, with_stretches

_SAME_NS = 0.06  # a header has steps of 0.1 ns
_ROUNDED_NS = 0.3  # P1 and P2, each rounded to that, move P3 by up to 0.2 ns
_SAME_POSITION_M = 0.1
Place = tuple[str, str]  # laboratory and receiver


class Lapsed(Exception):
    """Why a calibration does not hold for what the files say."""


@dataclass(frozen=True)
class Change:
    """Of equipment."""

    mjd: float
    end: int | None = None  # 0 or 1 for the receiver at a or b


@dataclass(frozen=True)
class CalibratedEnd:
    name: str
    old: Delays | None  # what C refers to, where that is known
    new: Delays | None  # what the trip gave it
    position_m: tuple[float, float, float] | None
    from_header: bool = True  # else `old` is the register's, and a header must have the same TOT
    measured_mjd: float = 0.0
    rinex_applies: tuple[str, ...] = ()

    def held_ns(self, now: End | None, signal: str, cal_id: str, warnings: list[str]) -> float:
        """How much of the calibration its data have taken off already."""
        if is_ppp(signal):
            return self._held_in_rinex_ns(now, ionosphere_free_signal(system_of(signal)), cal_id, warnings)
        if now is None:
            return 0.0
        if now.position_m and self.position_m and math.dist(now.position_m, self.position_m) > _SAME_POSITION_M:
            raise Lapsed(f"the coordinates of {self.name} have changed")
        if self.old is None:
            if cal_id and now.delays.cal_id == cal_id:
                raise Lapsed(f"the header of {self.name} names it, and its earlier delays are not on record")
            return 0.0
        old_total_ns, new_total_ns = (_apart_ns(now.delays, other, signal, True) for other in (self.old, self.new))
        old_ns, new_ns = (_apart_ns(now.delays, other, signal, not self.from_header) for other in (self.old, self.new))
        if abs(new_total_ns) <= _ROUNDED_NS < abs(old_total_ns):  # the new TOT, under whichever line it was entered
            old_ns, new_ns = old_total_ns, new_total_ns
        if self.new and abs(new_ns) <= _ROUNDED_NS and (abs(new_ns) < abs(old_ns) or now.delays == self.new):
            held_ns, rest_ns = (self.old.total_change(self.new, signal) or 0.0) + new_ns, new_total_ns - new_ns
        elif abs(old_ns) < _SAME_NS:
            held_ns, rest_ns = 0.0, old_total_ns
        else:
            described = now.delays.describe(signal)
            raise Lapsed(f"the header of {self.name} has [{described}], neither the old nor the new delays")
        if _SAME_NS < abs(rest_ns) < math.inf:
            warnings.append(
                f"CAB - REF in the header of {self.name} has changed by {rest_ns:+.1f} ns since the calibration. That "
                "is "
                "taken as a physical change, so the data stand as written."
            )
        return held_ns

    def _held_in_rinex_ns(self, now: End | None, signal: str, cal_id: str, warnings: list[str]) -> float:
        """RINEX does not say which delays a receiver has applied, so its CGGTTS header of the same time must."""
        if not self.rinex_applies or (now is None and self.new is None):
            return 0.0
        if now is None or self.old is None:
            raise Lapsed(f"{self.name} applies delays to its RINEX data, and no CGGTTS header tells which")
        held_ns = self.held_ns(replace(now, position_m=None), signal, cal_id, warnings)
        try:
            old_ns, new_ns = (one.share_of(self.rinex_applies, signal, self.name) for one in (self.old, now.delays))
        except InputError as error:
            raise Lapsed(error.cause.rstrip(".")) from error
        if abs((self.old.total_change(now.delays, signal) or 0.0) - held_ns) > _SAME_NS:
            raise Lapsed(f"the CAB or REF delay of {self.name} has changed")
        return new_ns - old_ns


def _apart_ns(own: Delays, other: Delays | None, signal: str, in_total: bool) -> float:
    """In TOT, or in the value that both state. Infinite where they cannot be compared."""
    if other is None:
        return math.inf
    own_ns, other_ns = (one.total(signal) if in_total else one.stated(signal) for one in (own, other))
    if own_ns is None or other_ns is None or not (in_total or own.kind == other.kind):
        return 0.0 if own == other else math.inf
    return own_ns - other_ns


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

    def is_cut_off(self, mjd: float, changes: Sequence[Change]) -> bool:
        """Whether equipment has changed between when it was measured and then."""
        for change in changes:
            measured_mjd = self.ends[change.end].measured_mjd if self.ends and change.end is not None else self.from_mjd
            if (measured_mjd < change.mjd) != (mjd < change.mjd):
                return True
        return False

    def held_ns(self, state: State, signal: str, warnings: list[str]) -> float:
        """What of it the files hold already."""
        if self.ends:
            a_ns, b_ns = (
                end.held_ns(now, signal, self.cal_id, warnings)
                for end, now in zip(self.ends, (state.a, state.b), strict=True)
            )
            return b_ns - a_ns
        change_ns = state.added_ns - self.files_added_ns
        if abs(change_ns) > _SAME_NS and abs(change_ns - self.added_ns) > _ROUNDED_NS:
            raise Lapsed(f"the files' own delays or CALR have changed by {change_ns:+.2f} ns")
        return change_ns


def calibrated(link: TimeLink, calibrations: Sequence[Calibration], changes: Sequence[Change] = ()) -> TimeLink:
    """Of calibrations with one date, the last in the list holds."""
    warnings, changes_mjd = list(link.warnings), tuple(sorted(change.mjd for change in changes))

    def judge(state: State, mjd: float) -> tuple[str, float, float | None]:
        begun = sorted((one for one in calibrations if one.from_mjd <= mjd), key=lambda one: one.from_mjd)
        if valid := [one for one in begun if not one.is_cut_off(mjd, changes)]:
            try:
                held_ns = valid[-1].held_ns(state, link.signal, warnings)
            except Lapsed as reason:
                warnings.append(f"{valid[-1].label} is not applied where {reason}.")
            else:
                warnings.extend([valid[-1].remark] * bool(valid[-1].remark))
                label = valid[-1].label + ", which the files hold already" * (abs(held_ns) > _SAME_NS)
                return label, valid[-1].added_ns - held_ns, valid[-1].u_ns
        elif begun:
            warnings.append(f"{begun[-1].label} does not hold across a recorded equipment change.")
        return state.calibrated_by * all(change_mjd > mjd for change_mjd in changes_mjd), 0.0, None

    link = with_stretches(
        replace(link, changes_mjd=changes_mjd), judge, [*changes_mjd, *(one.from_mjd for one in calibrations)]
    )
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
        visits = {visited: link.visit, reference: link.reference_visits[0]}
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
    """For PPP, the delays are those of the ionosphere-free code."""
    start_mjd, signal, place = (
        campaign.visit[difference.visit - 1].start_mjd,
        difference.signal,
        (difference.visit, difference.receiver),
    )
    if is_ppp(signal):
        signal = ionosphere_free_signal(system_of(signal))
        difference = next(
            (one for one in result.differences if (one.visit, one.receiver, one.signal) == (*place, signal)), difference
        )
    entry = campaign.registered(difference.receiver, difference.lab)
    own = (delays for delays in result.delays if (delays.visit, delays.receiver) == place)
    return CalibratedEnd(
        name=difference.receiver,
        old=difference.delays or entry.delays_at(start_mjd, signal),
        new=next((header.delays for delays in own for header in delays.headers if signal in header.signals), None),
        position_m=difference.position_m,
        from_header=bool(difference.delays and not difference.baseline),
        measured_mjd=start_mjd,
        rinex_applies=entry.rinex_applies,
    )
