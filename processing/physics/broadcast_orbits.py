"""Positions from broadcast elements, by each system's interface document, such as IS-GPS-200.

GPS, Galileo and BeiDou send Kepler elements. At the time t since their reference epoch toe,

    M = M0 + (sqrt(GM / a^3) + dn) t = E - e sin E       mean and eccentric anomaly
    u = w + atan2(sqrt(1 - e^2) sin E, cos E - e)        argument of latitude
    r = a (1 - e cos E),    i = i0 + i' t                radius and inclination
    node = node0 + node' t - omega (toe + t)             omega is the Earth's rate

Terms in sin 2u and cos 2u correct u, r and i: cus and cuc, crs and crc, cis and cic.

GLONASS sends a position, a velocity and the pull of Sun and Moon. They are integrated in the rotating frame, with the
Earth's J2. All elements are in RINEX's order.
"""

import math

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.frames import length, turned
from processing.physics.relativity import kepler_term_s

# Each system's own GM in m^3/s^2, and rate of the Earth in rad/s.
CONSTANTS = {
    "G": (3.986005e14, 7.2921151467e-5),
    "E": (3.986004418e14, 7.2921151467e-5),
    "C": (3.986004418e14, 7.292115e-5),
    "R": (3.986004418e14, 7.292115e-5),
}
_GLONASS_J2_M2 = 1.08262575e-3 * 6378136.0**2  # times the square of PZ-90's radius
_LONGEST_STEP_S = 90.0
_GEOSTATIONARY_INCLINATION_RAD = 0.35
_GEOSTATIONARY_TILT_RAD = math.radians(5)


def kepler_orbit(system: str, elements: Floats, since_toe_s: Floats) -> tuple[Floats, Floats]:
    """Returns the Earth-fixed positions in m, and the relativistic term of the clock in s."""
    gm_m3_s2, earth_rate = CONSTANTS[system]
    crs, motion_step, anomaly_0, cuc, eccentricity, cus, root_axis, toe_s = elements.T[4:12]
    cic, node_0, cis, inclination_0, crc, perigee, node_rate, inclination_rate = elements.T[12:20]
    axis_m = root_axis**2
    mean_anomaly = anomaly_0 + (np.sqrt(gm_m3_s2 / axis_m**3) + motion_step) * since_toe_s
    anomaly = mean_anomaly
    for _ in range(4):  # Newton's method
        misfit = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        anomaly = anomaly - misfit / (1 - eccentricity * np.cos(anomaly))
    sine, cosine = np.sin(anomaly), np.cos(anomaly)
    latitude = perigee + np.arctan2(np.sqrt(1 - eccentricity**2) * sine, cosine - eccentricity)
    sin_2, cos_2 = np.sin(2 * latitude), np.cos(2 * latitude)
    latitude += cus * sin_2 + cuc * cos_2
    radius_m = axis_m * (1 - eccentricity * cosine) + crs * sin_2 + crc * cos_2
    inclination = inclination_0 + inclination_rate * since_toe_s + cis * sin_2 + cic * cos_2
    across_m = radius_m * np.sin(latitude)
    from_node_m = np.stack(
        [radius_m * np.cos(latitude), across_m * np.cos(inclination), across_m * np.sin(inclination)], -1
    )
    at_toe_m = turned(from_node_m, node_0 + node_rate * since_toe_s - earth_rate * toe_s)
    if system == "C":  # its geostationary satellites have their elements in a tilted frame
        tilt = np.where(inclination_0 < _GEOSTATIONARY_INCLINATION_RAD, _GEOSTATIONARY_TILT_RAD, 0.0)
        at_toe_m = np.roll(turned(np.roll(at_toe_m, -1, axis=-1), tilt), 1, axis=-1)
    term_s = kepler_term_s(axis_m, eccentricity, sine, np.full(len(sine), gm_m3_s2))
    return turned(at_toe_m, -earth_rate * since_toe_s), term_s


def glonass_orbit(elements: Floats, since_toe_s: Floats) -> Floats:
    """Returns the Earth-fixed positions in m, by Runge-Kutta integration from the broadcast state.

    GLONASS's clock terms hold the relativistic one already.
    """
    state = 1000 * np.concatenate([elements[:, 3:12:4], elements[:, 4:13:4]], axis=1).T
    lunisolar_m_s2 = 1000 * elements[:, 5:14:4].T
    steps = max(math.ceil(np.abs(since_toe_s).max(initial=0) / _LONGEST_STEP_S), 1)
    step_s = since_toe_s / steps
    for _ in range(steps):
        first = _glonass_rates(state, lunisolar_m_s2)
        second = _glonass_rates(state + step_s / 2 * first, lunisolar_m_s2)
        third = _glonass_rates(state + step_s / 2 * second, lunisolar_m_s2)
        fourth = _glonass_rates(state + step_s * third, lunisolar_m_s2)
        state = state + step_s / 6 * (first + 2 * (second + third) + fourth)
    return state[:3].T


def _glonass_rates(state: Floats, lunisolar_m_s2: Floats) -> Floats:
    """Returns the velocity and the acceleration in the rotating frame."""
    gm_m3_s2, earth_rate = CONSTANTS["R"]
    x, y, z, vx, vy, vz = state
    radius_m = length(state[:3].T)
    central = gm_m3_s2 / radius_m**3
    oblate = 1.5 * _GLONASS_J2_M2 * central / radius_m**2
    pull = -central - oblate * (1 - 5 * (z / radius_m) ** 2)
    ax = (pull + earth_rate**2) * x + 2 * earth_rate * vy
    ay = (pull + earth_rate**2) * y - 2 * earth_rate * vx
    az = (pull - 2 * oblate) * z
    return np.stack([vx, vy, vz, *(lunisolar_m_s2 + [ax, ay, az])])
