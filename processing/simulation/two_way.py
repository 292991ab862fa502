"""Two sites' simulated two-way files for one day. They are made so that their evaluation gives the link:

    UTC(a) - UTC(b) = (TW(a) - TW(b)) / 2 + (ESDVAR(a) - ESDVAR(b)) / 2 + REFDELAY(a) - REFDELAY(b) + CALR(a)

TW is a station's counter reading, and the other names are those of the files' columns.
"""

import numpy as np

from processing.numerics.arrays import Floats, Integers
from processing.physics.timescales import DAY_S
from processing.simulation import environment
from processing.simulation.scenario import Site

_PATH_S = 0.262
_NOISE_NS = 0.1
_REFDELAYS_NS = (712.3, 45.6)  # this and the next: at a and at b
_ESDVARS_NS = (1.2, -0.4)


def simulate_two_way(a: Site, b: Site, mjd: int, error_ns: float, calr_ns: float | None = None) -> tuple[str, str]:
    """Returns the files of a and b, with a session every two hours.

    Their evaluation gives UTC(a) - UTC(b) + `error_ns`. Without `calr_ns` the link is uncalibrated, so S is 9.
    """
    starts_s = mjd * DAY_S + 600 + np.arange(0, DAY_S, 7200)
    middle_s = starts_s.astype(np.float64) + 59.5
    noise_ns = environment.generator(0, "two-way", mjd).normal(0, _NOISE_NS, len(starts_s))
    clocks_ns = environment.clock_ns(a, middle_s) - environment.clock_ns(b, middle_s)
    link_ns = clocks_ns + error_ns + noise_ns - (calr_ns or 0)
    half_ns = link_ns - (_REFDELAYS_NS[0] - _REFDELAYS_NS[1]) - (_ESDVARS_NS[0] - _ESDVARS_NS[1]) / 2
    return _file(a, b, 0, starts_s, half_ns, calr_ns), _file(b, a, 1, starts_s, half_ns, calr_ns)


def _file(local: Site, remote: Site, side: int, starts_s: Integers, half_ns: Floats, calr_ns: float | None) -> str:
    """Returns the file of a for the side 0, or of b for the side 1. `half_ns` is (TW(a) - TW(b)) / 2."""
    sign = 1 if side == 0 else -1
    calibration = "999 9 99999.999" if calr_ns is None else f"101 1 {sign * calr_ns:9.3f}"
    delays = f"{_REFDELAYS_NS[side] / 1e9:+.12f} 0.010 {calibration} {_ESDVARS_NS[side]:9.3f} 0.100"
    lines = [f"* LAB {local.lab}", "* COMMENTS SIMULATED DATA"]
    for start_s, session_half_ns in zip(starts_s.tolist(), half_ns.tolist(), strict=True):
        mjd, of_day_s = divmod(start_s, DAY_S)
        session = f"{local.lab}01 {remote.lab}01 10 {mjd} {of_day_s // 3600:02d}1000 119"
        reading_s = _PATH_S + sign * session_half_ns / 1e9
        lines.append(f"{session} {reading_s:+.12f} 0.300 120 119 {delays}  12  60 1003")
    return "\n".join([*lines, ""])
