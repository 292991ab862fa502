"""A trip as a receiver calibration: new delays for each visited receiver, against a home reference.

    new TOT = old TOT + C + (the reference's TOT as remeasured - its TOT as stated)
    new INT = new TOT - new CAB + new REF

Each code gets one new TOT. Tables, header lines, the register and rewritten files all take it from here. It comes from
the first of these that the trip has: the code's own signal; an ionosphere-free signal with MSIO; such a signal and the
other frequency's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from processing.calibration.delays.delay_columns import MeasuredSignal
from processing.calibration.delays.header_lines import CalibratedSignal, new_headers
from processing.calibration.delays.reference_delays import Reference, reference_of, stated_delays
from processing.calibration.delays.remeasured import stated_apart, under_remeasured
from processing.calibration.results import DelayColumn, Difference, NewDelays, NewHeader, Notice, SignalDelays
from processing.calibration.trip.links import home_differences, home_reference
from processing.calibration.trip.trip_data import TripData
from processing.calibration.uncertainty.budget_lines import CampaignLine
from processing.formats.campaign.schema import CampaignFile
from processing.formats.cggtts.delay_lines import delay_lines, label_of
from processing.physics.delays import Delays
from processing.physics.signals import gamma, ionosphere_free, is_ppp
from processing.wording import listed

_HEADER_STEP_NS = 0.1


@dataclass
class _Signal:
    """One signal of a visited receiver, on its way to new delays."""

    measured: MeasuredSignal
    reference: Reference
    old: Delays
    columns: list[DelayColumn] = field(default_factory=list)  # the signal's own comes last

    @property
    def name(self) -> str:
        return self.measured.visited.signal

    @property
    def pair(self) -> tuple[str, str] | None:
        return self.old.components(self.name)

    @property
    def remeasured(self) -> Delays:
        return under_remeasured(self.old, self.measured.visited.remeasured)

    def new_total_ns(self, column: DelayColumn) -> float | None:
        old_ns = self.old.total(column.signal) if column.signal else None
        return None if old_ns is None else old_ns + column.c_ns + self.reference.correction_ns

    def in_own_terms(self, column: DelayColumn, total_ns: float) -> DelayColumn:
        """Returns the column with the C that leads from this signal's old delays to the given TOT."""
        own_total_ns = self.new_total_ns(column)
        return column if own_total_ns is None else replace(column, c_ns=column.c_ns + total_ns - own_total_ns)


_Chosen = dict[str, tuple[float, DelayColumn]]  # by code: its new TOT, and the column that measured it


def find_new_delays(
    campaign: CampaignFile, data: TripData, differences: Sequence[Difference], lines: Sequence[CampaignLine]
) -> tuple[list[NewDelays], list[Notice]]:
    """Returns the new delays of the visited receivers, and what there is to say about them."""
    new_delays = []
    notices = []
    visited = [
        difference for difference in differences if difference.lab != campaign.home and not is_ppp(difference.signal)
    ]
    for (number, code), of_receiver in groupby(visited, key=lambda difference: (difference.visit, difference.receiver)):
        signals, notes = _calibrated_signals(campaign, data, differences, list(of_receiver), lines)
        notes += _settle_codes(signals)
        notes = list(dict.fromkeys(notes))
        notices += [Notice("warning", f"New delays of {code}: {note}", number, code) for note in notes]
        if not signals:
            continue
        tables = tuple(_table(signal) for signal in signals)
        in_headers = [
            CalibratedSignal(signal.old, signal.remeasured, table)
            for signal, table in zip(signals, tables, strict=True)
        ]
        headers = new_headers(in_headers, campaign.cal_id)
        new_delays.append(
            NewDelays(
                receiver=code,
                lab=campaign.visit[number - 1].lab,
                visit=number,
                valid_from_mjd=campaign.valid_from_mjd,
                cal_id=campaign.cal_id,
                signals=tables,
                headers=headers,
                warnings=tuple(notes),
                remarks=_remarks(signals),
            )
        )
    return new_delays, notices


