"""The delay lines of a CGGTTS header, in the styles that receivers write."""

import re
from collections.abc import Iterator, Mapping

from processing.errors import InputError
from processing.physics.delays import ANY_SIGNAL, DELAY_KINDS, Delays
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
_LABEL = rf"(?:(?P<system>{_SYSTEM})\b)?(?:[ _:-]*(?P<code>{_CODE})\b)?"
_BRACKET_ENTRY = re.compile(
    rf"(?:[\s,;/&]|and\b)*(?P<value>{_NUMBER})\s*(?P<unit>ns\b)?\s*(?P<bracket>\(\s*)?{_LABEL}(?(bracket)(?:[^()]*\))?)",
    re.I,
)
_TABLE_ENTRY = re.compile(
    rf"\b(?P<system>{_SYSTEM})\s*:\s*(?P<whole>{_NUMBER})?|(?P<code>\w+)\s*:\s*(?P<value>{_NUMBER})", re.I
)
_AFTER_A_BARE_NUMBER = re.compile(rf"\s*($|[(#;,])|\s+({_SYSTEM}|{_CODE})\b", re.I)
_LABELLED = re.compile(rf"\b(?:{_SYSTEM})[ _-]+(?:{_CODE})\b|\b(?:{_CODE})\s*:", re.I)
CAL_ID = re.compile(r"CAL[_ ]?ID\s*[=:]?\s*([\w./-]*)", re.I)


_Entry = tuple[str, float]  # a signal, a system or ANY_SIGNAL, and its value in ns


def delay_entries(text: str) -> dict[str, float] | None:
    """The values after a delay line's `=`, or None where they cannot be read with certainty."""
    text = CAL_ID.split(text, maxsplit=1)[0]
    entries = list(_table_entries(text) if "[ns]" in text.lower() else _bracket_entries(text))
    if len(entries) < len(_LABELLED.findall(text)):
        return None  # a value that is damaged, or joined on in an unknown way
    return dict(entries) if entries and len(set(entries)) == len(dict(entries)) else None


def typed_entries(text: str) -> dict[str, float] | None:
    """As `delay_entries`, but a further number is a value that was not understood, never a remark."""
    entries, values = delay_entries(text), re.sub(r"\([^()]*\)|\b[A-Za-z]\w*", " ", CAL_ID.split(text)[0])
    return entries if entries and len(re.findall(_NUMBER, values)) == len(entries) else None


def parse_delay_lines(text: str) -> Delays:
    """Typed or pasted lines such as `CAB DLY = 155.2 ns`. Unlike a file's, each must be understood."""
    tables: dict[str, dict[str, float]] = {}
    for line in filter(str.strip, text.splitlines()):
        match = re.fullmatch(r"\s*(INT|SYS|TOT|CAB|REF)[ _]*DLY\s*=(.*)", line, re.I)
        entries = typed_entries(match[2]) if match else None
        if not match or not entries or match[1].upper() in tables or max(map(abs, entries.values())) >= 1e9:
            remedy = 'Write each once, as a header does: "INT DLY = 24.9 ns (GPS P1), 15.7 ns (GPS P2)".'
            raise InputError(f'The delays "{line.strip()}" cannot be read.', remedy=remedy)
        tables[match[1].upper()] = entries
    kind, *others = [kind for kind in DELAY_KINDS if kind in tables] or [DELAY_KINDS[0]]
    if others or ("CAB" in tables and kind != "INT") or ("REF" in tables and kind == "TOT"):
        raise InputError("Delays are INT, CAB and REF; or SYS and REF; or TOT alone.")
    cal_id = match[1] if (match := CAL_ID.search(text)) and match[1] != "NA" else ""
    return Delays(kind, tables.get(kind, {}), tables.get("CAB", {}), tables.get("REF", {}), checked_cal_id(cal_id))


def checked_cal_id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._/-]{0,40}", text):
        raise InputError(f'"{text}" is no Cal_ID.', remedy="The BIPM assigns them as znnn-YYYY, such as 1015-2021.")
    return text


def _bracket_entries(text: str) -> Iterator[_Entry]:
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


def _table_entries(text: str) -> Iterator[_Entry]:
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


def _entry(key: str, match: re.Match[str], group: str) -> _Entry:
    return key, float(match[group].replace(",", "."))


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
        f"{_number(value_ns):>6} ns" + ("" if key == ANY_SIGNAL else f" ({label_of(key)})")
        for key, value_ns in table.items()
    )


def _number(value_ns: float) -> str:
    """One decimal, as the format has it; more only where the header would else differ from what is applied."""
    return f"{value_ns:z.4f}".rstrip("0") if abs(value_ns - round(value_ns, 1)) > 1e-4 else f"{value_ns:z.1f}"
