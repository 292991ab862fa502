"""Which RINEX observations stand for a signal as CGGTTS and the register name it."""

from collections.abc import Mapping

from processing.physics.signals import SYSTEM_OF_LETTER

SYSTEMS = "GERC"
# The RINEX band, and its tracking modes with the best first.
_MODES = {
    "G": {"L1C": "1C", "L1P": "1WPY", "L1X": "1LXS", "L2P": "2WPYD", "L2C": "2LXSC", "L5C": "5QXI"},
    "E": {"E1": "1CXB", "E5a": "5QXI", "E5b": "7QXI", "E5": "8QXI", "E6": "6CXB"},
    "R": {"L1C": "1C", "L1P": "1P", "L2P": "2P", "L2C": "2C"},
    "C": {"B1i": "2IXQ", "B2i": "7IXQ", "B3i": "6IXQ", "B1c": "1PXD", "B2a": "5PXD", "B2b": "7DZP"},
}
ENOUGH = 0.6  # a preferred choice is taken if it has this share of the best one's data


def observation_types(system: str, kind: str = "C") -> dict[str, list[str]]:
    """Returns the RINEX names that can stand for each signal, the best first. `kind` is C for code or L for phase."""
    return {
        f"{SYSTEM_OF_LETTER[system]}:{code}": [f"{kind}{text[0]}{mode}" for mode in text[1:]]
        for code, text in _MODES[system].items()
    }


def wanted_types(systems: str, kinds: str) -> dict[str, list[str]]:
    """Returns for each system all RINEX names of these kinds, which are what the reader must keep."""
    return {
        system: [name for kind in kinds for names in observation_types(system, kind).values() for name in names]
        for system in systems
    }


def types_in_use(system: str, counts: Mapping[str, int], kind: str = "C") -> dict[str, str]:
    """Returns one RINEX name for each signal that has data. Modes differ in delay, so one holds for the whole span."""
    chosen = {}
    for signal, names in observation_types(system, kind).items():
        most = max(counts.get(name, 0) for name in names)
        if most:
            chosen[signal] = next(name for name in names if counts.get(name, 0) >= ENOUGH * most)
    return chosen
