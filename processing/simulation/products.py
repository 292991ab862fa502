"""Simulated orbits, clocks and antenna models, as an analysis centre would publish them."""

import numpy as np

from processing.formats.antex import write_antex
from processing.formats.rinex.clocks import SATELLITES, Clocks, write_clocks
from processing.formats.sp3 import Orbits, write_orbits
from processing.numerics.arrays import Floats, Integers
from processing.physics.antennas import Antenna, Pattern
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.physics.timescales import DAY_S, calendar_of
from processing.simulation.constellation import CONSTELLATIONS, Constellation

CENTRE = "SIM"
ANTENNA = "SIMULATED       NONE"
ANTEX_NAME = "simulated.atx"
_MODEL = "IGS20"
_FREQUENCIES = {"G": ("G01", "G02"), "E": ("E01", "E05")}
_BLOCKS = {"G": "BLOCK IIR-M", "E": "GALILEO-2"}


def receiver_antenna() -> Antenna:
    """Returns the antenna model that every simulated receiver has."""
    zenith = np.radians(np.arange(0, 91, 5))
    first = Pattern(np.array([0.001, -0.001, 0.09]), -0.008 * np.sin(2 * zenith)[None] ** 2, first_deg=0, step_deg=5)
    second = Pattern(np.array([0.0, 0.001, 0.12]), -0.005 * np.sin(2 * zenith)[None] ** 2, first_deg=0, step_deg=5)
    return Antenna(ANTENNA, "", {"G01": first, "G02": second, "E01": first, "E05": second})


def satellite_antenna(name: str) -> Antenna:
    """Returns the antenna model of this simulated satellite."""
    x_m = 0.2 if name[0] == "E" else 0.0
    offset_m = np.array([x_m, 0, 0.7 + 0.02 * int(name[1:])])
    pattern = Pattern(offset_m, 0.01 * np.cos(np.arange(18) / 3)[None], first_deg=0, step_deg=1)
    patterns = dict.fromkeys(_FREQUENCIES[name[0]], pattern)
    return Antenna(name=_BLOCKS[name[0]], serial=name, patterns=patterns, valid_from_ns=55000 * DAY_NS)


def antex_file() -> bytes:
    """Returns an ANTEX file with the antennas of all simulated satellites and receivers."""
    satellites = [satellite_antenna(name) for system in CONSTELLATIONS.values() for name in system.satellites]
    return write_antex([*satellites, receiver_antenna()], _MODEL, "SIMULATED DATA").encode()


def product_files(
    mjd: int, clock_interval_s: int = 300, systems: tuple[str, ...] = tuple(CONSTELLATIONS)
) -> dict[str, bytes]:
    """Returns one day's orbit file and clock file, by name."""
    constellations = [CONSTELLATIONS[system] for system in systems]
    names = tuple(name for system in constellations for name in system.satellites)
    description = f"SIMULATED DATA PCV:{_MODEL}"
    orbit_epochs_s = mjd * DAY_S + np.arange(0, DAY_S, 900)
    clock_epochs_s = mjd * DAY_S + np.arange(0, DAY_S, clock_interval_s)
    orbits = Orbits(
        name="",
        epochs_ns=orbit_epochs_s * SECOND_NS,
        names=names,
        positions_m=_positions_m(constellations, orbit_epochs_s),
        offsets_s=_clocks_s(constellations, orbit_epochs_s),
        centre=CENTRE,
        frame=_MODEL,
        description=description,
    )
    clocks = Clocks(
        name="",
        epochs_ns=clock_epochs_s * SECOND_NS,
        names=names,
        offsets_s=_clocks_s(constellations, clock_epochs_s),
        centre=CENTRE,
        description=description,
    )
    stem = f"{CENTRE}0OPSFIN_{calendar_of(mjd):%Y%j}0000_01D"
    return {
        f"{stem}_ORB.SP3": write_orbits(orbits).encode(),
        f"{stem}_CLK.CLK": write_clocks(clocks, SATELLITES).encode(),
    }


def _positions_m(constellations: list[Constellation], epochs_s: Integers) -> Floats:
    return np.hstack([system.positions_m(epochs_s[:, None].astype(np.float64)) for system in constellations])


def _clocks_s(constellations: list[Constellation], epochs_s: Integers) -> Floats:
    return np.hstack([system.clocks_s(epochs_s[:, None].astype(np.float64)) for system in constellations])
