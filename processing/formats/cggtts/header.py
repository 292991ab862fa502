"""The `KEY = value` lines at the top of a CGGTTS file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from processing.formats.cggtts.delay_lines import CAL_ID, delay_entries
from processing.physics.delays import ANY_SIGNAL, DELAY_KINDS, Delays

VERSION_LINE = re.compile(r"C?GGTTS\b.*?VERSION\s*=?\s*(\w+)", re.I)
DELAY_LINE = re.compile(r"\s*(INT|SYS|TOT|CAB|REF)[ _]*DLY\s*=", re.I)
CARRIED_ON = re.compile(r"[\s,]*[-+]?[\d.]+\s*ns")  # a delay line without its key
_KEY_ALIASES = {"RECV": "RCVR", "COMMENT": "COMMENTS"}
_COORDINATE = re.compile(r"[-+]?\s*\d+(?:[.,]\d*)?")
_CHECKSUM_KEY = "CKSUM = "


@dataclass(frozen=True)
class Header:
    file: str
    version: str
    receiver: str
    lab: str
    position_m: tuple[float, float, float] | None  # of the antenna's phase centre
    frame: str
    reference: str
    comments: str
    delays: Delays
    delays_readable: bool = True


def checksum(text: str) -> int:
    return sum(text.encode()) % 256


def header_checksum(lines: Sequence[str]) -> int:
    """Of the lines before the CKSUM line, without line ends, and of `CKSUM = `."""
    return checksum("".join(lines) + _CHECKSUM_KEY)


def parse_header(lines: Sequence[str], file: str) -> tuple[Header, list[str]]:
    """The header, and what is odd about it."""
    values: dict[str, list[str]] = {}
    for line in lines:
        key, equals, value = line.partition("=")
        if equals:
            key = " ".join(key.upper().split())
            values.setdefault(_KEY_ALIASES.get(key, key), []).append(value.strip())

    def text(key: str) -> str:
        return " ".join(values.get(key, []))

    version = next((match[1].upper().zfill(2) for line in lines if (match := VERSION_LINE.search(line))), "")
    coordinates = [_COORDINATE.match(text(axis)) for axis in "XYZ"]
    numbers = [float(match[0].replace(" ", "").replace(",", ".")) for match in coordinates if match]
    delays, delay_warnings = _parse_delays(lines)
    header = Header(
        file=file,
        version=version,
        receiver=text("RCVR"),
        lab=text("LAB"),
        position_m=(numbers[0], numbers[1], numbers[2]) if len(numbers) == 3 else None,
        frame=text("FRAME"),
        reference=text("REF"),
        comments=text("COMMENTS"),
        delays=delays,
        delays_readable=not delay_warnings,
    )
    warnings = delay_warnings + _checksum_warnings(lines)
    if version not in ("01", "02", "2E"):
        stated = f"states the unknown version {version}" if version else "has no version line"
        warnings.append(f"The header {stated}: the layout is taken from the column names.")
    if not delays.stated_ns and not delay_warnings:
        warnings.append("The header has no INT, SYS or TOT DLY line.")
    if header.position_m is None:
        warnings.append("The header has no readable X, Y and Z.")
    return header, warnings


def _parse_delays(lines: Sequence[str]) -> tuple[Delays, list[str]]:
    tables: dict[str, dict[str, float]] = {}
    warnings = []
    name = None
    for line in lines:
        if match := DELAY_LINE.match(line):
            name, text = match[1].upper(), line[match.end() :]
        elif name and CARRIED_ON.match(line):
            text = line
        else:
            name = None
            continue
        entries = delay_entries(text)
        table = tables.setdefault(name, {})
        if entries is None or any(table.get(key, value_ns) != value_ns for key, value_ns in entries.items()):
            warnings.append(f'The delay line "{line.strip()}" cannot be read.')
        else:
            table.update(entries)
    for name in ("CAB", "REF"):
        if len(tables.get(name, {})) == 1:  # what follows a lone value is a remark, even if it looks like a label
            tables[name] = {ANY_SIGNAL: tables[name].popitem()[1]}
    kind = next((kind for kind in DELAY_KINDS if tables.get(kind)), DELAY_KINDS[0])
    cal_ids = (match[1].rstrip(".") for line in lines if (match := CAL_ID.search(line)))
    cal_id = next((name for name in cal_ids if name.upper() not in ("", "NA", "N/A", "UNKNOWN", "NONE")), "")
    return Delays(kind, tables.get(kind, {}), tables.get("CAB", {}), tables.get("REF", {}), cal_id), warnings


def _checksum_warnings(lines: Sequence[str]) -> list[str]:
    end = next((number for number, line in enumerate(lines) if line.lstrip().upper().startswith("CKSUM")), None)
    match = re.search(r"=\s*([0-9A-Fa-f]{1,2})\b", lines[end]) if end is not None else None
    if not match:
        return ["The header has no checksum."]
    summed = [line for line in lines[:end] if line.strip()]
    written, right = int(match[1], 16), header_checksum(summed)
    if written in (right, header_checksum([line.rstrip() for line in summed])):
        return []
    habits = {
        (right - ord(" ")) % 256: "it is 0x20 low, as PolaRx5TR receivers write it",
        header_checksum([line[:50] for line in summed]): "it covers 50 characters a line, as R2CGGTTS writes it",
        (right + ord("\n") * len(summed)) % 256: "it counts the line feeds",
    }
    reason = habits.get(written, "the header may have been edited, so check that its delays are those in use")
    return [f"The header checksum is {written:02X} and should be {right:02X}: {reason}."]
