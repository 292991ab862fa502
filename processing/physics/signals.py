"""Signals, named `SYSTEM:CODE` with the code as CGGTTS writes it, and their frequencies."""

import re
from collections.abc import Iterable
from typing import TypeVar

from processing.errors import InputError
from processing.numerics.arrays import Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0
SYSTEM_OF_LETTER = {"G": "GPS", "R": "GLO", "E": "GAL", "C": "BDS", "J": "QZS", "I": "IRN", "S": "SBS"}
LETTER_OF_SYSTEM = {name: letter for letter, name in SYSTEM_OF_LETTER.items()}
_SYSTEM_ALIASES = {"GLONASS": "GLO", "GALILEO": "GAL", "BEIDOU": "BDS", "QZSS": "QZS", "IRNSS": "IRN", "NAVIC": "IRN"}

# Carriers in MHz by the start of a code. For GLONASS, channel 0: the ratio is 9/7 on every channel.
_GPS_BANDS = {"L1": 1575.42, "L2": 1227.60, "L5": 1176.45}
_BANDS_MHZ = {
    "GPS": _GPS_BANDS,
    "QZS": _GPS_BANDS,
    "SBS": _GPS_BANDS,
    "GLO": {"L1": 1602.0, "L2": 1246.0},
    "GAL": {"E1": 1575.42, "E5a": 1176.45, "E5b": 1207.14, "E5": 1191.795, "E6": 1278.75},
    "BDS": {"B1i": 1561.098, "B1c": 1575.42, "B2i": 1207.14, "B2b": 1207.14, "B2a": 1176.45, "B3i": 1268.52},
    "IRN": {"L5": 1176.45, "S": 2492.028},
}

# The codes that can make up each system's ionosphere-free signal, the usual ones first.
_COMPONENTS = {
    "GPS": (("L1P", "L1C", "L1X"), ("L2P", "L2C", "L5C")),
    "GLO": (("L1P", "L1C"), ("L2P", "L2C")),
    "GAL": (("E1",), ("E5a", "E5b", "E5", "E6")),
    "BDS": (("B1i", "B1c"), ("B2i", "B3i", "B2a", "B2b")),
    "QZS": (("L1C", "L1X"), ("L5C", "L2C")),
    "IRN": (("S",), ("L5C",)),
}
_BEIDOU_ALIASES = {"B1": "B1i", "B2": "B2i", "B3": "B3i", "BC": "B1c", "B5": "B2a"}

Value = TypeVar("Value", float, Floats)


def systems_text(letters: str) -> str:
    return " + ".join({"G": "GPS", "E": "Galileo", "R": "GLONASS", "C": "BeiDou"}[letter] for letter in letters)


def system_named(name: str) -> str | None:
    name = _SYSTEM_ALIASES.get(name.upper(), name.upper())
    return name if name in SYSTEM_OF_LETTER.values() else None


def signal_name(system: str, code: str) -> str:
    """One spelling per signal, since writers differ in case: E5A and E5a, B1I and B1i."""
    code = code.strip().upper()
    if system == "BDS":
        code = _BEIDOU_ALIASES.get(code, code)
    return f"{system}:{code.capitalize() if code[:1] in 'EB' else code}"


def parse_signal(text: str) -> str:
    match = re.fullmatch(r"([A-Za-z]+) ?: ?([A-Za-z0-9]{1,4})", text.strip())
    system = system_named(match[1]) if match else None
    if not match or not system:
        raise InputError(f'"{text}" is not a signal.', remedy="Write SYSTEM:CODE, such as GPS:L3P, GAL:L3E or GPS:PPP.")
    return signal_name(system, match[2])


def system_of(signal: str) -> str:
    return signal.partition(":")[0]


def code_of(signal: str) -> str:
    return signal.partition(":")[2]


def is_ppp(signal: str) -> bool:
    return code_of(signal) == "PPP"


def is_ionosphere_free(signal: str) -> bool:
    return code_of(signal).startswith("L3") or is_ppp(signal)


def ionosphere_free_signal(system: str) -> str:
    return f"{system}:L3" + {"GAL": "E", "BDS": "B", "QZS": "Q"}.get(system, "P")


def frequency_mhz(signal: str) -> float:
    bands = _BANDS_MHZ[system_of(signal)]
    return next(mhz for band, mhz in bands.items() if code_of(signal).startswith(band))


def components_of(signal: str, available: Iterable[str] = ()) -> tuple[str, str] | None:
    """The two signals behind an ionosphere-free one: from those available, else the system's usual ones."""
    system, present = system_of(signal), set(available)
    if not is_ionosphere_free(signal) or system not in _COMPONENTS:
        return None
    upper, lower = ([f"{system}:{code}" for code in codes] for codes in _COMPONENTS[system])
    return next((name for name in upper if name in present), upper[0]), next(
        (name for name in lower if name in present), lower[0]
    )


def gamma(pair: tuple[str, str]) -> float:
    """g = (f1 / f2)^2, by which the ionosphere delays the second signal more than the first."""
    return (frequency_mhz(pair[0]) / frequency_mhz(pair[1])) ** 2


def ionosphere_free(first: Value, second: Value, g: float) -> Value:
    return (g * first - second) / (g - 1)


def frequency_name(signal: str) -> str:
    """As timing laboratories call the code on a frequency: P1, P2, E1, E5a."""
    code = code_of(signal)
    return {"L1": "P1", "L2": "P2", "L5": "L5"}.get(code[:2], code)
