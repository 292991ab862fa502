"""The delay lines of a CGGTTS header, in the styles that receivers write."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from processing.physics.delays import ANY_SIGNAL, Delays
from processing.physics.signals import code_of, is_ionosphere_free, signal_name, system_named, system_of

# In `32.9 ns (GPS C1)` the labels are not FRC codes: L1C there is the modern signal, whose FRC is L1X.
# In `[ns] GPS: L1C:-5.70` they are.
_CODE_OF_LABEL = {"C1": "L1C", "P1": "L1P", "C2": "L2C", "P2": "L2P", "L5": "L5C", "C5": "L5C", "P3": "L3P"}
_MODERN_LABEL = {"L1C": "L1X"}
_LABEL_OF_CODE = {"L1C": "C1", "L1P": "P1", "L2C": "C2", "L2P": "P2", "L5C": "L5", "L1X": "L1C"}
_LABEL_OF_CODE |= {"B1i": "B1", "B2i": "B2", "B3i": "B3"}

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)"
_SYSTEM = r"GPS|GLONASS|GLO|GALILEO|GAL|BEIDOU|BDS|QZSS|QZS|IRNSS|NAVIC|IRN"
_CODE = r"[CPLEB]\d[A-Za-z]?|BC"
_LABEL = rf"(?:(?P<system>{_SYSTEM})\b)?[ _:-]*(?:(?P<code>{_CODE})\b)?"
_BRACKET_ENTRY = re.compile(
    rf"[\s,;]*(?P<value>{_NUMBER})\s*(?P<unit>ns\b)?\s*(?P<bracket>\(\s*)?{_LABEL}(?(bracket)[^)]*\)?)", re.I
)
_TABLE_ENTRY = re.compile(
    rf"\b(?P<system>{_SYSTEM})\s*:\s*(?P<whole>{_NUMBER})?|(?P<code>\w+)\s*:\s*(?P<value>{_NUMBER})", re.I
)
_AFTER_A_BARE_NUMBER = re.compile(rf"\s*($|[(#;,])|\s+({_SYSTEM}|{_CODE})\b", re.I)
CAL_ID = re.compile(r"CAL[_ ]?ID\s*[=:]?\s*([\w./-]*)", re.I)


class DelayEntry(NamedTuple):
    key: str  # a signal, a system or ANY_SIGNAL
    value_ns: float
    span: tuple[int, int]  # where the number stands in the text


def delay_entries(text: str) -> list[DelayEntry] | None:
    """The values after a delay line's `=`, or None where they cannot be read with certainty."""
    text = CAL_ID.split(text, maxsplit=1)[0]
    entries = list(_table_entries(text) if "[ns]" in text.lower() else _bracket_entries(text))
    if not entries or len({entry[:2] for entry in entries}) != len({entry.key for entry in entries}):
        return None
    return entries


def _bracket_entries(text: str) -> Iterator[DelayEntry]:
    position, system = 0, None
    while match := _BRACKET_ENTRY.match(text, position):
        labelled = match["system"] or match["code"]
        if position and not labelled:
            return  # a remark that starts with a number
        if not match["unit"] and not _AFTER_A_BARE_NUMBER.match(text, match.end("value")):
            return  # another unit, or a damaged number
        position = match.end()
        system = system_named(match["system"]) if match["system"] else system
        key = system or ANY_SIGNAL
        if label := (match["code"] or "").upper():
            owner = system or {"E": "GAL", "B": "BDS"}.get(label[0], "GPS")
            key = signal_name(owner, (_CODE_OF_LABEL | _MODERN_LABEL).get(label, label))
        yield _entry(key, match, "value")


def _table_entries(text: str) -> Iterator[DelayEntry]:
    system = None
    for match in _TABLE_ENTRY.finditer(text):
        if match["system"]:
            system = system_named(match["system"])
            if system and match["whole"]:
                yield _entry(system, match, "whole")
        elif system:
            yield _entry(signal_name(system, _CODE_OF_LABEL.get(match["code"].upper(), match["code"])), match, "value")
    if system is None and (alone := re.search(rf"\]\s*(?P<value>{_NUMBER})|^\s*(?P<before>{_NUMBER})", text)):
        yield _entry(ANY_SIGNAL, alone, "value" if alone["value"] else "before")


def _entry(key: str, match: re.Match[str], group: str) -> DelayEntry:
    return DelayEntry(key, float(match[group].replace(",", ".")), match.span(group))


def delay_lines(delays: Delays) -> list[str]:
    """Header lines in the bracket style of version 2E."""
    lines = [f"{delays.kind} DLY = {_values(delays.stated_ns)}     CAL_ID = {delays.cal_id or 'NA'}"]
    for name, table in (("CAB", delays.cab_ns), ("REF", delays.ref_ns)):
        if table:
            lines.append(f"{name} DLY = {_values(table)}")
    return lines


def label_of(key: str) -> str:
    """`GPS:L1P` as a delay line names it: `GPS P1`."""
    code = code_of(key)
    return f"{system_of(key)} {code if is_ionosphere_free(key) else _LABEL_OF_CODE.get(code, code)}".strip()


def _values(table: Mapping[str, float]) -> str:
    return ", ".join(
        f"{value_ns:z6.1f} ns" + ("" if key == ANY_SIGNAL else f" ({label_of(key)})") for key, value_ns in table.items()
    )
