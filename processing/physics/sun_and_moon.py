"""The Sun, the Moon and the arguments of the tides, from ERFA's series.

Doodson's arguments follow from the nutation's l, l', F, D and Omega (IERS Conventions 2010):

    s = F + Omega    the Moon's mean longitude      p = s - l       that of its perigee
    h = s - D        the Sun's mean longitude       p_s = h - l'    that of its perigee
    tau = GMST + pi - s    mean lunar time          N' = -Omega     Omega is that of the Moon's node

UTC stands in for UT1, which changes the tides by less than 0.1 mm.
"""

import erfa
import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.frames import turned
from processing.physics.gnss_time import TT_LESS_GPS_S, gps_less_utc_s
from processing.physics.timescales import DAY_S

_JD_OF_MJD_ZERO = 2400000.5
_J2000_MJD = 51544.5


def _utc(mjd_gpst: Floats) -> Floats:
    return mjd_gpst - gps_less_utc_s(int(mjd_gpst[0])) / DAY_S


def sun_and_moon_m(mjd_gpst: Floats) -> tuple[Floats, Floats]:
    """Returns the Earth-fixed positions of the Sun and the Moon, in m.

    They are computed hourly, since on the sky they move slowly, and then turned with the Earth.
    """
    hours = np.unique(np.floor(mjd_gpst * 24))
    nodes_mjd = np.union1d(hours, hours + 1) / 24
    tt_mjd = nodes_mjd + TT_LESS_GPS_S / DAY_S
    to_intermediate = erfa.c2i00b(_JD_OF_MJD_ZERO, tt_mjd)
    bodies_au = (-erfa.plan94(_JD_OF_MJD_ZERO, tt_mjd, 3)["p"], erfa.moon98(_JD_OF_MJD_ZERO, tt_mjd)["p"])
    rotation_rad = erfa.era00(_JD_OF_MJD_ZERO, _utc(mjd_gpst))
    positions_m = []
    for body_au in bodies_au:
        hourly_au = erfa.rxp(to_intermediate, body_au)
        intermediate_au = np.stack([np.interp(mjd_gpst, nodes_mjd, axis) for axis in hourly_au.T], axis=-1)
        positions_m.append(turned(intermediate_au, -rotation_rad) * erfa.DAU)
    sun_m, moon_m = positions_m
    return sun_m, moon_m


def doodson_arguments_rad(mjd_gpst: Floats) -> Floats:
    """Returns tau, s, h, p, N' and p_s in radians, with one row for each epoch."""
    tt_mjd = mjd_gpst + TT_LESS_GPS_S / DAY_S
    centuries = (tt_mjd - _J2000_MJD) / 36525
    node = erfa.faom03(centuries)
    s = erfa.faf03(centuries) + node
    h = s - erfa.fad03(centuries)
    tau = erfa.gmst00(_JD_OF_MJD_ZERO, _utc(mjd_gpst), _JD_OF_MJD_ZERO, tt_mjd) + np.pi - s
    return np.stack([tau, s, h, s - erfa.fal03(centuries), -node, h - erfa.falp03(centuries)], axis=-1)
