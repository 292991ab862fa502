"""The simulated satellites' broadcast ephemerides, as a RINEX 3 navigation file."""

import math

import numpy as np

from processing.formats.rinex.observation_writer import calendar_fields, labelled
from processing.physics.broadcast_orbits import CONSTANTS
from processing.physics.frames import EARTH_RATE_RAD_S
from processing.physics.gnss_time import GPS_EPOCH_MJD, SECOND_NS
from processing.physics.signals import SPEED_OF_LIGHT_M_S
from processing.physics.timescales import DAY_S
from processing.simulation.constellation import CONSTELLATIONS, Constellation
from processing.simulation.products import satellite_antenna

_STEP_S = 7200
_F_NAV = 258


def navigation_file(mjd: int, systems: tuple[str, ...] = tuple(CONSTELLATIONS)) -> bytes:
    """Returns one day's navigation file, with an ephemeris of each satellite every two hours."""
    header = [
        ("     3.05           N: GNSS NAV DATA    M", "RINEX VERSION / TYPE"),
        ("SIMULATED DATA", "COMMENT"),
        ("GPSA " + "".join(f"{value:12.4E}" for value in (8e-9, 0, 0, 0)), "IONOSPHERIC CORR"),
        ("GPSB " + "".join(f"{value:12.4E}" for value in (86400, 0, 0, 0)), "IONOSPHERIC CORR"),
        ("", "END OF HEADER"),
    ]
    records = (
        _record(CONSTELLATIONS[system], number, toe_s)
        for toe_s in range(mjd * DAY_S, (mjd + 1) * DAY_S + 1, _STEP_S)
        for system in systems
        for number in range(len(CONSTELLATIONS[system].satellites))
    )
    return (labelled(header) + "".join(records)).encode()


def _record(constellation: Constellation, number: int, toe_s: int) -> str:
    name = constellation.satellites[number]
    axis_m = constellation.semi_major_axis_m
    week, of_week_s = divmod(toe_s - GPS_EPOCH_MJD * DAY_S, 7 * DAY_S)
    anomaly, perigee, node = map(float, constellation.angles_rad(np.array(float(toe_s)), np.array(number)))
    steps_s = np.linspace(-_STEP_S, _STEP_S, 9)
    drift, rate, offset_s = np.polyfit(steps_s, constellation.clocks_s(toe_s + steps_s, np.array(number)), 2)
    # The orbit is the centre of mass's, so the clock takes up the antenna's offset.
    offset_s += next(iter(satellite_antenna(name).patterns.values())).offset_m[2] / SPEED_OF_LIGHT_M_S
    motion_step = constellation.motion_rad_s - math.sqrt(CONSTANTS[name[0]][0] / axis_m**3)
    issue = toe_s // _STEP_S % 256
    is_galileo = name[0] == "E"
    sent_s = of_week_s if is_galileo else of_week_s - _STEP_S
    rows = [
        (offset_s, rate, drift),
        (issue, 0, motion_step, math.remainder(anomaly, math.tau)),
        (0, constellation.eccentricity, 0, math.sqrt(axis_m)),
        (of_week_s, 0, math.remainder(node + EARTH_RATE_RAD_S * of_week_s, math.tau), 0),
        (math.radians(constellation.inclination_deg), 0, math.remainder(perigee, math.tau), 0),
        (0, _F_NAV if is_galileo else 1, week, 0),
        (2, 0, 0, 0 if is_galileo else issue),
        (sent_s, 4),
    ]
    epoch = "{} {:4d} {:02d} {:02d} {:02d} {:02d} {:02.0f}".format(name, *calendar_fields(toe_s * SECOND_NS))
    return epoch + "\n    ".join("".join(f"{value:19.12E}" for value in row) for row in rows) + "\n"
