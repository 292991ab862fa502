"""A trip's common-clock differences per code, from RINEX.

Each receiver's delays are taken off the raw differences, so links and new delays follow as from CGGTTS tracks. That is
a rearrangement of

    dSYS(A-B) = RAWDIF(A-B) + REF(A) - REF(B)
    INT(V) = INT(R) + dSYS(T-R) - dSYS(T-V) - CAB(V) + CAB(R)

    T, R, V         the travelling, the reference and the visited receiver
    RAWDIF(A-B)     the raw difference of one code between two receivers on one clock
    INT, CAB, REF   the delays of the receiver with its antenna, of the antenna cable, and of the 1 PPS
    dSYS(A-B)       the difference of the two receivers' INT + CAB
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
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
from processing.calibration.trip.rinex_work import RinexWork, level_of_failure
from processing.calibration.trip.trip_data import TripData
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, FixedReceiver
from processing.formats.cggtts.delay_lines import label_of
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

# Each is formed from its usual codes only, so that it is the signal of a CGGTTS file. BeiDou has no one usual pair.
_COMBINATIONS = ("GPS:L3P", "GAL:L3E", "GLO:L3P")

Values = tuple[Integers, Floats]  # GPS seconds, and ns


class RawTrip:
    """Computes a trip's code differences from RINEX files.

    It gives nothing unless the whole trip runs on RINEX. The two kinds must not be mixed, since a difference from
    tracks holds position errors and a raw one holds none.
    """

    def __init__(self, campaign: CampaignFile, data: TripData, work: RinexWork) -> None:
        self.campaign = campaign
        self.data = data
        self.work = work
        self.raw: dict[Place, RawDifferences] = {}
        self.places = _places_with_both(campaign, data.observed)
        with_tracks = _places_with_both(campaign, data.tracks)
        rinex_gives_more = set(with_tracks) < set(self.places)
        self.is_in_use = campaign.code_source == "rinex" or (campaign.code_source == "auto" and rinex_gives_more)
        self.notices = self._notices_of_other_kind(with_tracks)

    def _notices_of_other_kind(self, with_tracks: list[Place]) -> list[Notice]:
        """Warns of the pairs of receivers that have only the kind of file which the trip does not use."""
        if self.is_in_use:
            kind = "RINEX"
            left_out = set(with_tracks) - set(self.places)
        else:
            kind = "CGGTTS"
            left_out = set(self.places) - set(with_tracks)
        notices = []
        for number, code in sorted(left_out):
            message = (
                f"The trip's code differences are from {kind}, and {self.campaign.travelling} and {code} do not "
                "both have such files here."
            )
            if not self.is_in_use:
                message += " They can be made from RINEX."
            notices.append(Notice("warning", message, number, code))
        return notices

    def solve(self, progress: Progress) -> None:
        """Computes the raw differences of every visit, and leaves out the codes that would falsify C."""
        if not self.is_in_use:
            return
        for done, (number, code) in enumerate(self.places):
            progress(done / len(self.places), f"Raw differences of {code}, visit {number}")
            self._solve(number, code)
        for (number, code), raw in self.raw.items():
            for name, station in zip((self.campaign.travelling, code), raw.stations, strict=False):
                self.data.rinex_states.setdefault((number, name), state_of_station(station))
        self._keep_one_tracking_mode()
        self._keep_known_applied_delays()

    def _solve(self, number: int, code: str) -> None:
        label = f"Raw differences of {self.campaign.travelling} - {code}"
        try:
            raw = self.work.raw(number, code, self.campaign.filters.mask_deg)
        except InputError as error:
            self.notices.append(Notice(level_of_failure(error), f"{label}: {error}", number, code))
            return
        self.raw[number, code] = raw
        self.notices += [Notice("warning", f"{label}: {text}", number, code) for text in raw.warnings]

    def signals(self, number: int, fixed: FixedReceiver) -> list[str]:
        """Returns the combinations and codes that this receiver has at the visit, unless a summary replaces them."""
        if (number, fixed.code) not in self.raw:
            return []
        codes = [series.signal for series in self.raw[number, fixed.code].series]
        combined = [signal for signal in _COMBINATIONS if set(components_of(signal) or ()) <= set(codes)]
        summarised = {summary.signal for summary in fixed.summary}
        return [signal for signal in combined + codes if signal not in summarised]

    def differences(self, number: int, fixed: FixedReceiver, signal: str) -> Iterator[Difference]:
        """Yields the one difference of this signal between the travelling and the fixed receiver."""
        lab = self.campaign.visit[number - 1].lab
        pair = components_of(signal)
        codes = pair or (signal,)
        history = self._history(lab, fixed.code, signal)
        is_stated_whole = bool(pair) and signal in history.last.stated_ns  # one delay for the combination
        parts = [self._corrected(number, fixed.code, code, signal if is_stated_whole else code) for code in codes]
        if pair:
            ccd = self._ccd_of_combination(number, fixed, signal, pair, parts)
        else:
            ccd = self._ccd(number, fixed, signal, parts[0])

        if is_stated_whole:
            ccd = replace(ccd, frequencies=())
            delays = history.last
            has_delay = True
        else:
            delays = self._delays_taken_off(lab, fixed, codes)
            has_delay = all(self._has_delay(lab, fixed.code, code) for code in codes)
        yield Difference(
            visit=number,
            lab=lab,
            receiver=fixed.code,
            signal=signal,
            mean_ns=ccd.mean_ns,
            sd_ns=ccd.sd_ns or 0.0,
            ccd=ccd,
            header=delays.describe(signal),
            delays=delays,
            baseline=self.raw[number, fixed.code].baseline,
            has_delay=has_delay,
            state=self._state(number, fixed.code, delays, pair or ()),
            state_mjd=history.last_mjd,
            delays_from_header=history.from_headers,
        )

    def _ccd_of_combination(
        self, number: int, fixed: FixedReceiver, signal: str, pair: tuple[str, str], parts: list[Values]
    ) -> Ccd:
        """Returns the CCD of an ionosphere-free signal, with those of its two codes and of their difference."""
        (first_s, first_ns), (second_s, second_ns) = parts
        seconds, in_first, in_second = np.intersect1d(first_s, second_s, return_indices=True)
        first_ns = first_ns[in_first]
        second_ns = second_ns[in_second]
        ccd = self._ccd(number, fixed, signal, (seconds, ionosphere_free(first_ns, second_ns, gamma(pair))))

        names = [frequency_name(code) for code in pair]
        columns = {names[0]: first_ns, names[1]: second_ns, "-".join(names): first_ns - second_ns}
        frequencies = tuple(
            replace(self._ccd(number, fixed, signal, (seconds, values_ns)), signal=name, series=None)
            for name, values_ns in columns.items()
        )
        return replace(ccd, frequencies=frequencies)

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
        """Yields warnings about the delays that the fixed receivers lack."""
        signals_by_receiver: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for (number, code), raw in self.raw.items():
            lab = self.campaign.visit[number - 1].lab
            signals_by_receiver[lab, code] |= dict.fromkeys(series.signal for series in raw.series)
        for (lab, code), signals in signals_by_receiver.items():
            for text in self._delay_warnings(lab, code, list(signals)):
                yield Notice("warning", text, receiver=code)

    def _delay_warnings(self, lab: str, code: str, signals: list[str]) -> list[str]:
        stated = [signal for signal in signals if self._has_delay(lab, code, signal)]
        histories = [self._history(lab, code, signal) for signal in stated]
        warnings = [warning for history in histories for warning in history.warnings()]
        lacking = [label_of(signal) for signal in signals if signal not in stated]
        if lacking:
            warnings.append(
                f"Neither a header nor the register has the delay of {code} for {listed(lacking, 20)}, so C holds it."
            )
        if any(_lacks_cab_or_ref(history.last) for history in histories):
            warnings.append(f"The CAB or REF delay of {code} is not stated, and counts as 0.")
        return warnings

    def _keep_one_tracking_mode(self) -> None:
        """Leaves out a code whose tracking mode changes between visits, since the modes differ in their delay."""
        modes: dict[tuple[str, str, str], set[str]] = defaultdict(set)  # the travelling receiver has no laboratory
        for (number, code), raw in self.raw.items():
            for series in raw.series:
                modes["", self.campaign.travelling, series.signal].add(series.types[0])
                modes[self.campaign.visit[number - 1].lab, code, series.signal].add(series.types[1])
        for (lab, code, signal), names in modes.items():
            if len(names) <= 1:
                continue
            message = f"{code} has {signal} as {listed(sorted(names))} at different visits, so that code is left out."
            self.notices.append(Notice("warning", message, receiver=code))
            for (number, fixed_code), raw in self.raw.items():
                if not lab or (self.campaign.visit[number - 1].lab, fixed_code) == (lab, code):
                    self.raw[number, fixed_code] = _without_signals(raw, [signal])

    def _keep_known_applied_delays(self) -> None:
        """Leaves out the codes from which a receiver has taken an INT that is not on record."""
        for (number, fixed_code), raw in self.raw.items():
            for lab, code in ((None, self.campaign.travelling), (self.campaign.visit[number - 1].lab, fixed_code)):
                unknown = [series.signal for series in raw.series if not self._has_delay(lab, code, series.signal)]
                if unknown and "INT" in self.campaign.registered(code, lab).rinex_applies:
                    labels = listed(map(label_of, unknown), 20)
                    message = (
                        f"{code} applies INT to its RINEX data, and none is on record for {labels}, "
                        "so these are left out."
                    )
                    self.notices.append(Notice("warning", message, receiver=code))
                    raw = _without_signals(raw, unknown)
            self.raw[number, fixed_code] = raw

    def _history(self, lab: str | None, code: str, signal: str) -> History:
        return history_of(self.campaign, self.data, code, lab, signal)

    def _has_delay(self, lab: str | None, code: str, signal: str) -> bool:
        return self._history(lab, code, signal).last.stated(signal) is not None

    def _corrected(self, number: int, code: str, signal: str, delay_of: str) -> Values:
        """Returns one code's raw differences with both receivers' delays taken off.

        The fixed receiver's delay is that of the signal `delay_of`.
        """
        series = next(series for series in self.raw[number, code].series if series.signal == signal)
        seconds = series.starts_gpst_s
        travelling_history = self._history(None, self.campaign.travelling, signal)
        travelling = travelling_correction(self.campaign, travelling_history, number, seconds)
        if not travelling.ref_is_known:
            self.data.signals_without_ref.update([signal, *_combinations_with(signal)])
        lab = self.campaign.visit[number - 1].lab
        fixed = fixed_correction(self._history(lab, code, delay_of), seconds)
        return seconds, series.difference_ns + travelling.added_ns - fixed.added_ns

    def _ccd(self, number: int, fixed: FixedReceiver, signal: str, values: Values) -> Ccd:
        seconds, values_ns = values
        if len(seconds) < 2:
            raise InputError("Its two codes have too few epochs in common.")
        return ccd_at_visit(
            visit=self.campaign.visit[number - 1],
            names=(self.campaign.travelling, fixed.code),
            fixed=fixed,
            signal=signal,
            utc_s=seconds - gps_less_utc_s(seconds // DAY_S),
            values_ns=values_ns,
            spacing_s=EPOCH_S,
            log=self.data.temperatures.get(number),
            # A code and its combination give one and the same new delay, so they share their exclusions.
            related=components_of(signal) or _combinations_with(signal),
        )

    def _delays_taken_off(self, lab: str, fixed: FixedReceiver, codes: tuple[str, ...]) -> Delays:
        """Returns what was taken off, as one header would state it for the system's known or calibrated codes."""
        home = self.campaign.home
        references = [
            receiver.code for visit in self.campaign.visit if visit.lab == home for receiver in visit.receiver
        ]
        observed: set[str] = set()
        for (_, receiver_code), raw in self.raw.items():
            if receiver_code == fixed.code:
                observed.update(series.signal for series in raw.series)

        taken_off = {}
        for code in observation_types(LETTER_OF_SYSTEM[system_of(codes[0])]):
            is_known = code in codes or self._has_delay(lab, fixed.code, code)
            if is_known or (code in observed and any(self._has_delay(home, name, code) for name in references)):
                taken_off[code] = self._history(lab, fixed.code, code).last
        return _as_one_header(taken_off, codes, fixed)


