"""Signals, named `SYSTEM:CODE` with the code as CGGTTS writes it, and their frequencies.

The ionosphere delays a signal in proportion to 1 / f^2. So this combination of two signals is free of it:

    P3 = (g P1 - P2) / (g - 1),    g = (f1 / f2)^2
"""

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
    """Returns the names of the systems with these letters, such as `GPS + Galileo` for `GE`."""
    return " + ".join({"G": "GPS", "E": "Galileo", "R": "GLONASS", "C": "BeiDou"}[letter] for letter in letters)


def system_named(name: str) -> str | None:
    """Returns the three-letter name of a system in any usual spelling, or None if it is not known."""
    name = _SYSTEM_ALIASES.get(name.upper(), name.upper())
    return name if name in SYSTEM_OF_LETTER.values() else None


def signal_name(system: str, code: str) -> str:
    """Returns the one spelling of a signal, since writers differ in case: E5A and E5a, B1I and B1i."""
    code = code.strip().upper()
    if system == "BDS":
        code = _BEIDOU_ALIASES.get(code, code)
    if code[:1] in "EB":
        code = code.capitalize()
    return f"{system}:{code}"


def parse_signal(text: str) -> str:
    """Returns the name of the signal that a user has typed, or refuses the text."""
    match = re.fullmatch(r"([A-Za-z]+) ?: ?([A-Za-z0-9]{1,4})", text.strip())
    system = system_named(match[1]) if match else None
    if not match or not system:
        raise InputError(f'"{text}" is not a signal.', remedy="Write SYSTEM:CODE, such as GPS:L3P, GAL:L3E or GPS:PPP.")
    return signal_name(system, match[2])


def system_of(signal: str) -> str:
    """Returns the signal's system, such as `GPS`."""
    return signal.partition(":")[0]


def code_of(signal: str) -> str:
    """Returns the signal's code, such as `L3P`."""
    return signal.partition(":")[2]


def is_ppp(signal: str) -> bool:
    """Says whether the signal stands for a PPP solution."""
    return code_of(signal) == "PPP"


def is_ionosphere_free(signal: str) -> bool:
    """Says whether the signal is an ionosphere-free combination, as a PPP solution is too."""
    return code_of(signal).startswith("L3") or is_ppp(signal)


def ionosphere_free_signal(system: str) -> str:
    """Returns the name of the system's ionosphere-free code signal, such as `GAL:L3E`."""
    return f"{system}:L3" + {"GAL": "E", "BDS": "B", "QZS": "Q"}.get(system, "P")


def frequency_mhz(signal: str) -> float:
    """Returns the carrier frequency of a single signal, in MHz."""
    bands = _BANDS_MHZ[system_of(signal)]
    return next(mhz for band, mhz in bands.items() if code_of(signal).startswith(band))


def components_of(signal: str, available: Iterable[str] = ()) -> tuple[str, str] | None:
    """Returns the two signals behind an ionosphere-free one: from those available, else the system's usual ones."""
    system = system_of(signal)
    if not is_ionosphere_free(signal) or system not in _COMPONENTS:
        return None
    present = set(available)
    upper_codes, lower_codes = _COMPONENTS[system]
    return _first_present(system, upper_codes, present), _first_present(system, lower_codes, present)


def _first_present(system: str, codes: Iterable[str], present: set[str]) -> str:
    """Returns the first of these codes' signals that is present, or the very first if none is."""
    signals = [f"{system}:{code}" for code in codes]
    return next((signal for signal in signals if signal in present), signals[0])


def gamma(pair: tuple[str, str]) -> float:
    """Returns g = (f1 / f2)^2, by which the ionosphere delays the second signal more than the first."""
    return (frequency_mhz(pair[0]) / frequency_mhz(pair[1])) ** 2


def ionosphere_free(first: Value, second: Value, g: float) -> Value:
    """Returns the ionosphere-free combination of two signals' values, in their own unit."""
    return (g * first - second) / (g - 1)


def frequency_name(signal: str) -> str:
    """Returns what timing laboratories call the code on this frequency: P1, P2, E1, E5a."""
    code = code_of(signal)
    return {"L1": "P1", "L2": "P2", "L5": "L5"}.get(code[:2], code)