def find_home_headers(campaign: CampaignFile, differences: Sequence[Difference]) -> Iterator[NewDelays]:
    """Gives the header lines of each home receiver whose CAB or REF was remeasured. Its INT stays as it is."""
    at_home = [
        difference for difference in differences if difference.lab == campaign.home and not is_ppp(difference.signal)
    ]
    for code in dict.fromkeys(difference.receiver for difference in at_home):
        of_receiver = [difference for difference in at_home if difference.receiver == code]
        headers = _remeasured_headers(campaign, of_receiver)
        if headers:
            yield NewDelays(
                receiver=code,
                lab=campaign.home,
                visit=of_receiver[-1].visit,
                valid_from_mjd=campaign.valid_from_mjd,
                cal_id=headers[0].delays.cal_id,
                signals=(),
                headers=tuple(headers),
            )


def _remeasured_headers(campaign: CampaignFile, differences: Sequence[Difference]) -> list[NewHeader]:
    """Returns a new header for each of one receiver's old ones whose CAB or REF changes."""
    headers: list[NewHeader] = []
    last_by_signal = {difference.signal: difference for difference in differences}
    for signal, difference in last_by_signal.items():
        old = stated_delays(campaign, difference)
        if old is None or not difference.has_delay:
            continue
        new = under_remeasured(old, stated_apart(difference.remeasured, old, signal))
        if (new.cab(signal), new.ref(signal)) == (old.cab(signal), old.ref(signal)):
            continue
        shared = next((header for header in headers if header.old == old), None)
        if shared:
            headers[headers.index(shared)] = replace(shared, signals=(*shared.signals, signal))
        else:
            headers.append(NewHeader((signal,), new, tuple(delay_lines(new)), old))
    return headers


def _calibrated_signals(
    campaign: CampaignFile,
    data: TripData,
    differences: Sequence[Difference],
    visited: Sequence[Difference],
    lines: Sequence[CampaignLine],
) -> tuple[list[_Signal], list[str]]:
    """Returns the signals for which the trip can give delays, and notes on those for which it cannot."""
    signals: list[_Signal] = []
    notes: list[str] = []
    left_out: dict[str, list[str]] = {}
    for difference in visited:
        at_home = home_reference(campaign, home_differences(campaign, differences, difference))
        if not at_home:
            continue
        reference = reference_of(campaign, data, differences, at_home)
        void = next((used.void for used in (*at_home, difference) if used.void), "")
        if void or reference.lacks:
            reason = f"the finding {void} is open" if void else f"{reference.lacks}. The link's C holds all the same"
            left_out.setdefault(reason, []).append(label_of(difference.signal))
            continue
        signal = _Signal(
            MeasuredSignal(campaign, lines, at_home, difference), reference, _old_delays(campaign, data, difference)
        )
        if signal.pair and reference.has_each_frequency:
            signal.columns = signal.measured.frequency_columns(signal.pair)
        signal.columns.append(signal.measured.own_column(signal.pair if signal.columns else None))
        signals.append(signal)
        notes += reference.notes
        if campaign.home_reference and reference.name != campaign.home_reference:
            notes.append(f"{campaign.home_reference} lacks {difference.signal}, so {reference.name} is its reference.")
    notes += [f"There is none for {listed(labels, 20)}, since {reason}." for reason, labels in left_out.items()]
    return signals, notes


def _old_delays(campaign: CampaignFile, data: TripData, difference: Difference) -> Delays:
    """Returns the receiver's old delays. They are empty where they are not known well enough to give new ones."""
    old = stated_delays(campaign, difference) or Delays()
    if difference.baseline:
        return old
    if difference.ccd:
        header = data.last_headers[difference.lab, difference.receiver, difference.signal]
        return old if header.delays_readable else Delays()
    # A header without CAB applies none; a register without it just does not say.
    lacks_cab = difference.remeasured.cab_ns is not None and old.kind == "INT" and not old.cab_ns
    lacks_ref = difference.remeasured.ref_ns is not None and old.kind != "TOT" and not old.ref_ns
    return Delays() if lacks_cab or lacks_ref else old


