"""Simulated GPS and Galileo satellites: Kepler orbits with the real systems' planes, radii and inclinations.

    M = M0 + sqrt(GM / a^3) t = E - e sin E             mean and eccentric anomaly
    x + i y = a (cos E - e + i sqrt(1 - e^2) sin E)     in the orbit's plane, from the perigee

a is the semi-major axis and e the eccentricity. The plane is tilted by the inclination, and its node moves west as the
Earth turns.
"""

from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from processing.physics.timescales import DAY_S

_EPOCH_S = 60000 * DAY_S


@dataclass(frozen=True)
class Constellation:
    """The simulated satellites of one system. Times are in s since MJD 0, and the satellites' numbers start at 0."""

    letter: str
    planes: int
    per_plane: int
    semi_major_axis_m: float
    inclination_deg: float
    eccentricity: float

    @property
    def satellites(self) -> list[str]:
        """Returns the satellites' names, in the order of their numbers."""
        return [f"{self.letter}{number + 1:02d}" for number in range(self.planes * self.per_plane)]

    @property
    def motion_rad_s(self) -> float:
        """Returns the mean motion in rad/s."""
        return float(np.sqrt(EARTH_GM_M3_S2 / self.semi_major_axis_m**3))

    def angles_rad(
        self, seconds: Floats, number: Integers, later_s: Floats | float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        """Returns the mean anomaly, the argument of perigee, and the node's longitude."""
        elapsed_s = seconds - _EPOCH_S + later_s
        plane, slot = np.divmod(number, self.per_plane)
        perigee = 2.4 * number.astype(np.float64)
        phase = 2 * np.pi * (slot + plane / self.planes) / self.per_plane + 0.15 * np.sin(7.0 * number)
        node = 2 * np.pi * plane / self.planes - EARTH_RATE_RAD_S * elapsed_s
        return phase - perigee + self.motion_rad_s * elapsed_s, perigee, node

    def clocks_s(self, seconds: Floats, number: Integers | None = None) -> Floats:
        """Returns the clocks in s, arranged as by `positions_m`. As in products, they lack the relativistic term."""
        number = np.arange(len(self.satellites)) if number is None else number
        swing = 2 * np.pi * (seconds - _EPOCH_S) / DAY_S / (40 + number)
        return 4e-4 * np.sin(number + 1.0) + 2e-6 * np.sin(swing + number) + 3e-10 * np.sin(97 * swing)

    def positions_m(self, seconds: Floats, number: Integers | None = None, later_s: Floats | float = 0.0) -> Floats:
        """Returns Earth-fixed positions in m: of the numbered satellites, or of all of them for a column of times.

        `later_s` keeps a fraction of a second apart from the large count, in which it would lose its digits.
        """
        number = np.arange(len(self.satellites)) if number is None else number
        mean_anomaly, perigee, node = self.angles_rad(seconds, number, later_s)
        anomaly = mean_anomaly
        for _ in range(6):
            anomaly = mean_anomaly + self.eccentricity * np.sin(anomaly)
        in_plane = np.cos(anomaly) - self.eccentricity + 1j * np.sqrt(1 - self.eccentricity**2) * np.sin(anomaly)
        in_plane = self.semi_major_axis_m * in_plane * np.exp(1j * perigee)
        inclination = np.radians(self.inclination_deg)
        equatorial = (in_plane.real + 1j * in_plane.imag * np.cos(inclination)) * np.exp(1j * node)
        return np.stack([equatorial.real, equatorial.imag, in_plane.imag * np.sin(inclination)], axis=-1)


CONSTELLATIONS = {
    "GPS": Constellation("G", 6, 5, 26_560_000.0, 55.0, 0.008),
    "GAL": Constellation("E", 3, 8, 29_600_000.0, 56.0, 0.0003),
}
