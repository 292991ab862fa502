"""The delay lines of a CGGTTS header, in the styles that receivers write."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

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
_TYPED_LINE = re.compile(r"\s*(INT|SYS|TOT|CAB|REF)[ _]*DLY\s*=(.*)", re.I)
_SYSTEM_OF_BAND_LETTER = {"E": "GAL", "B": "BDS"}
_SECOND_NS = 1e9

_Entry = tuple[str, float]  # a signal, a system or ANY_SIGNAL, and its value in ns


def delay_entries(text: str) -> dict[str, float] | None:
    """Returns the values in ns after a delay line's `=`, or None where they cannot be read with certainty."""
    return dict(_certain_entries(text)) or None


@lru_cache(maxsize=64)  # a receiver's daily files repeat their delay lines
def _certain_entries(text: str) -> tuple[_Entry, ...]:
    text = CAL_ID.split(text, maxsplit=1)[0]
    entries = tuple(_table_entries(text) if "[ns]" in text.lower() else _bracket_entries(text))
    if len(entries) < len(_LABELLED.findall(text)):
        return ()  # a value is damaged, or joined on in an unknown way
    if len(set(entries)) != len(dict(entries)):
        return ()  # one signal has two different values
    return entries


def typed_entries(text: str) -> dict[str, float] | None:
    """Returns what `delay_entries` does, but takes any further number as a value that was not understood."""
    entries = delay_entries(text)
    without_labels = re.sub(r"\([^()]*\)|\b[A-Za-z]\w*", " ", CAL_ID.split(text)[0])
    if not entries or len(re.findall(_NUMBER, without_labels)) != len(entries):
        return None
    return entries


def parse_delay_lines(text: str) -> Delays:
    """Returns the delays in typed lines such as `CAB DLY = 155.2 ns`. Unlike in a file, each must be understood."""
    tables = _typed_tables(text)
    kinds = [kind for kind in DELAY_KINDS if kind in tables]
    kind = kinds[0] if kinds else DELAY_KINDS[0]
    if len(kinds) > 1 or ("CAB" in tables and kind != "INT") or ("REF" in tables and kind == "TOT"):
        raise InputError("Delays are INT, CAB and REF; or SYS and REF; or TOT alone.")
    match = CAL_ID.search(text)
    cal_id = match[1] if match and match[1] != "NA" else ""
    return Delays(
        kind=kind,
        stated_ns=tables.get(kind, {}),
        cab_ns=tables.get("CAB", {}),
        ref_ns=tables.get("REF", {}),
        cal_id=checked_cal_id(cal_id),
    )


def _typed_tables(text: str) -> dict[str, dict[str, float]]:
    """Returns the values of each typed line by the line's name, such as CAB."""
    tables: dict[str, dict[str, float]] = {}
    for line in text.splitlines():
        if not line.strip():
            continue
        match = _TYPED_LINE.fullmatch(line)
        if not match or match[1].upper() in tables:
            raise _unreadable(line)
        entries = typed_entries(match[2])
        if not entries or max(map(abs, entries.values())) >= _SECOND_NS:
            raise _unreadable(line)
        tables[match[1].upper()] = entries
    return tables


def _unreadable(line: str) -> InputError:
    remedy = 'Write each once, as a header does: "INT DLY = 24.9 ns (GPS P1), 15.7 ns (GPS P2)".'
    return InputError(f'The delays "{line.strip()}" cannot be read.', remedy=remedy)


def checked_cal_id(text: str) -> str:
    """Returns the text if it can stand in a header as a Cal_ID, and raises otherwise."""
    if not re.fullmatch(r"[A-Za-z0-9._/-]{0,40}", text):
        raise InputError(f'"{text}" is no Cal_ID.', remedy="The BIPM assigns them as znnn-YYYY, such as 1015-2021.")
    return text


def _bracket_entries(text: str) -> Iterator[_Entry]:
    """Yields the values of a line in the style `32.9 ns (GPS C1), 25.8 ns (GPS P2)`."""
    position = 0
    system = None
    while match := _BRACKET_ENTRY.match(text, position):
        labelled = match["system"] or match["code"]
        if position and not labelled:
            return  # a remark that starts with a number
        if not match["unit"] and not _AFTER_A_BARE_NUMBER.match(text, match.end("value")):
            return  # another unit, or a damaged number
        position = match.end()
        if match["system"]:
            system = system_named(match["system"])
        key = system or ANY_SIGNAL
        if match["code"]:
            label = match["code"].upper()
            code = (_CODE_OF_LABEL | _MODERN_LABEL).get(label, label)
            key = signal_name(system or _SYSTEM_OF_BAND_LETTER.get(label[0], "GPS"), code)
        yield _entry(key, match, "value")


def _table_entries(text: str) -> Iterator[_Entry]:
    """Yields the values of a line in the style `[ns] GPS: L1C:-5.70 L2P:-7.10`."""
    system = None
    for match in _TABLE_ENTRY.finditer(text):
        if match["system"]:
            system = system_named(match["system"])
            if system and match["whole"]:
                yield _entry(system, match, "whole")
        elif system:
            code = _CODE_OF_LABEL.get(match["code"].upper(), match["code"])
            yield _entry(signal_name(system, code), match, "value")
    if system is None:
        alone = re.search(rf"\]\s*(?P<value>{_NUMBER})|^\s*(?P<before>{_NUMBER})", text)
        if alone:
            yield _entry(ANY_SIGNAL, alone, "value" if alone["value"] else "before")


def _entry(key: str, match: re.Match[str], group: str) -> _Entry:
    return key, float(match[group].replace(",", "."))


def delay_lines(delays: Delays) -> list[str]:
    """Returns the header lines for these delays, in the bracket style of version 2E."""
    lines = [f"{delays.kind} DLY = {_values_text(delays.stated_ns)}     CAL_ID = {delays.cal_id or 'NA'}"]
    for name, table in (("CAB", delays.cab_ns), ("REF", delays.ref_ns)):
        if table:
            lines.append(f"{name} DLY = {_values_text(table)}")
    return lines


def label_of(key: str) -> str:
    """Returns a signal's name as a delay line writes it: `GPS P1` for `GPS:L1P`."""
    code = code_of(key)
    if not is_ionosphere_free(key):
        code = _LABEL_OF_CODE.get(code, code)
    return f"{system_of(key)} {code}".strip()


def _values_text(table: Mapping[str, float]) -> str:
    texts = []
    for key, value_ns in table.items():
        text = f"{_number_text(value_ns):>6} ns"
        if key != ANY_SIGNAL:
            text += f" ({label_of(key)})"
        texts.append(text)
    return ", ".join(texts)


def _number_text(value_ns: float) -> str:
    """Writes one decimal, as the format does, or more where the header would else differ from what is applied."""
    if abs(value_ns - round(value_ns, 1)) > 1e-4:
        return f"{value_ns:z.4f}".rstrip("0")
    return f"{value_ns:z.1f}"
