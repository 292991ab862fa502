"""The header of an observation file, which events in the file may change."""

import re
from dataclasses import dataclass, field, replace

from processing.formats.fixed_width import numbers_in
from processing.formats.rinex.header import Records, first

Vector = tuple[float, float, float]
SYSTEMS = "GRECJIS"
_TIME_SYSTEM_OF = {"R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}
# RINEX 2 names no tracking mode. These are the modes that its types stand for; any other type gets X.
RINEX_2_CODES = {
    "G": {
        "C1": "C1C",
        "P1": "C1W",
        "P2": "C2W",
        "L1": "L1C",
        "L2": "L2W",
        "S1": "S1C",
        "S2": "S2W",
        "D1": "D1C",
        "D2": "D2W",
    },
    "R": {"C1": "C1C", "P1": "C1P", "C2": "C2C", "P2": "C2P", "L1": "L1C", "L2": "L2P", "S1": "S1C", "S2": "S2P"},
}


@dataclass(frozen=True)
class Station:
    """What a header says of the marker, the receiver and the antenna."""

    marker: str = ""
    receiver: str = ""
    receiver_serial: str = ""
    antenna: str = ""  # type and radome, in 20 columns
    antenna_serial: str = ""
    position_m: Vector = (0.0, 0.0, 0.0)  # approximate
    eccentricity_m: Vector = (0.0, 0.0, 0.0)  # of the antenna's reference point: east, north and up of the marker


@dataclass(frozen=True)
class ObservationHeader:
    """The parts of a header that are needed to read and to use the observations."""

    version: float
    station: Station = Station()
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by system letter, in the order of the columns
    scales: dict[tuple[str, str], float] = field(default_factory=dict)  # by system and code; an empty code is all
    glonass_channels: dict[str, int] = field(default_factory=dict)
    time_system: str = "GPS"
    clock_offset_applied: bool = False


def updated(header: ObservationHeader, records: Records) -> ObservationHeader:
    """Returns the header with what these records say in place of its earlier values."""
    letter = first(records, "RINEX VERSION / TYPE")[40:41]
    time_system = first(records, "TIME OF FIRST OBS")[43:].strip() or _TIME_SYSTEM_OF.get(letter, header.time_system)
    channels = re.findall(r"R([ \d]\d) +(-?\d+)", " ".join(records.get("GLONASS SLOT / FRQ #", [])), re.ASCII)
    return replace(
        header,
        station=_station(header.station, records),
        codes=header.codes | _codes(records, header.version),
        scales=header.scales | _scales(records),
        glonass_channels=header.glonass_channels | {f"R{int(slot):02d}": int(channel) for slot, channel in channels},
        time_system=time_system,
        clock_offset_applied=header.clock_offset_applied or first(records, "RCV CLOCK OFFS APPL").strip() == "1",
    )


def _station(station: Station, records: Records) -> Station:
    marker = first(records, "MARKER NAME").strip()
    if marker:
        station = replace(station, marker=marker)
    receiver = first(records, "REC # / TYPE / VERS")
    if receiver:
        station = replace(station, receiver_serial=receiver[:20].strip(), receiver=receiver[20:40].strip())
    antenna = first(records, "ANT # / TYPE")
    if antenna:
        station = replace(station, antenna_serial=antenna[:20].strip(), antenna=antenna[20:40].strip())
    xyz_m = numbers_in(first(records, "APPROX POSITION XYZ").replace(",", "."))
    if len(xyz_m) == 3:
        station = replace(station, position_m=(xyz_m[0], xyz_m[1], xyz_m[2]))
    delta_m = numbers_in(first(records, "ANTENNA: DELTA H/E/N").replace(",", "."))
    if delta_m:
        up, east, north = [*delta_m, 0.0, 0.0][:3]
        station = replace(station, eccentricity_m=(east, north, up))
    return station


def _codes_of_version_2(records: Records) -> dict[str, tuple[str, ...]]:
    """Returns the RINEX 3 codes that the one list of types stands for, in each system."""
    types = [name for text in records.get("# / TYPES OF OBSERV", []) for name in text[6:].split()]
    if not types:
        return {}
    return {system: tuple(RINEX_2_CODES.get(system, {}).get(name, f"{name}X") for name in types) for system in SYSTEMS}


def _codes(records: Records, version: float) -> dict[str, tuple[str, ...]]:
    if version < 3:
        return _codes_of_version_2(records)
    codes: dict[str, list[str]] = {}
    system = ""
    for text in records.get("SYS / # / OBS TYPES", []):
        system = text[:1].strip() or system
        codes.setdefault(system, []).extend(text[6:].split())
    # Version 3.02 put BeiDou's B1I in band 1, where later ones have B1C.
    misplaced = ("1I", "1Q", "1X") if version < 3.03 else ("1I", "1Q")
    codes["C"] = [f"{code[0]}2{code[2:]}" if code[1:] in misplaced else code for code in codes.get("C", [])]
    return {system: tuple(names) for system, names in codes.items() if names}


def _scales(records: Records) -> dict[tuple[str, str], float]:
    scales: dict[tuple[str, str], float] = {}
    system = ""
    factor = 1.0
    for text in records.get("SYS / SCALE FACTOR", []):
        if text[:1].strip():  # else the line continues the one before
            system = text[0]
            numbers = numbers_in(text[1:6])
            factor = numbers[0] if numbers and numbers[0] != 0 else 1
        for code in text[10:].split() or [""]:
            scales[system, code] = factor
    return scales
