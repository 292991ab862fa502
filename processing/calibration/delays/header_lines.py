"""From a receiver's table of new delays to the lines of its CGGTTS headers, which have steps of 0.1 ns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from processing.calibration.results import NewHeader, SignalDelays
from processing.formats.cggtts.delay_lines import delay_lines
from processing.physics.delays import Delays
from processing.physics.signals import gamma, ionosphere_free


@dataclass(frozen=True)
class CalibratedSignal:
    """Holds one signal's table of new delays, with the header delays from which it starts."""

    old: Delays
    remeasured: Delays  # the old delays with the new CAB and REF
    table: SignalDelays


def new_headers(signals: Sequence[CalibratedSignal], cal_id: str) -> tuple[NewHeader, ...]:
    """Returns one new header for each old one, such as that of the GPS and that of the Galileo files."""
    # The two frequencies of a combination are rounded together, so they come last and hold in every header.
    totals_ns: dict[str, float] = {}
    for signal in sorted(signals, key=lambda signal: len(signal.table.columns)):
        for key, value_ns in _rounded_values_ns(signal).items():
            totals_ns[key] = value_ns + signal.remeasured.beside_stated(key)

    headers = []
    for old in {repr(signal.old): signal.old for signal in signals}.values():
        under_header = [signal for signal in signals if signal.old == old]
        names = tuple(signal.table.signal for signal in under_header)
        remeasured = under_header[0].remeasured
        keys = {key for signal in under_header for key in _rounded_values_ns(signal)} | (
            set(old.stated_ns) & set(totals_ns)
        )
        if not keys:
            continue
        issued_ns = {key: round(totals_ns[key] - remeasured.beside_stated(key), 4) for key in sorted(keys)}
        new = replace(remeasured.with_stated(spelled_out(issued_ns, old), names), cal_id=cal_id)
        headers.append(NewHeader(names, new, tuple(delay_lines(new)), old, issued_ns))
    return tuple(headers)


def spelled_out(values_ns: Mapping[str, float], header: Delays) -> dict[str, float]:
    """Returns the values under the keys that the header uses.

    Where only a combination is given and the header names its two frequencies, both move as it does.
    """
    spelled_ns = dict(values_ns)
    for signal, value_ns in values_ns.items():
        pair = header.components(signal)
        old_ns = header.stated(signal)
        if pair is None or old_ns is None or signal in header.stated_ns or not _names_frequencies(header):
            continue
        del spelled_ns[signal]
        for key in pair:
            spelled_ns.setdefault(key, round((header.stated(key) or 0.0) + value_ns - old_ns, 3))
    return spelled_ns


def _names_frequencies(header: Delays) -> bool:
    return any(":" in key for key in header.stated_ns)


def _rounded_values_ns(signal: CalibratedSignal) -> dict[str, float]:
    """Returns the signal's new delays in a header's steps, by code. It has none if its old ones are unknown."""
    name = signal.table.signal
    own_column = signal.table.columns[-1]
    if own_column.new_ns is None or own_column.old_ns is None:
        return {}
    pair = signal.old.components(name)
    if pair is None or name in signal.old.stated_ns:
        return {name: round(own_column.new_ns, 1)}
    by_code_ns = {column.signal: column.new_ns for column in signal.table.columns if column.new_ns is not None}
    if set(pair) <= set(by_code_ns):
        exact_ns = [by_code_ns[key] for key in pair]
        return dict(zip(pair, rounded_together(exact_ns, own_column.new_ns, gamma(pair)), strict=True))
    # Both frequencies will move by this change, so it is the change that must be a whole step.
    return {name: own_column.old_ns + round(own_column.new_ns - own_column.old_ns, 1)}


def rounded_together(exact_ns: list[float], combined_ns: float, g: float) -> tuple[float, ...]:
    """Returns the delays of two frequencies, rounded to 0.1 ns.

    Rounding each alone can move the combination by 0.2 ns, so each goes up or down as suits all three best.
    """

    def worst_ns(pair_ns: tuple[float, ...]) -> float:
        errors_ns = [rounded - exact for rounded, exact in zip(pair_ns, exact_ns, strict=True)]
        errors_ns.append(ionosphere_free(pair_ns[0], pair_ns[1], g) - combined_ns)
        return max(abs(error_ns) for error_ns in errors_ns)

    choices_ns = [(math.floor(10 * value_ns) / 10, math.ceil(10 * value_ns) / 10) for value_ns in exact_ns]
    return min(product(*choices_ns), key=worst_ns)
