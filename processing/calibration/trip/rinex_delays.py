"""What to add to values from a receiver's RINEX data, so that its delays are taken off as in a CGGTTS file.

The delays are those of its CGGTTS headers of the trip, so that code and PPP links refer to the same ones;
without such headers, those of the register.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from processing.calibration.difference.headers import SAME_DELAY_NS, dated_headers
from processing.calibration.trip.travelling import delta_t0_at_ns
from processing.calibration.trip.trip_data import TripData
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, RegisteredReceiver
from processing.numerics.arrays import Floats, Integers
from processing.physics.delays import Delays, for_all
from processing.physics.timescales import DAY_S, seconds_of
from processing.wording import listed


@dataclass(frozen=True, eq=False)
class Correction:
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

    def warnings(self) -> Iterator[str]:
        """Of a fixed receiver. A travelling one's delays cancel."""
        code, last = self.entry.code, self.dated[-1][1]
        if last.total(self.signal) is None:
            counted_as = "no delay is" if not last.cab_ns and not last.ref_ns else "only CAB and REF are"
            yield (
                f"Neither a header nor the register has the {self.signal} delay of {code}, so {counted_as} taken off "
                "its RINEX data. C then holds the rest."
            )
        if (
            not self.from_headers
            and np.ptp([total_or_zero_ns(delays, self.signal) for _, delays in self.dated]) > SAME_DELAY_NS
        ):
            yield (
                f"The register's delays of {code} change during the trip, and are applied by their dates unless the "
                "change is marked as clerical."
            )

    def at(self, seconds: Integers, value_ns: Callable[[Delays], float | None]) -> Floats:
        starts_s = [seconds_of(mjd) for mjd, _ in self.dated]
        values_ns = np.array([value_ns(delays) or 0.0 for _, delays in self.dated])
        return values_ns[np.maximum(np.searchsorted(starts_s, seconds, side="right") - 1, 0)]

    def applied_ns(self, delays: Delays) -> float:
        """What the receiver itself has taken off its RINEX data."""
        return delays.share_of(self.entry.rinex_applies, self.signal, self.entry.code)

    def describe(self, delays: Delays) -> str:
        applied = f", of which the receiver applies {listed(self.entry.rinex_applies)}" * bool(self.entry.rinex_applies)
        source = " from the register" * (not self.from_headers and delays != Delays())
        shown = delays if delays.total(self.signal) is not None else replace(delays, stated_ns={})
        return shown.describe(self.signal) + source + applied


def history_of(campaign: CampaignFile, data: TripData, code: str, lab: str | None, signal: str) -> History:
    """`lab` is None for the travelling receiver."""
    entry = campaign.registered(code, lab)
    numbers = [number for number, visit in enumerate(campaign.visit, 1) if lab in (None, visit.lab)]
    parts = [data.tracks[number, code] for number in numbers if (number, code) in data.tracks]
    own = [(mjd, header.delays) for mjd, header in dated_headers([tracks.of_signal(signal) for tracks in parts])]
    # Another signal's header serves if it names this one; a lone value there is that signal's.
    others = [
        (mjd, header.delays)
        for mjd, header in dated_headers(parts)
        if set(header.delays.keys_of(signal)) <= set(header.delays.stated_ns)
    ]
    if stated := [(float(mjd), delays) for mjd, delays in own or others if delays.total(signal) is not None]:
        with_ref = (
            n
            for n in numbers
            if (n, code) in data.tracks
            and all(h.delays.ref(signal) is not None for h in data.tracks[n, code].headers_in_use())
        )
        last_mjd = max(float(tracks.start_utc_s.max()) for tracks in parts) / DAY_S
        return History(entry, signal, stated, True, frozenset(with_ref), last_mjd)
    first_mjd, last_mjd = campaign.visit[numbers[0] - 1].start_mjd, campaign.visit[numbers[-1] - 1].last_mjd
    dates_mjd = sorted({first_mjd, *(one.from_mjd for one in entry.delays if first_mjd < one.from_mjd < last_mjd)})
    dated = [(mjd, delays) for mjd in dates_mjd if (delays := entry.delays_at(mjd, signal))]
    return History(entry, signal, dated or [(first_mjd, Delays())], False, last_mjd=last_mjd)


def fixed_correction(history: History, seconds: Integers) -> Correction:
    last, clerical = history.dated[-1][1], history.entry.header_change == "clerical"
    taken_off_ns = history.at(
        seconds, lambda own: total_or_zero_ns(last if clerical else own, history.signal) - history.applied_ns(own)
    )
    own_delays_ns = total_or_zero_ns(last, history.signal) - history.applied_ns(last)
    return Correction(-taken_off_ns, own_delays_ns, history.describe(last))


def travelling_correction(campaign: CampaignFile, history: History, number: int, seconds: Integers) -> Correction:
    """INT + CAB stay the first visit's, and delta t0 stands for REF."""
    signal, (first_mjd, first) = history.signal, history.dated[0]
    numbers = [n for n, visit in enumerate(campaign.visit, 1) if visit.travelling_files]
    ref_is_known = all(campaign.visit[n - 1].ref_delay_ns is not None or n in history.visits_with_ref for n in numbers)
    states_ref = all(delays.kind != "TOT" and delays.ref(signal) is not None for _, delays in history.dated)
    if not states_ref and np.ptp([total_or_zero_ns(delays, signal) for _, delays in history.dated]) > SAME_DELAY_NS:
        cause = f"The delays of {campaign.travelling} state no REF, and their TOT changes during the trip."
        raise InputError(cause, remedy="Give one TOT throughout.")
    registered = history.entry.delays_at(first_mjd + 0.999, signal) or Delays()
    first_ref_ns = next((ns for ns in (first.ref(signal), registered.ref(signal)) if ns is not None), 0.0)
    stated_ns = history.at(seconds, lambda delays: delays.ref(signal) if states_ref else first_ref_ns)
    delta_t0_ns = delta_t0_at_ns(campaign.visit[number - 1], seconds)
    system_ns = total_or_zero_ns(first, signal) + first_ref_ns
    ref_ns = np.where(np.isnan(delta_t0_ns), stated_ns, delta_t0_ns)
    added_ns = ref_ns - system_ns + history.at(seconds, history.applied_ns)
    return Correction(added_ns, system_ns - history.applied_ns(first), history.describe(first), ref_is_known)


def total_or_zero_ns(delays: Delays, signal: str) -> float:
    """An INT that is not stated counts as 0."""
    return (delays if delays.total(signal) is not None else replace(delays, stated_ns=for_all(0.0))).total(
        signal
    ) or 0.0
