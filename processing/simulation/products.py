"""Simulated orbits, clocks and antenna models, as an analysis centre would publish them."""

import numpy as np

from processing.formats.antex import write_antex
from processing.formats.rinex.clocks import SATELLITES, Clocks, write_clocks
from processing.formats.sp3 import Orbits, write_orbits
from processing.numerics.arrays import Floats, Integers
from processing.physics.antennas import Antenna, Pattern
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.physics.timescales import DAY_S, calendar_of
from processing.simulation.constellation import CONSTELLATIONS

CENTRE = "SIM"
ANTENNA = "SIMULATED       NONE"
ANTEX_NAME = "simulated.atx"
_MODEL = "IGS20"
_FREQUENCIES = {"G": ("G01", "G02"), "E": ("E01", "E05")}
_BLOCKS = {"G": "BLOCK IIR-M", "E": "GALILEO-2"}


def receiver_antenna() -> Antenna:
    zenith = np.radians(np.arange(0, 91, 5))
    first = Pattern(np.array([0.001, -0.001, 0.09]), -0.008 * np.sin(2 * zenith)[None] ** 2, 0, 5)
    second = Pattern(np.array([0.0, 0.001, 0.12]), -0.005 * np.sin(2 * zenith)[None] ** 2, 0, 5)
    return Antenna(ANTENNA, "", {"G01": first, "G02": second, "E01": first, "E05": second})


def satellite_antenna(name: str) -> Antenna:
    offset_m = np.array([0.2 * (name[0] == "E"), 0, 0.7 + 0.02 * int(name[1:])])
    pattern = Pattern(offset_m, 0.01 * np.cos(np.arange(18) / 3)[None], 0, 1)
    return Antenna(_BLOCKS[name[0]], name, dict.fromkeys(_FREQUENCIES[name[0]], pattern), 55000 * DAY_NS)


def antex_file() -> bytes:
    satellites = [satellite_antenna(name) for system in CONSTELLATIONS.values() for name in system.satellites]
    return write_antex([*satellites, receiver_antenna()], _MODEL, "SIMULATED DATA").encode()


def product_files(
    mjd: int, clock_interval_s: int = 300, systems: tuple[str, ...] = tuple(CONSTELLATIONS)
) -> dict[str, bytes]:
    """One day's orbits and clocks, by file name."""
    constellations = [CONSTELLATIONS[system] for system in systems]
    names = tuple(name for system in constellations for name in system.satellites)
    stem, description = f"{CENTRE}0OPSFIN_{calendar_of(mjd):%Y%j}0000_01D", f"SIMULATED DATA PCV:{_MODEL}"
    orbit_s, clock_s = (mjd * DAY_S + np.arange(0, DAY_S, step_s) for step_s in (900, clock_interval_s))

    def clocks_s(seconds: Integers) -> Floats:
        return np.hstack([system.clocks_s(seconds[:, None].astype(np.float64)) for system in constellations])

    positions_m = np.hstack([system.positions_m(orbit_s[:, None].astype(np.float64)) for system in constellations])
    orbits = Orbits("", orbit_s * SECOND_NS, names, positions_m, clocks_s(orbit_s), CENTRE, _MODEL, description)
    clocks = Clocks("", clock_s * SECOND_NS, names, clocks_s(clock_s), CENTRE, description=description)
    return {
        f"{stem}_ORB.SP3": write_orbits(orbits).encode(),
        f"{stem}_CLK.CLK": write_clocks(clocks, SATELLITES).encode(),
    }
