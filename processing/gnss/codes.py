"""Which codes and phases to use. The code sets the clock's level, so one choice holds for the whole span."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from processing.errors import InputError
from processing.physics.signals import SYSTEM_OF_LETTER
from processing.wording import listed

# Per system its two frequencies, each as RINEX band, carrier in Hz, and tracking modes for code and for phase.
# The first code of each is the one that the products' clocks refer to.
_BANDS = {
    "G": (("1", 1575.42e6, "WPYC", "CWPY"), ("2", 1227.60e6, "WPYDLXSC", "WPYDLXSC")),
    "E": (("1", 1575.42e6, "CXB", "CXB"), ("5", 1176.45e6, "QXI", "QXI")),
    "R": (("1", 1602e6, "PC", "CP"), ("2", 1246e6, "PC", "PC")),
    "C": (("2", 1561.098e6, "IXQ", "IXQ"), ("6", 1268.52e6, "IXQ", "IXQ")),
}
_BEIDOU_2_BAND = ("7", 1207.14e6, "IXQ", "IXQ")  # for receivers without B3I
GLONASS_STEP = 0.5625 / 1602  # of the carrier, per channel
_ENOUGH = 0.6  # a preferred code is taken if it has this share of the best one's data


@dataclass(frozen=True)
class Codes:
    """One system's choice. Each pair is for the first and the second frequency."""

    system: str
    codes: tuple[str, str]
    phases: tuple[str, str]
    carriers_hz: tuple[float, float]

    @property
    def factors(self) -> tuple[float, float]:
        """Of the ionosphere-free combination."""
        g = (self.carriers_hz[0] / self.carriers_hz[1]) ** 2
        return g / (g - 1), -1 / (g - 1)

    @property
    def frequencies(self) -> tuple[str, ...]:
        """As ANTEX names them."""
        return tuple(f"{self.system}0{code[1]}" for code in self.codes)

    @property
    def reference_codes(self) -> tuple[str, ...]:
        return tuple(f"C{band}{modes[0]}" for band, _, modes, _ in _BANDS[self.system])


def candidates(system: str) -> list[str]:
    bands = _BANDS[system] + (_BEIDOU_2_BAND,) * (system == "C")
    return [
        f"{kind}{band}{mode}"
        for band, _, *modes in bands
        for kind, own in zip("CL", modes, strict=True)
        for mode in own
    ]


def choose_codes(system: str, counts: Mapping[str, int], required: Sequence[str] = ()) -> Codes:
    """`counts` says how many values each code has. `required` codes are taken wherever they have any."""
    bands = _BANDS[system]
    if system == "C" and not any(count for code, count in counts.items() if code[1] == "6"):
        bands = (bands[0], _BEIDOU_2_BAND)
    chosen = []
    for band, _, *modes in bands:
        for kind, own in zip("CL", modes, strict=True):
            found = {code: counts[code] for mode in own if counts.get(code := f"{kind}{band}{mode}")}
            if not found:
                raise _lacking(system, counts, kind, band)
            enough = [code for code, count in found.items() if count >= _ENOUGH * max(found.values())]
            chosen.append(next((code for code in required if code in found), enough[0]))
    return Codes(system, (chosen[0], chosen[2]), (chosen[1], chosen[3]), (bands[0][1], bands[1][1]))


def _lacking(system: str, counts: Mapping[str, int], kind: str, band: str) -> InputError:
    name, present = SYSTEM_OF_LETTER[system], [code for code, count in counts.items() if count]
    if not present:
        return InputError(f"The files have no usable {name} observations.", remedy="Choose other systems.")
    bands = " and ".join(band for band, *_ in _BANDS[system])
    single = "are single-frequency: they " * (len({code[1] for code in present}) == 1)
    cause = (
        f"The {name} data {single}have no {'code' if kind == 'C' else 'phase'} on band {band}, only {listed(present)}."
    )
    return InputError(cause, remedy=f"PPP needs code and phase on two frequencies, in RINEX bands {bands}.")
