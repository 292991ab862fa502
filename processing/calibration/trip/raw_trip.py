"""A trip's common-clock differences per code, from RINEX.

Each receiver's delays are taken off the raw differences, so links and new delays follow as from CGGTTS tracks. That is
dSYS(A-B) = RAWDIF(A-B) + REF(A) - REF(B) and INT(V) = INT(R) + dSYS(T-R) - dSYS(T-V) - CAB(V) + CAB(R), rearranged.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from processing.calibration.difference.ccd import Ccd
from processing.calibration.difference.state import ReceiverState, state_of_station
from processing.calibration.results import Difference, Notice
from processing.calibration.trip.ppp_differences import Place, ccd_at_visit
from processing.calibration.trip.rinex_delays import (
    History,
    fixed_correction,
    history_of,
    total_or_zero_ns,
    travelling_correction,
)
from processing.calibration.trip.rinex_work import NotReady, RinexWork
from processing.calibration.trip.trip_data import TripData
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, FixedReceiver
from processing.formats.cggtts.delay_lines import label_of
from processing.gnss.products import MissingProducts
from processing.numerics.arrays import Floats, Integers
from processing.physics.delays import Delays, for_all
from processing.physics.gnss_time import gps_less_utc_s
from processing.physics.signals import (
    LETTER_OF_SYSTEM,
    components_of,
    frequency_name,
    gamma,
    ionosphere_free,
    system_of,
)
from processing.physics.timescales import DAY_S
from processing.progress import Progress
from processing.tracks.codes import observation_types
from processing.tracks.raw_differences import EPOCH_S, RawDifferences
from processing.wording import listed

# Only of their usual codes, so that each is the signal of a CGGTTS file. BeiDou's has no one usual pair.
_COMBINATIONS = ("GPS:L3P", "GAL:L3E", "GLO:L3P")

Values = tuple[Integers, Floats]  # GPS seconds, and ns


class RawTrip:
    """Gives nothing unless the whole trip runs on RINEX: a difference from tracks holds position errors, a raw one
    none.
    """

    def __init__(self, campaign: CampaignFile, data: TripData, work: RinexWork) -> None:
        self.campaign, self.data, self.work = campaign, data, work
        self.raw: dict[Place, RawDifferences] = {}
        self.notices: list[Notice] = []
        places = [(number, fixed.code) for number, visit in enumerate(campaign.visit, 1) for fixed in visit.receiver]
        self.places, with_tracks = (
            [place for place in places if place in kind and (place[0], campaign.travelling) in kind]
            for kind in (data.observed, data.tracks)
        )
        is_better = set(with_tracks) < set(self.places)
        self.is_in_use = campaign.code_source == "rinex" or (campaign.code_source == "auto" and is_better)
        for place in sorted(set(self.places) ^ set(with_tracks)):
            if (place in self.places) != self.is_in_use:
                kind = "RINEX" if self.is_in_use else "CGGTTS"
                message = (
                    f"The trip's code differences are from {kind}, and {campaign.travelling} and {place[1]} do not "
                    "both have such files here."
                )
                self.notices.append(
                    Notice("warning", message + " They can be made from RINEX." * (not self.is_in_use), *place)
                )

    def solve(self, progress: Progress) -> None:
        for done, (number, code) in enumerate(self.places * self.is_in_use):
            progress(done / len(self.places), f"Raw differences of {code}, visit {number}")
            label = f"Raw differences of {self.campaign.travelling} - {code}"
            try:
                self.raw[number, code] = self.work.raw(number, code, self.campaign.filters.mask_deg)
            except InputError as error:
                level = "warning" if isinstance(error, NotReady | MissingProducts) else "problem"
                self.notices.append(Notice(level, f"{label}: {error}", number, code))  # type: ignore[arg-type]
            else:
                self.notices += [
                    Notice("warning", f"{label}: {text}", number, code) for text in self.raw[number, code].warnings
                ]
        for (number, code), raw in self.raw.items():
            for name, station in zip((self.campaign.travelling, code), raw.stations, strict=False):
                self.data.rinex_states.setdefault((number, name), state_of_station(station))
        self._keep_one_tracking_mode()
        self._keep_known_applied_delays()

    def signals(self, number: int, fixed: FixedReceiver) -> list[str]:
        codes = [one.signal for one in self.raw[number, fixed.code].series] if (number, fixed.code) in self.raw else []
        combined = [signal for signal in _COMBINATIONS if set(components_of(signal) or ()) <= set(codes)]
        return [signal for signal in combined + codes if all(summary.signal != signal for summary in fixed.summary)]

    def differences(self, number: int, fixed: FixedReceiver, signal: str) -> Iterator[Difference]:
        visit, pair = self.campaign.visit[number - 1], components_of(signal)
        history = self._history(visit.lab, fixed.code, signal)
        last = history.dated[-1][1]
        is_stated_whole = bool(pair) and signal in last.stated_ns  # one delay for the combination
        parts = [
            self._corrected(number, fixed.code, code, signal if is_stated_whole else code) for code in pair or [signal]
        ]
        if pair:
            seconds, *rows = np.intersect1d(parts[0][0], parts[1][0], return_indices=True)
            first_ns, second_ns = (values_ns[at] for (_, values_ns), at in zip(parts, rows, strict=True))
            names = [frequency_name(code) for code in pair]
            columns = {names[0]: first_ns, names[1]: second_ns, "-".join(names): first_ns - second_ns}
            ccd = self._ccd(number, fixed, signal, (seconds, ionosphere_free(first_ns, second_ns, gamma(pair))))
            frequencies = tuple(
                replace(self._ccd(number, fixed, signal, (seconds, values_ns)), signal=name, series=None)
                for name, values_ns in columns.items()
            )
            ccd = replace(ccd, frequencies=() if is_stated_whole else frequencies)
        else:
            ccd = self._ccd(number, fixed, signal, parts[0])
        delays = last if is_stated_whole else self._delays(visit.lab, fixed, (pair or [signal])[0], pair or (signal,))
        yield Difference(
            number, visit.lab, fixed.code, signal, ccd.mean_ns, ccd.sd_ns or 0.0, ccd, delays.describe(signal),
            delays=delays, baseline=self.raw[number, fixed.code].baseline,
            has_delay=is_stated_whole or all(self._states(visit.lab, fixed.code, code) for code in pair or [signal]),
            state=self._state(number, fixed.code, delays, pair or ()),
            state_mjd=history.last_mjd, delays_from_header=history.from_headers,
        )  # fmt: skip

    def _state(self, number: int, code: str, delays: Delays, codes: tuple[str, ...]) -> ReceiverState:
        """Returns the fixed receiver's state, with the RCVR line of its CGGTTS files if the trip has any."""
        lab = self.campaign.visit[number - 1].lab
        rcvr_lines = [header.receiver for place, header in self.data.last_headers.items() if place[:2] == (lab, code)]
        return ReceiverState(
            delays,
            receiver=rcvr_lines[0] if rcvr_lines else "",
            codes=codes,
            rinex_receiver=self.data.rinex_states.get((number, code), ReceiverState()).rinex_receiver,
        )

    def warnings(self) -> Iterator[Notice]:
        """Of the delays that the fixed receivers lack."""
        by_receiver: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for (number, code), raw in self.raw.items():
            by_receiver[self.campaign.visit[number - 1].lab, code] |= dict.fromkeys(one.signal for one in raw.series)
        for (lab, code), signals in by_receiver.items():
            stated = [signal for signal in signals if self._states(lab, code, signal)]
            histories = [self._history(lab, code, signal) for signal in stated]
            told = [warning for history in histories for warning in history.warnings()]
            if lacking := [label_of(signal) for signal in signals if signal not in stated]:
                told.append(
                    f"Neither a header nor the register has the delay of {code} for {listed(lacking, 20)}, so C holds "
                    "it."
                )
            last = [history.dated[-1][1] for history in histories]
            if any((one.kind == "INT" and not one.cab_ns) or (one.kind != "TOT" and not one.ref_ns) for one in last):
                told.append(f"The CAB or REF delay of {code} is not stated, and counts as 0.")
            yield from (Notice("warning", text, receiver=code) for text in told)

    def _keep_one_tracking_mode(self) -> None:
        """Modes differ in their delay, so a change between visits would go into C."""
        modes: dict[tuple[str, str, str], set[str]] = defaultdict(set)
        for (number, code), raw in self.raw.items():
            for one in raw.series:
                modes["", self.campaign.travelling, one.signal].add(one.types[0])
                modes[self.campaign.visit[number - 1].lab, code, one.signal].add(one.types[1])
        for (lab, code, signal), names in modes.items():
            if len(names) > 1:
                message = (
                    f"{code} has {signal} as {listed(sorted(names))} at different visits, so that code is left out."
                )
                self.notices.append(Notice("warning", message, receiver=code))
                for place, raw in self.raw.items():
                    if not lab or (self.campaign.visit[place[0] - 1].lab, place[1]) == (lab, code):
                        self.raw[place] = replace(raw, series=tuple(one for one in raw.series if one.signal != signal))

    def _keep_known_applied_delays(self) -> None:
        for (number, fixed), raw in self.raw.items():
            for lab, code in ((None, self.campaign.travelling), (self.campaign.visit[number - 1].lab, fixed)):
                unknown = [one.signal for one in raw.series if not self._states(lab, code, one.signal)]
                if unknown and "INT" in self.campaign.registered(code, lab).rinex_applies:
                    labels = listed(map(label_of, unknown), 20)
                    message = (
                        f"{code} applies INT to its RINEX data, and none is on record for {labels}, so these are left "
                        "out."
                    )
                    self.notices.append(Notice("warning", message, receiver=code))
                    raw = replace(raw, series=tuple(one for one in raw.series if one.signal not in unknown))
            self.raw[number, fixed] = raw

    def _history(self, lab: str | None, code: str, signal: str) -> History:
        return history_of(self.campaign, self.data, code, lab, signal)

    def _states(self, lab: str | None, code: str, signal: str) -> bool:
        return self._history(lab, code, signal).dated[-1][1].stated(signal) is not None

    def _corrected(self, number: int, code: str, signal: str, delay_of: str) -> Values:
        series = next(one for one in self.raw[number, code].series if one.signal == signal)
        seconds, lab = series.starts_gpst_s, self.campaign.visit[number - 1].lab
        travelling = travelling_correction(
            self.campaign, self._history(None, self.campaign.travelling, signal), number, seconds
        )
        if not travelling.ref_is_known:
            combinations = [name for name in _COMBINATIONS if signal in (components_of(name) or ())]
            self.data.signals_without_ref.update([signal, *combinations])
        own = fixed_correction(self._history(lab, code, delay_of), seconds)
        return seconds, series.difference_ns + travelling.added_ns - own.added_ns

    def _ccd(self, number: int, fixed: FixedReceiver, signal: str, values: Values) -> Ccd:
        visit, names, (seconds, values_ns) = (
            self.campaign.visit[number - 1],
            (self.campaign.travelling, fixed.code),
            values,
        )
        if len(seconds) < 2:
            raise InputError("Its two codes have too few epochs in common.")
        utc_s = seconds - gps_less_utc_s(seconds // DAY_S)
        # A code and its combination give one and the same new delay, so they share their exclusions.
        related = components_of(signal) or [name for name in _COMBINATIONS if signal in (components_of(name) or ())]
        log = self.data.temperatures.get(number)
        return ccd_at_visit(visit, names, fixed, signal, utc_s, values_ns, EPOCH_S, log, related)

    def _delays(self, lab: str, fixed: FixedReceiver, signal: str, codes: tuple[str, ...]) -> Delays:
        """What was taken off, as one header would state it for the system's known or calibrated codes."""
        references = [
            one.code for visit in self.campaign.visit if visit.lab == self.campaign.home for one in visit.receiver
        ]
        observed = {one.signal for (_, code), raw in self.raw.items() if code == fixed.code for one in raw.series}
        taken = {
            code: self._history(lab, fixed.code, code).dated[-1][1]
            for code in observation_types(LETTER_OF_SYSTEM[system_of(signal)])
            if code in codes
            or self._states(lab, fixed.code, code)
            or (code in observed and any(self._states(self.campaign.home, name, code) for name in references))
        }
        return _as_one_header(taken, signal, codes, fixed)


def _as_one_header(taken: Mapping[str, Delays], signal: str, codes: tuple[str, ...], fixed: FixedReceiver) -> Delays:
    """Under the CAB and REF of `signal`. A delay that is not stated is 0, and holds CAB and REF where those are
    unknown.
    """
    own = taken[signal]
    header = Delays(own.kind, {}, for_all(own.cab(signal)), for_all(own.ref(signal)), own.cal_id)
    if not any(one.stated_ns for one in taken.values()) and not header.cab_ns and fixed.cab_delay_ns is None:
        header = replace(header, kind="SYS" if header.ref_ns or fixed.ref_delay_ns is not None else "TOT")
    beside_ns = total_or_zero_ns(header, signal)
    stated_ns = {
        code: round(total_or_zero_ns(one, code) - beside_ns, 6)
        for code, one in taken.items()
        if code in codes or (one.kind, one.cab(code), one.ref(code)) == (own.kind, own.cab(signal), own.ref(signal))
    }
    return replace(header, stated_ns=stated_ns)
