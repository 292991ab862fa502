"""The header of an observation file, which events in the file may change."""

import re
from dataclasses import dataclass, field, replace

from processing.formats.fixed_width import numbers_in
from processing.formats.rinex.header import Records, first

Vector = tuple[float, float, float]
SYSTEMS = "GRECJIS"
_TIME_SYSTEM_OF = {"R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}
# RINEX 2 names no tracking mode. These are the modes that its types stand for; any other type gets X.
_RINEX_2_CODES = {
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
    marker: str = ""
    receiver: str = ""
    receiver_serial: str = ""
    antenna: str = ""  # type and radome, in 20 columns
    antenna_serial: str = ""
    position_m: Vector = (0.0, 0.0, 0.0)  # approximate
    eccentricity_m: Vector = (0.0, 0.0, 0.0)  # of the antenna's reference point: east, north and up of the marker


@dataclass(frozen=True)
class ObservationHeader:
    version: float
    station: Station = Station()
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by system letter, in the order of the columns
    scales: dict[tuple[str, str], float] = field(default_factory=dict)  # by system and code; an empty code is all
    glonass_channels: dict[str, int] = field(default_factory=dict)
    time_system: str = "GPS"
    clock_offset_applied: bool = False


def updated(header: ObservationHeader, records: Records) -> ObservationHeader:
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
    if marker := first(records, "MARKER NAME").strip():
        station = replace(station, marker=marker)
    if text := first(records, "REC # / TYPE / VERS"):
        station = replace(station, receiver_serial=text[:20].strip(), receiver=text[20:40].strip())
    if text := first(records, "ANT # / TYPE"):
        station = replace(station, antenna_serial=text[:20].strip(), antenna=text[20:40].strip())
    if len(xyz := numbers_in(first(records, "APPROX POSITION XYZ").replace(",", "."))) == 3:
        station = replace(station, position_m=(xyz[0], xyz[1], xyz[2]))
    if delta := numbers_in(first(records, "ANTENNA: DELTA H/E/N").replace(",", ".")):
        up, east, north = [*delta, 0.0, 0.0][:3]
        station = replace(station, eccentricity_m=(east, north, up))
    return station


def _codes(records: Records, version: float) -> dict[str, tuple[str, ...]]:
    if version < 3:
        types = [name for text in records.get("# / TYPES OF OBSERV", []) for name in text[6:].split()]
        return {
            system: tuple(_RINEX_2_CODES.get(system, {}).get(name, f"{name}X") for name in types)
            for system in SYSTEMS * bool(types)
        }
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
    system, factor = "", 1.0
    for text in records.get("SYS / SCALE FACTOR", []):
        if text[:1].strip():
            system, factor = text[0], next(iter(numbers_in(text[1:6])), 1) or 1
        scales |= {(system, code): factor for code in text[10:].split() or [""]}
    return scales