def _settle_codes(signals: Sequence[_Signal]) -> list[str]:
    """Gives each code one value in all the signals' columns. Returns notes on the ionosphere-free signals."""
    chosen: _Chosen = {}
    for signal in signals:
        total_ns = signal.new_total_ns(signal.columns[-1])
        if not signal.pair and total_ns is not None:
            chosen[signal.name] = total_ns, signal.columns[-1]

    notes = []
    for signal in signals:
        if signal.pair is None or signal.name in signal.old.stated_ns or signal.old.stated(signal.name) is None:
            continue
        _take_frequencies(signal, signal.pair, chosen)
        if len(signal.columns) > 1:
            notes += _reconcile(signal, signal.pair)
    return notes


def _remarks(signals: Sequence[_Signal]) -> tuple[str, ...]:
    """Names the ionosphere-free signals of which neither frequency is measured."""
    remarks = []
    for signal in signals:
        if signal.pair and len(signal.columns) == 1 and set(signal.pair) <= set(signal.old.stated_ns):
            first, second = (label_of(key) for key in signal.pair)
            remarks.append(
                f"Only the combination {label_of(signal.name)} is measured. The header lines move {first} and {second} "
                "alike, which calibrates neither of them alone."
            )
    return tuple(remarks)


def _take_frequencies(signal: _Signal, pair: tuple[str, str], chosen: _Chosen) -> None:
    """Puts the chosen values of its two codes into an ionosphere-free signal's columns."""
    *from_msio, combination = signal.columns
    by_code = {column.signal: column for column in from_msio}
    for key in pair:
        if key in chosen:
            total_ns, column = chosen[key]
            by_code[key] = signal.in_own_terms(column, total_ns)
    known = [by_code[key] for key in pair if key in by_code]
    if not known:
        return
    if len(known) == 1:
        other = signal.measured.other_frequency(pair, known[0], combination)
        by_code[other.signal] = other
    columns = [by_code[key] for key in pair]
    if from_msio:
        columns = [
            replace(column, name=msio_column.name) for column, msio_column in zip(columns, from_msio, strict=False)
        ]
        columns.append(replace(from_msio[2], c_ns=columns[0].c_ns - columns[1].c_ns))
    signal.columns = [*columns, combination]


def _reconcile(signal: _Signal, pair: tuple[str, str]) -> list[str]:
    """A header states the two frequencies, so where they contradict their combination, they hold."""
    first, second, *_, combination = signal.columns
    c_ns = ionosphere_free(first.c_ns, second.c_ns, gamma(pair))
    apart_ns = c_ns - combination.c_ns
    if abs(apart_ns) <= _HEADER_STEP_NS:
        return []
    signal.columns[-1] = replace(combination, c_ns=c_ns)
    if abs(apart_ns) < signal.measured.campaign.checks.threshold_ns:
        return []
    return [
        f"{label_of(pair[0])} and {label_of(pair[1])} give a combination that is {apart_ns:+.2f} ns from the measured "
        f"{label_of(signal.name)}. The new delays follow the two frequencies. Look at their differences."
    ]


def _table(signal: _Signal) -> SignalDelays:
    columns = []
    for column in signal.columns:
        total_ns = signal.new_total_ns(column)
        if total_ns is not None:
            new_ns = total_ns - signal.remeasured.beside_stated(column.signal)
            column = replace(column, old_ns=signal.old.stated(column.signal), new_ns=new_ns)
        columns.append(column)
    reference = signal.reference
    return SignalDelays(
        signal=signal.name,
        reference=reference.name,
        kind=signal.old.kind,
        provisional=len(signal.measured.at_home) < 2,
        columns=tuple(columns),
        is_relative=reference.is_uncalibrated,
        reference_correction_ns=reference.correction_ns,
    )
