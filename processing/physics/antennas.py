"""Antenna phase centres, a satellite's attitude, and phase wind-up. Vectors lie along the last axis.

An antenna adds its phase centre's offset along the line of sight, and a variation that depends on the direction, to a
range. The wind-up is the angle between the effective dipoles of the two antennas (Wu et al. 1993):

    D' = x' - k (k.x') - k x y'          of the satellite, with its body axes x' and y'
    D  = n  - k (k.n)  - k x e           of the receiver, with the local north n and east e
    wind-up = atan2(k.(D' x D), D'.D)    k is the unit vector from the satellite to the receiver
"""

from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.frames import cross, dot, unit

# Where a model lacks a frequency, the nearest that it has stands in.
_STAND_INS = {"1": ("G01",), "2": ("G02",), "5": ("G05", "E05", "G02"), "6": ("E06", "G02"), "7": ("E07", "G02")}


@dataclass(frozen=True, eq=False)
class Pattern:
    """An antenna's phase centre offset and its variations, on one frequency."""

    offset_m: Floats  # north, east and up of a receiver's reference point; x, y and z of a satellite's centre of mass
    variations_m: Floats  # by azimuth from 0 to 360 degrees (or one row for all), and by zenith or nadir angle
    first_deg: float
    step_deg: float

    def variation_m(self, angle_rad: Floats, azimuth_rad: Floats | None = None) -> Floats:
        """Returns what the variations add to the range, in m. Beyond the last angle, its value holds."""
        grid = self.variations_m if azimuth_rad is not None else self.variations_m.mean(axis=0, keepdims=True)
        across = np.clip((np.degrees(angle_rad) - self.first_deg) / self.step_deg, 0, grid.shape[1] - 1)
        if azimuth_rad is None or len(grid) == 1:
            return np.interp(across, np.arange(grid.shape[1]), grid[0])
        down = azimuth_rad / (2 * np.pi) * (len(grid) - 1)
        row = np.minimum(down.astype(int), len(grid) - 2)
        column = np.minimum(across.astype(int), grid.shape[1] - 2)
        down = down - row
        across = across - column
        upper = grid[row, column] * (1 - across) + grid[row, column + 1] * across
        lower = grid[row + 1, column] * (1 - across) + grid[row + 1, column + 1] * across
        return upper * (1 - down) + lower * down


@dataclass(frozen=True, eq=False)
class Antenna:
    """The model of a receiver's or a satellite's antenna, with one pattern for each frequency."""

    name: str  # type and radome, or a satellite's block
    serial: str  # or a satellite's PRN
    patterns: dict[str, Pattern]  # by ANTEX's name of the frequency, such as G01
    valid_from_ns: int = 0
    valid_until_ns: int = 2**63 - 1

    def pattern(self, frequency: str) -> Pattern | None:
        """Returns the pattern of this frequency or of the nearest one, or None if the model has neither."""
        band = "1" if frequency == "C02" else frequency[2]  # BeiDou's band 2 lies beside L1
        for name in (frequency, *_STAND_INS.get(band, ())):
            if name in self.patterns:
                return self.patterns[name]
        return None


def nominal_axes(satellite_m: Floats, sun_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns the IGS's body axes under yaw steering: x on the Sun's side, y along the panels, z to the Earth."""
    z = -unit(satellite_m)
    y = unit(cross(z, sun_m - satellite_m))
    return cross(y, z), y, z


def wind_up_rad(to_receiver: Floats, satellite_x: Floats, satellite_y: Floats, north: Floats, east: Floats) -> Floats:
    """Returns the angle between the antennas' effective dipoles, within one turn. It adds to the phase."""
    k = to_receiver
    sending = satellite_x - k * dot(k, satellite_x)[..., None] - cross(k, satellite_y)
    receiving = north - k * dot(k, north)[..., None] - cross(k, east)
    return np.arctan2(dot(k, cross(sending, receiving)), dot(sending, receiving))
