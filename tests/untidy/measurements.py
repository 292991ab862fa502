"""What a receiver measures. For each code, in ns:

    reading = UTC(k) - system time + true TOT - header's TOT + ionosphere + e . d / c + noise + extra errors

Here TOT = INT + CAB - REF, e is the unit vector to the satellite, and d the error of the header's coordinates.
The ionosphere's model is exact, so that a single-frequency link has a known truth too.
"""

import zlib
from dataclasses import dataclass

import numpy as np

from tests.untidy.signals import ionosphere_ratio
from tests.untidy.sky import ionosphere_ns

LIGHT_M_NS = 0.299792458


@dataclass(frozen=True)
class Measured:
    refsys_ns: np.ndarray
    mdio_ns: np.ndarray
    msio_ns: np.ndarray


def measure(receiver, setup, lab, tracks, signal, seed):
    """Return the columns of one signal's tracks."""
    first, second = setup.pair_of(signal.system)
    readings_ns = {
        code: _reading_ns(receiver, setup, lab, tracks, code, seed) for code in {first, second, *signal.codes}
    }
    code = signal.codes[0]
    measured_on_first_ns = (readings_ns[second] - readings_ns[first]) / (ionosphere_ratio(second, first) - 1)
    msio_ns = measured_on_first_ns * ionosphere_ratio(code, first)
    modelled_ns = ionosphere_ns(lab, tracks) * ionosphere_ratio(code, "GPS P1")
    if signal.is_ionosphere_free:
        mdio_ns = msio_ns if setup.has_msio else modelled_ns
        return Measured(signal.combine(readings_ns), mdio_ns, msio_ns)
    mdio_ns = msio_ns if setup.measures_ionosphere else modelled_ns
    return Measured(readings_ns[code] - mdio_ns, mdio_ns, msio_ns)


def _reading_ns(receiver, setup, lab, tracks, code, seed):
    reading_ns = lab.clock_ns + setup.true.total_ns(code) - setup.header.total_ns(code)
    reading_ns += ionosphere_ns(lab, tracks) * ionosphere_ratio(code, "GPS P1")
    reading_ns += tracks.direction @ np.array(setup.coordinate_error_m) / LIGHT_M_NS

    # Every signal that uses this code sees the same noise.
    generator = np.random.default_rng(zlib.crc32(f"{seed} {receiver.code} {code} {tracks.mjd[0]}".encode()))
    sin_elevation = tracks.direction[:, 2]
    reading_ns += generator.normal(0, setup.noise_ns / (0.2 + 0.8 * sin_elevation))

    for error in receiver.errors:
        reading_ns += error(tracks.mjd, tracks.prn, code)
    return reading_ns
