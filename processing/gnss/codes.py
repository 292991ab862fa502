"""Chooses the codes and phases to use. The code sets the clock's level, so one choice holds for the whole span.

ionosphere-free = (g first - second) / (g - 1), with g = (f1 / f2)^2 for the carriers f1 and f2
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from processing.errors import InputError
from processing.physics.signals import SYSTEM_OF_LETTER
from processing.wording import listed


class _Band(NamedTuple):
    """Describes one frequency. Its tracking modes are RINEX letters, with the preferred one first."""

    number: str  # as RINEX has it
    carrier_hz: float
    code_modes: str  # the products' clocks refer to the first
    phase_modes: str

    def names(self, kind: str) -> list[str]:
        """Returns the RINEX names of its codes (`kind` C) or phases (L)."""
        modes = self.code_modes if kind == "C" else self.phase_modes
        return [f"{kind}{self.number}{mode}" for mode in modes]


_BANDS = {
    "G": (_Band("1", 1575.42e6, "WPYC", "CWPY"), _Band("2", 1227.60e6, "WPYDLXSC", "WPYDLXSC")),
    "E": (_Band("1", 1575.42e6, "CXB", "CXB"), _Band("5", 1176.45e6, "QXI", "QXI")),
    "R": (_Band("1", 1602e6, "PC", "CP"), _Band("2", 1246e6, "PC", "PC")),
    "C": (_Band("2", 1561.098e6, "IXQ", "IXQ"), _Band("6", 1268.52e6, "IXQ", "IXQ")),
}
_BEIDOU_2_BAND = _Band("7", 1207.14e6, "IXQ", "IXQ")  # for receivers without B3I
GLONASS_STEP = 0.5625 / 1602  # of the carrier, per channel
_ENOUGH = 0.6  # a preferred code is taken if it has this share of the best one's data


@dataclass(frozen=True)
class Codes:
    """Holds one system's choice. Each pair is for the first and the second frequency."""

    system: str
    codes: tuple[str, str]
    phases: tuple[str, str]
    carriers_hz: tuple[float, float]

    @property
    def factors(self) -> tuple[float, float]:
        """Returns the two factors of the ionosphere-free combination."""
        g = (self.carriers_hz[0] / self.carriers_hz[1]) ** 2
        return g / (g - 1), -1 / (g - 1)

    @property
    def frequencies(self) -> tuple[str, ...]:
        """Returns the two frequencies as ANTEX names them."""
        return tuple(f"{self.system}0{code[1]}" for code in self.codes)

    @property
    def reference_codes(self) -> tuple[str, ...]:
        """Returns the two codes that the products' clocks refer to."""
        return tuple(band.names("C")[0] for band in _BANDS[self.system])


def candidates(system: str) -> list[str]:
    """Returns the RINEX names of all codes and phases that could be chosen for this system."""
    bands = list(_BANDS[system])
    if system == "C":
        bands.append(_BEIDOU_2_BAND)
    return [name for band in bands for name in band.names("C") + band.names("L")]


def choose_codes(system: str, counts: Mapping[str, int], required: Sequence[str] = ()) -> Codes:
    """Returns the system's two codes and two phases.

    `counts` says how many values each has. `required` codes are taken wherever they have any.
    """
    first, second = _BANDS[system]
    if system == "C" and not any(count for code, count in counts.items() if code[1] == "6"):
        second = _BEIDOU_2_BAND
    first_code, first_phase = (_chosen(system, first, kind, counts, required) for kind in "CL")
    second_code, second_phase = (_chosen(system, second, kind, counts, required) for kind in "CL")
    return Codes(
        system=system,
        codes=(first_code, second_code),
        phases=(first_phase, second_phase),
        carriers_hz=(first.carrier_hz, second.carrier_hz),
    )


def _chosen(system: str, band: _Band, kind: str, counts: Mapping[str, int], required: Sequence[str]) -> str:
    present = [name for name in band.names(kind) if counts.get(name)]
    if not present:
        raise _lacking(system, counts, kind, band.number)
    for name in required:
        if name in present:
            return name
    most = max(counts[name] for name in present)
    return next(name for name in present if counts[name] >= _ENOUGH * most)


def _lacking(system: str, counts: Mapping[str, int], kind: str, band: str) -> InputError:
    name = SYSTEM_OF_LETTER[system]
    present = [code for code, count in counts.items() if count]
    if not present:
        return InputError(f"The files have no usable {name} observations.", remedy="Choose other systems.")
    bands = " and ".join(needed.number for needed in _BANDS[system])
    observable = "code" if kind == "C" else "phase"
    lack = f"have no {observable} on band {band}, only {listed(present)}"
    if len({code[1] for code in present}) == 1:
        cause = f"The {name} data are single-frequency: they {lack}."
    else:
        cause = f"The {name} data {lack}."
    return InputError(cause, remedy=f"PPP needs code and phase on two frequencies, in RINEX bands {bands}.")
