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
    """What a file's header says of the receiver that wrote it."""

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
    """Returns the sum of the text's bytes, modulo 256."""
    return sum(text.encode()) % 256


def header_checksum(lines: Sequence[str]) -> int:
    """Returns the checksum of the lines before the CKSUM line, without line ends, and of `CKSUM = ` itself."""
    return checksum("".join(lines) + _CHECKSUM_KEY)


def parse_header(lines: Sequence[str], file: str) -> tuple[Header, list[str]]:
    """Returns the header, and warnings on what is odd about it."""
    values = _values_by_key(lines)
    version = _version(lines)
    delays, delay_warnings = _parse_delays(lines)
    header = Header(
        file=file,
        version=version,
        receiver=values.get("RCVR", ""),
        lab=values.get("LAB", ""),
        position_m=_position_m(values),
        frame=values.get("FRAME", ""),
        reference=values.get("REF", ""),
        comments=values.get("COMMENTS", ""),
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


def _values_by_key(lines: Sequence[str]) -> dict[str, str]:
    """Returns what follows each key. The values of a repeated key are joined."""
    values: dict[str, list[str]] = {}
    for line in lines:
        key, equals, value = line.partition("=")
        if equals:
            key = " ".join(key.upper().split())
            values.setdefault(_KEY_ALIASES.get(key, key), []).append(value.strip())
    return {key: " ".join(texts) for key, texts in values.items()}


def _version(lines: Sequence[str]) -> str:
    for line in lines:
        match = VERSION_LINE.search(line)
        if match:
            return match[1].upper().zfill(2)
    return ""


def _position_m(values: dict[str, str]) -> tuple[float, float, float] | None:
    coordinates_m = []
    for axis in "XYZ":
        match = _COORDINATE.match(values.get(axis, ""))
        if not match:
            return None
        coordinates_m.append(float(match[0].replace(" ", "").replace(",", ".")))
    x_m, y_m, z_m = coordinates_m
    return x_m, y_m, z_m


def _parse_delays(lines: Sequence[str]) -> tuple[Delays, list[str]]:
    """Returns the delays that can be read, and a warning for each delay line that cannot."""
    tables: dict[str, dict[str, float]] = {}
    warnings = []
    name = None
    for line in lines:
        match = DELAY_LINE.match(line)
        if match:
            name = match[1].upper()
            text = line[match.end() :]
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
            [value_ns] = tables[name].values()
            tables[name] = {ANY_SIGNAL: value_ns}
    kind = next((kind for kind in DELAY_KINDS if tables.get(kind)), DELAY_KINDS[0])
    delays = Delays(
        kind=kind,
        stated_ns=tables.get(kind, {}),
        cab_ns=tables.get("CAB", {}),
        ref_ns=tables.get("REF", {}),
        cal_id=_cal_id(lines),
    )
    return delays, warnings


def _cal_id(lines: Sequence[str]) -> str:
    """Returns the first Cal_ID that is not a placeholder, from any line."""
    for line in lines:
        match = CAL_ID.search(line)
        cal_id = match[1].rstrip(".") if match else ""
        if cal_id.upper() not in ("", "NA", "N/A", "UNKNOWN", "NONE"):
            return cal_id
    return ""


def _checksum_warnings(lines: Sequence[str]) -> list[str]:
    """Returns a warning if the checksum is missing or wrong, and names the writer's habit if it is a known one."""
    end = next((number for number, line in enumerate(lines) if line.lstrip().upper().startswith("CKSUM")), None)
    match = re.search(r"=\s*([0-9A-Fa-f]{1,2})\b", lines[end]) if end is not None else None
    if not match:
        return ["The header has no checksum."]
    summed = [line for line in lines[:end] if line.strip()]
    written = int(match[1], 16)
    right = header_checksum(summed)
    if written in (right, header_checksum([line.rstrip() for line in summed])):
        return []
    habits = {
        (right - ord(" ")) % 256: "it is 0x20 low, as PolaRx5TR receivers write it",
        header_checksum([line[:50] for line in summed]): "it covers 50 characters a line, as R2CGGTTS writes it",
        (right + ord("\n") * len(summed)) % 256: "it counts the line feeds",
    }
    reason = habits.get(written, "the header may have been edited, so check that its delays are those in use")
    return [f"The header checksum is {written:02X} and should be {right:02X}: {reason}."]
