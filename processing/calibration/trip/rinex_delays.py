"""What to add to values from a receiver's RINEX data, so that its delays are taken off as in a CGGTTS file.

    fixed receiver        added = -TOT + applied
    travelling receiver   added = δt₀ - (INT + CAB of the first visit) + applied

    TOT       INT + CAB - REF
    applied   what the receiver itself has taken off its RINEX data
    δt₀       the delay of the travelling receiver's 1 PPS after UTC(k); its stated REF, where none is given

The delays are those of its CGGTTS headers of the trip, so that code and PPP links refer to the same ones.
Without such headers, they are those of the register.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from processing.calibration.difference.headers import SAME_DELAY_NS, dated_headers
from processing.calibration.trip.travelling import delta_t0_at_ns
from processing.calibration.trip.trip_data import TripData
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, RegisteredReceiver
from processing.formats.cggtts.tracks import Tracks
from processing.numerics.arrays import Floats, Integers
from processing.physics.delays import Delays, for_all
from processing.physics.timescales import DAY_S, seconds_of
from processing.wording import listed


@dataclass(frozen=True, eq=False)
class Correction:
    """Holds what takes one receiver's delays off its RINEX data."""

    added_ns: Floats  # by epoch
    own_delays_ns: float  # what that takes off for the receiver's own delays, in the state to which C refers
    described: str
    ref_is_known: bool = True  # of the travelling receiver: else its data hold an unknown constant


@dataclass(frozen=True)
class History:
    """A receiver's delays for one signal. The first entry holds before its date too."""

    entry: RegisteredReceiver
    signal: str
    dated: list[tuple[float, Delays]]
    from_headers: bool
    visits_with_ref: frozenset[int] = frozenset()  # whose own headers state REF
    last_mjd: float = 0.0  # up to when the last entry is known to hold

    @property
    def last(self) -> Delays:
        """Returns the delays at the end of the trip."""
        return self.dated[-1][1]

    def total_changes(self) -> bool:
        """Tells whether the TOT changes during the trip."""
        totals_ns = [total_or_zero_ns(delays, self.signal) for _, delays in self.dated]
        return bool(np.ptp(totals_ns) > SAME_DELAY_NS)

    def warnings(self) -> Iterator[str]:
        """Yields warnings about a fixed receiver's delays. Those of a travelling receiver cancel."""
        code = self.entry.code
        if self.last.total(self.signal) is None:
            counted_as = "only CAB and REF are" if self.last.cab_ns or self.last.ref_ns else "no delay is"
            yield (
                f"Neither a header nor the register has the {self.signal} delay of {code}, so {counted_as} taken off "
                "its RINEX data. C then holds the rest."
            )
        if not self.from_headers and self.total_changes():
            yield (
                f"The register's delays of {code} change during the trip, and are applied by their dates unless the "
                "change is marked as clerical."
            )

    def at(self, seconds: Integers, value_ns: Callable[[Delays], float | None]) -> Floats:
        """Returns, for each epoch, `value_ns` of the delays that hold then. None counts as 0."""
        starts_s = [seconds_of(mjd) for mjd, _ in self.dated]
        values_ns = np.array([value_ns(delays) or 0.0 for _, delays in self.dated])
        return values_ns[np.maximum(np.searchsorted(starts_s, seconds, side="right") - 1, 0)]

    def applied_ns(self, delays: Delays) -> float:
        """Returns what the receiver itself has taken off its RINEX data, in ns."""
        return delays.share_of(self.entry.rinex_applies, self.signal, self.entry.code)

    def describe(self, delays: Delays) -> str:
        """Returns the delays as text, with their origin and with the parts that the receiver applies."""
        shown = delays if delays.total(self.signal) is not None else replace(delays, stated_ns={})
        text = shown.describe(self.signal)
        if not self.from_headers and delays != Delays():
            text += " from the register"
        if self.entry.rinex_applies:
            text += f", of which the receiver applies {listed(self.entry.rinex_applies)}"
        return text


def history_of(campaign: CampaignFile, data: TripData, code: str, lab: str | None, signal: str) -> History:
    """Returns a receiver's delays through the trip: those of its headers, else those of the register.

    `lab` is None for the travelling receiver.
    """
    entry = campaign.registered(code, lab)
    numbers = [number for number, visit in enumerate(campaign.visit, 1) if lab in (None, visit.lab)]
    by_visit = {number: data.tracks[number, code] for number in numbers if (number, code) in data.tracks}
    stated = _stated_in_headers(list(by_visit.values()), signal)
    if not stated:
        first_mjd = campaign.visit[numbers[0] - 1].start_mjd
        last_mjd = campaign.visit[numbers[-1] - 1].last_mjd
        registered = _stated_in_register(entry, signal, first_mjd, last_mjd)
        return History(entry, signal, registered, from_headers=False, last_mjd=last_mjd)

    visits_with_ref = frozenset(
        number
        for number, tracks in by_visit.items()
        if all(header.delays.ref(signal) is not None for header in tracks.headers_in_use())
    )
    last_mjd = max(float(tracks.start_utc_s.max()) for tracks in by_visit.values()) / DAY_S
    return History(entry, signal, stated, from_headers=True, visits_with_ref=visits_with_ref, last_mjd=last_mjd)