def _places_with_both(campaign: CampaignFile, with_files: Container[Place]) -> list[Place]:
    """Returns the fixed receivers that have files at a visit at which the travelling receiver has such files too."""
    return [
        (number, fixed.code)
        for number, visit in enumerate(campaign.visit, 1)
        for fixed in visit.receiver
        if (number, fixed.code) in with_files and (number, campaign.travelling) in with_files
    ]


def _combinations_with(code: str) -> list[str]:
    return [combination for combination in _COMBINATIONS if code in (components_of(combination) or ())]


def _without_signals(raw: RawDifferences, signals: list[str]) -> RawDifferences:
    return replace(raw, series=tuple(series for series in raw.series if series.signal not in signals))


def _lacks_cab_or_ref(delays: Delays) -> bool:
    lacks_cab = delays.kind == "INT" and not delays.cab_ns
    lacks_ref = delays.kind != "TOT" and not delays.ref_ns
    return lacks_cab or lacks_ref


def _as_one_header(taken_off: Mapping[str, Delays], codes: tuple[str, ...], fixed: FixedReceiver) -> Delays:
    """Joins the delays of several codes into one header, under the CAB and REF of the first of `codes`.

    A delay that is not stated is 0, and holds CAB and REF where those are unknown.
    """
    signal = codes[0]
    first = taken_off[signal]
    header = Delays(first.kind, {}, for_all(first.cab(signal)), for_all(first.ref(signal)), first.cal_id)
    states_any_delay = any(delays.stated_ns for delays in taken_off.values())
    if not states_any_delay and not header.cab_ns and fixed.cab_delay_ns is None:
        knows_ref = bool(header.ref_ns) or fixed.ref_delay_ns is not None
        header = replace(header, kind="SYS" if knows_ref else "TOT")

    beside_ns = total_or_zero_ns(header, signal)
    shared_lines = (first.kind, first.cab(signal), first.ref(signal))
    stated_ns = {}
    for code, delays in taken_off.items():
        if code in codes or (delays.kind, delays.cab(code), delays.ref(code)) == shared_lines:
            stated_ns[code] = round(total_or_zero_ns(delays, code) - beside_ns, 6)
    return replace(header, stated_ns=stated_ns)
