"""Two sites' simulated two-way files for one day."""

import numpy as np

from processing.physics.timescales import DAY_S
from processing.simulation import environment
from processing.simulation.scenario import Site

_PATH_S = 0.262
_NOISE_NS = 0.1


def simulate_two_way(a: Site, b: Site, mjd: int, error_ns: float, calr_ns: float | None = None) -> tuple[str, str]:
    """Every two hours. Their evaluation gives UTC(a) - UTC(b) + `error_ns`; without `calr_ns`, S is 9."""
    starts_s = mjd * DAY_S + 600 + np.arange(0, DAY_S, 7200)
    middle_s = starts_s.astype(np.float64) + 59.5
    noise_ns = environment.generator(0, "two-way", mjd).normal(0, _NOISE_NS, len(starts_s))
    link_ns = (
        environment.clock_ns(a, middle_s) - environment.clock_ns(b, middle_s) + error_ns + noise_ns - (calr_ns or 0)
    )
    refdelays_ns, esdvars_ns = (712.3, 45.6), (1.2, -0.4)
    half_ns = link_ns - (refdelays_ns[0] - refdelays_ns[1]) - (esdvars_ns[0] - esdvars_ns[1]) / 2

    def file(local: Site, remote: Site, side: int) -> str:
        sign = 1 - 2 * side
        calibration = "999 9 99999.999" if calr_ns is None else f"101 1 {sign * calr_ns:9.3f}"
        lines = [
            f"{local.lab}01 {remote.lab}01 10 {mjd} {start_s % DAY_S // 3600:02d}1000 119 "
            f"{_PATH_S + sign * ns / 1e9:+.12f} 0.300 120 119 "
            f"{refdelays_ns[side] / 1e9:+.12f} 0.010 {calibration} {esdvars_ns[side]:9.3f} 0.100  12  60 1003"
            for start_s, ns in zip(starts_s.tolist(), half_ns.tolist(), strict=True)
        ]
        return "\n".join([f"* LAB {local.lab}", "* COMMENTS SIMULATED DATA", *lines, ""])

    return file(a, b, 0), file(b, a, 1)