def _stated_in_headers(parts: list[Tracks], signal: str) -> list[tuple[float, Delays]]:
    """Returns the delays of the headers that give this signal a TOT, each with the MJD from which it holds."""
    dated = dated_headers([tracks.of_signal(signal) for tracks in parts])
    if not dated:
        # Another signal's header serves if it names this one; a lone value there is that signal's.
        dated = [
            (mjd, header)
            for mjd, header in dated_headers(parts)
            if set(header.delays.keys_of(signal)) <= set(header.delays.stated_ns)
        ]
    return [(float(mjd), header.delays) for mjd, header in dated if header.delays.total(signal) is not None]


def _stated_in_register(
    entry: RegisteredReceiver, signal: str, first_mjd: float, last_mjd: float
) -> list[tuple[float, Delays]]:
    """Returns the register's delays between two dates, or empty delays if it has none."""
    changes_mjd = [change.from_mjd for change in entry.delays if first_mjd < change.from_mjd < last_mjd]
    dated = []
    for mjd in sorted({first_mjd, *changes_mjd}):
        delays = entry.delays_at(mjd, signal)
        if delays:
            dated.append((mjd, delays))
    return dated or [(first_mjd, Delays())]


def fixed_correction(history: History, seconds: Integers) -> Correction:
    """Returns the correction of a fixed receiver. After a clerical change, its last delays hold for all epochs."""
    last = history.last
    is_clerical = history.entry.header_change == "clerical"

    def to_take_off_ns(delays: Delays) -> float:
        true_delays = last if is_clerical else delays
        return total_or_zero_ns(true_delays, history.signal) - history.applied_ns(delays)

    return Correction(
        added_ns=-history.at(seconds, to_take_off_ns),
        own_delays_ns=to_take_off_ns(last),
        described=history.describe(last),
    )


def travelling_correction(campaign: CampaignFile, history: History, number: int, seconds: Integers) -> Correction:
    """Returns the travelling receiver's correction. Its INT + CAB stay the first visit's, and δt₀ stands for REF."""
    signal = history.signal
    states_ref = all(delays.kind != "TOT" and delays.ref(signal) is not None for _, delays in history.dated)
    if not states_ref and history.total_changes():
        cause = f"The delays of {campaign.travelling} state no REF, and their TOT changes during the trip."
        raise InputError(cause, remedy="Give one TOT throughout.")

    first_ref_ns = _first_ref_ns(history)
    stated_ns = history.at(seconds, lambda delays: delays.ref(signal) if states_ref else first_ref_ns)
    delta_t0_ns = delta_t0_at_ns(campaign.visit[number - 1], seconds)
    ref_ns = np.where(np.isnan(delta_t0_ns), stated_ns, delta_t0_ns)
    _, first = history.dated[0]
    system_ns = total_or_zero_ns(first, signal) + first_ref_ns
    return Correction(
        added_ns=ref_ns - system_ns + history.at(seconds, history.applied_ns),
        own_delays_ns=system_ns - history.applied_ns(first),
        described=history.describe(first),
        ref_is_known=_ref_is_known(campaign, history),
    )


def _first_ref_ns(history: History) -> float:
    """Returns the REF of the first delays, else that of the register at the end of their day, else 0."""
    first_mjd, first = history.dated[0]
    registered = history.entry.delays_at(first_mjd + 0.999, history.signal) or Delays()
    for delays in (first, registered):
        ref_ns = delays.ref(history.signal)
        if ref_ns is not None:
            return ref_ns
    return 0.0


def _ref_is_known(campaign: CampaignFile, history: History) -> bool:
    """Tells whether each visit with files of the travelling receiver has δt₀, or headers that state REF."""
    return all(
        visit.ref_delay_ns is not None or number in history.visits_with_ref
        for number, visit in enumerate(campaign.visit, 1)
        if visit.travelling_files
    )


def total_or_zero_ns(delays: Delays, signal: str) -> float:
    """Returns the TOT in ns. An INT that is not stated counts as 0."""
    if delays.total(signal) is None:
        delays = replace(delays, stated_ns=for_all(0.0))
    return delays.total(signal) or 0.0
