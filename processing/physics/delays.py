"""A receiver's delays, for each signal, as CGGTTS defines them.

SYS = INT + CAB          INT: in the receiver and its antenna; CAB: in the antenna cable
TOT = INT + CAB - REF    REF: from the laboratory's reference point to the receiver's
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from processing.errors import InputError
from processing.physics.signals import components_of, gamma, ionosphere_free, is_ionosphere_free, system_of
from processing.wording import listed

ANY_SIGNAL = "*"
DelayKind = Literal["INT", "SYS", "TOT"]
DELAY_KINDS: tuple[DelayKind, ...] = ("INT", "SYS", "TOT")
_PARTS_OF_KIND = {"INT": {"INT"}, "SYS": {"INT", "CAB"}, "TOT": {"INT", "CAB", "REF"}}


@dataclass(frozen=True)
class Delays:
    """Delays as a header or the register states them.

    Each table is keyed by signal (`GPS:L1P`), by system (`GPS`) or by `ANY_SIGNAL`; the narrowest key holds.
    """

    kind: DelayKind = "INT"
    stated_ns: Mapping[str, float] = field(default_factory=dict)  # the INT, SYS or TOT values
    cab_ns: Mapping[str, float] = field(default_factory=dict)
    ref_ns: Mapping[str, float] = field(default_factory=dict)
    cal_id: str = field(default="", compare=False)

    def components(self, signal: str) -> tuple[str, str] | None:
        """Returns the two signals of an ionosphere-free one. Only the delay line tells which they are."""
        return components_of(signal, self.stated_ns)

    def keys_of(self, signal: str) -> Sequence[str]:
        """Returns the signals under which a delay line gives this one's delay."""
        if signal in self.stated_ns:
            return [signal]
        return self.components(signal) or [signal]

    def stated(self, signal: str) -> float | None:
        """Returns the signal's INT, SYS or TOT delay in ns, as `kind` says, or None if it is not stated."""
        return self._value(self.stated_ns, signal)

    def cab(self, signal: str) -> float | None:
        """Returns the signal's CAB delay in ns, or None if it is not stated."""
        return self._value(self.cab_ns, signal)

    def ref(self, signal: str) -> float | None:
        """Returns the signal's REF delay in ns, or None if it is not stated."""
        return self._value(self.ref_ns, signal)

    def total(self, signal: str) -> float | None:
        """Returns TOT in ns, which the receiver has taken off REFSYS, or None if it is not known."""
        stated_ns = self.stated(signal)
        return None if stated_ns is None else stated_ns + self.beside_stated(signal)

    def total_change(self, new: "Delays", signal: str) -> float | None:
        """Returns the new TOT less this one in ns, or None if that is not known.

        It is known also where both leave the signal out of one and the same delay line.
        """
        old_ns, new_ns = self.total(signal), new.total(signal)
        if old_ns is not None and new_ns is not None:
            return new_ns - old_ns
        if (self.kind, self.stated_ns) == (new.kind, new.stated_ns):
            return new.beside_stated(signal) - self.beside_stated(signal)
        return None

    def share_of(self, applied: Sequence[str], signal: str, receiver: str) -> float:
        """Returns how much of TOT the `applied` parts make up, in ns. The receiver takes those off its RINEX data."""
        parts = set(applied)
        if not parts:
            return 0.0
        merged = _PARTS_OF_KIND[self.kind]
        known_ns = {"INT": self.stated(signal), "CAB": self.cab(signal), "REF": self.ref(signal)}
        is_lacking = self.total(signal) is None and any(known_ns[part] is None for part in parts)
        splits_the_stated_value = bool(parts & merged) and not parts >= merged
        if is_lacking or splits_the_stated_value:
            raise InputError(
                f"{receiver} is said to apply {listed(sorted(parts))} to its RINEX data, and "
                f"[{self.describe(signal)}] does not give that.",
                remedy="Enter its INT, CAB and REF in the register.",
            )
        shares_ns = {"INT": known_ns["INT"] or 0.0, "CAB": 0.0, "REF": 0.0}
        if "CAB" not in merged:
            shares_ns["CAB"] = known_ns["CAB"] or 0.0
        if "REF" not in merged:
            shares_ns["REF"] = -(known_ns["REF"] or 0.0)
        return sum(shares_ns[part] for part in parts)

    def with_stated(self, values_ns: Mapping[str, float], signals: Sequence[str]) -> "Delays":
        """Returns these delays with new values by signal, in the style of a header whose file holds `signals`."""
        broad = [key for key in self.stated_ns if ":" not in key]
        if not values_ns or not broad:
            return replace(self, stated_ns={**self.stated_ns, **values_ns})
        if len(signals) == len(values_ns) == len(self.stated_ns) == 1 and signals[0] in values_ns:
            return replace(self, stated_ns={broad[0]: values_ns[signals[0]]})
        # One value stood for several signals, which now differ: each needs its own.
        keys = [key for signal in signals for key in self.keys_of(signal)]
        spelled_ns = {key: value for key in keys if (value := self.stated(key)) is not None}
        replaced = {ANY_SIGNAL, *map(system_of, signals)}
        others_ns = {key: value for key, value in self.stated_ns.items() if key not in replaced}
        return replace(self, stated_ns={**spelled_ns, **others_ns, **values_ns})

    def describe(self, signal: str) -> str:
        """Returns a text such as `INT 24.9 (GPS:L1P), 15.7 (GPS:L2P); CAB 103.1; REF 47.2 ns`."""
        stated = [f"{value:.10g} ({name})" for name in self.keys_of(signal) if (value := self.stated(name)) is not None]
        if self.stated(signal) is None:  # any of these may be what the receiver applies
            stated = [f"{value:.10g} ({name})" for name, value in self.stated_ns.items()]
        parts = [f"{self.kind} {', '.join(stated)}"] if stated else []
        others = (("CAB", self.cab(signal)), ("REF", self.ref(signal)))
        parts += [f"{name} {value:.10g}" for name, value in others if value is not None]
        return "; ".join(parts) + " ns" if parts else "no delays stated"

    def on_codes(self, codes: Sequence[str]) -> "Delays":
        """Returns these delays without those of other codes, so that a combination is made of the given ones.

        A register can hold both C1 and P1, of which a receiver's files use one.
        """
        if not codes or not set(codes) <= set(self.stated_ns):
            return self
        rivals = {key for key in self.stated_ns if ":" in key and not is_ionosphere_free(key)} - set(codes)
        return replace(self, stated_ns={key: value for key, value in self.stated_ns.items() if key not in rivals})

    def completed_by(self, other: "Delays") -> "Delays":
        """Returns these delays with the other's values for each part that they leave out."""
        stated = self if self.stated_ns else other
        return Delays(
            kind=stated.kind,
            stated_ns=stated.stated_ns,
            cab_ns=self.cab_ns or other.cab_ns,
            ref_ns=self.ref_ns or other.ref_ns,
            cal_id=self.cal_id or stated.cal_id,
        )

    def beside_stated(self, signal: str) -> float:
        """Returns TOT less the stated value: what the CAB and REF lines add."""
        cab_ns = self.cab(signal) if self.kind == "INT" else None
        ref_ns = self.ref(signal) if self.kind != "TOT" else None
        return (cab_ns or 0.0) - (ref_ns or 0.0)

    def _value(self, table: Mapping[str, float], signal: str) -> float | None:
        """Returns the table's value for the signal, else for its system, else for any signal."""
        if signal in table:
            return table[signal]
        pair = self.components(signal)
        if pair:
            first_ns = _of_code_or_band(table, pair[0])
            second_ns = _of_code_or_band(table, pair[1])
            if first_ns is not None and second_ns is not None:
                return ionosphere_free(first_ns, second_ns, gamma(pair))
        else:
            value_ns = _of_code_or_band(table, signal)
            if value_ns is not None:
                return value_ns
        return table.get(system_of(signal), table.get(ANY_SIGNAL))


def _of_code_or_band(table: Mapping[str, float], signal: str) -> float | None:
    """Returns the signal's value, or else its band's: some headers label by band alone, as in GPS L1."""
    if signal in table:
        return table[signal]
    if signal[4:5] == "L":
        return table.get(signal[:6])
    return None


def for_all(value_ns: float | None) -> dict[str, float]:
    """Returns a table in which one value holds for every signal. For None it is empty."""
    return {} if value_ns is None else {ANY_SIGNAL: value_ns}
