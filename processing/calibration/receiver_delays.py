"""A trip as a receiver calibration: new delays for each visited receiver, against a home reference.

new INT = old INT + C - (new CAB - old CAB) + (new REF - old REF)
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, product
from statistics import fmean

from processing.calibration.budget import Budget, Term, combine
from processing.calibration.budget_lines import CampaignLine, terms_of
from processing.calibration.links import home_differences, home_reference, statistical_terms
from processing.calibration.results import DelayColumn, Difference, NewDelays, NewHeader, SignalDelays
from processing.formats.campaign.schema import Campaign, FixedReceiver
from processing.formats.cggtts.delay_lines import delay_lines, label_of
from processing.formats.cggtts.header import Header
from processing.physics.delays import ANY_SIGNAL, Delays
from processing.physics.signals import gamma, ionosphere_free, is_ionosphere_free, is_ppp

LastHeaders = Mapping[tuple[str, str, str], Header]  # by laboratory, receiver and signal


def find_new_delays(
    campaign: Campaign, differences: Sequence[Difference], headers: LastHeaders, lines: Sequence[CampaignLine]
) -> Iterator[NewDelays]:
    visited = [ccd for ccd in differences if ccd.lab != campaign.home and not is_ppp(ccd.signal)]
    for (number, code), own in groupby(visited, key=lambda ccd: (ccd.visit, ccd.receiver)):
        visit = campaign.visit[number - 1]
        fixed = next(fixed for fixed in visit.receiver if fixed.code == code)
        found = []
        for difference in own:
            header = headers.get((visit.lab, code, difference.signal))
            old = _old_delays(campaign, difference, fixed, header)
            at_home = home_reference(campaign, home_differences(campaign, differences, difference))
            if at_home and all(one.has_delay for one in at_home):
                found.append((old, _signal_delays(campaign, lines, at_home, difference, old, fixed)))
        if found:
            valid_from_mjd = campaign.delays_valid_from_mjd or math.ceil(campaign.visit[-1].end_mjd)
            new_headers = _new_headers(found, fixed, campaign.cal_id)
            signals = tuple(signal for _, signal in found)
            yield NewDelays(code, visit.lab, number, float(valid_from_mjd), campaign.cal_id, signals, new_headers)


def _old_delays(campaign: Campaign, difference: Difference, fixed: FixedReceiver, header: Header | None) -> Delays:
    """Empty where they are not known well enough to give new ones."""
    if difference.baseline and difference.delays:
        return difference.delays
    if header:
        return header.delays if header.delays_readable else Delays()
    start_mjd = campaign.visit[difference.visit - 1].start_mjd
    old = campaign.registered(fixed.code, difference.lab).delays_at(start_mjd, difference.signal) or Delays()
    # A header without CAB applies none; a register without it just does not say.
    lacks_cab = fixed.cab_delay_ns is not None and old.kind == "INT" and not old.cab_ns
    lacks_ref = fixed.ref_delay_ns is not None and old.kind != "TOT" and not old.ref_ns
    return Delays() if lacks_cab or lacks_ref else old


def _signal_delays(
    campaign: Campaign,
    lines: Sequence[CampaignLine],
    at_home: Sequence[Difference],
    visited: Difference,
    old: Delays,
    fixed: FixedReceiver,
) -> SignalDelays:
    signal, reference_visits = visited.signal, [difference.visit for difference in at_home]
    remeasured_ns = old.total_change(_remeasured(old, fixed), signal) or 0.0

    def terms(series: Sequence[Difference], which: Sequence[CampaignLine]) -> list[Term]:
        systematic = terms_of(which, campaign, signal, reference_visits, visited.visit)
        return statistical_terms(series[:-1], series[-1]) + systematic

    def column(name: str, key: str, series: Sequence[Difference], budget: Budget) -> DelayColumn:
        c_ns = fmean(difference.mean_ns for difference in series[:-1]) - series[-1].mean_ns
        old_ns = old.stated(key) if key else None
        return DelayColumn(name, key, c_ns, old_ns, None if old_ns is None else old_ns + c_ns - remeasured_ns, budget)

    whole, pair = [*at_home, visited], old.components(signal)
    name = label_of(signal).split()[1]
    names = {tuple(part.signal for part in ccd.ccd.frequencies) if ccd.ccd else () for ccd in whole}
    if pair is None or len(names) > 1 or not (frequency_names := names.pop()):
        columns = [column(name, signal, whole, combine(terms(whole, lines)))]
    else:
        series = [[_of_frequency(difference, index) for difference in whole] for index in range(3)]
        between_lines = [line for line in lines if line.differs_by_frequency]
        first, second, between = terms(series[0], lines), terms(series[1], lines), terms(series[2], between_lines)
        # P3 = P1 + (P1 - P2) / (g - 1)
        scale, suffix = 1 / (gamma(pair) - 1), f", {frequency_names[2]}"
        scaled = [
            replace(t, key=t.key + suffix, source=t.source + suffix, sensitivity=t.sensitivity * scale) for t in between
        ]
        columns = [
            column(frequency_names[0], pair[0], series[0], combine(first)),
            column(frequency_names[1], pair[1], series[1], combine(second)),
            column(frequency_names[2], "", series[2], combine(between)),
            column(name, signal, whole, combine(first + scaled)),
        ]
    return SignalDelays(signal, at_home[0].receiver, old.kind, len(at_home) < 2, tuple(columns))


def _of_frequency(difference: Difference, index: int) -> Difference:
    assert difference.ccd
    part = difference.ccd.frequencies[index]
    return replace(difference, mean_ns=part.mean_ns, sd_ns=part.sd_ns or 0.0, ccd=part)


def _remeasured(old: Delays, fixed: FixedReceiver) -> Delays:
    """With CAB and REF as the header will state them, to 0.1 ns, so that INT takes up that rounding."""
    cab_ns = old.cab_ns if fixed.cab_delay_ns is None else {ANY_SIGNAL: round(fixed.cab_delay_ns, 1)}
    ref_ns = old.ref_ns if fixed.ref_delay_ns is None else {ANY_SIGNAL: round(fixed.ref_delay_ns, 1)}
    return replace(old, cab_ns=cab_ns, ref_ns=ref_ns)


def _new_headers(found: list[tuple[Delays, SignalDelays]], fixed: FixedReceiver, cal_id: str) -> tuple[NewHeader, ...]:
    """One for each old header, such as that of the GPS and that of the Galileo files."""
    values_ns: dict[str, float] = {}
    # Where a code is calibrated both alone and within an ionosphere-free signal, the latter holds.
    for old, signal in sorted(found, key=lambda entry: is_ionosphere_free(entry[1].signal)):
        values_ns |= _header_values_ns(old, signal)
    headers = []
    for old in {repr(old): old for old, _ in found}.values():
        own = [signal for its_old, signal in found if its_old == old]
        keys = {key for signal in own for key in _header_values_ns(old, signal)} | (set(old.stated_ns) & set(values_ns))
        if keys:
            signals = tuple(signal.signal for signal in own)
            new = _remeasured(old, fixed).with_stated({key: values_ns[key] for key in sorted(keys)}, signals)
            new = replace(new, cal_id=cal_id)
            headers.append(NewHeader(signals, new, tuple(delay_lines(new))))
    return tuple(headers)


def _header_values_ns(old: Delays, signal: SignalDelays) -> dict[str, float]:
    """To a header's 0.1 ns."""
    whole, pair = signal.columns[-1], old.components(signal.signal)
    if whole.new_ns is None or whole.old_ns is None:
        return {}
    if pair is None or signal.signal in old.stated_ns:
        return {signal.signal: round(whole.new_ns, 1)}
    by_key = {column.signal: column.new_ns for column in signal.columns if column.new_ns is not None}
    # Without the two frequencies' own values, both move as their combination does.
    exact_ns = [by_key.get(key, (old.stated(key) or 0.0) + whole.new_ns - whole.old_ns) for key in pair]
    return dict(zip(pair, _rounded_together(exact_ns, whole.new_ns, gamma(pair)), strict=True))


def _rounded_together(exact_ns: list[float], combined_ns: float, g: float) -> tuple[float, ...]:
    """Rounding each alone can move the combination by 0.2 ns, so each goes up or down as suits all three best."""

    def worst_ns(pair_ns: tuple[float, ...]) -> float:
        errors_ns = [rounded - exact for rounded, exact in zip(pair_ns, exact_ns, strict=True)]
        return max(abs(error_ns) for error_ns in [*errors_ns, ionosphere_free(pair_ns[0], pair_ns[1], g) - combined_ns])

    return min(product(*((math.floor(10 * ns) / 10, math.ceil(10 * ns) / 10) for ns in exact_ns)), key=worst_ns)
