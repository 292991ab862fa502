"""The size of each effect in the constellations' nominal orbits.

The orbits are circles of the radius r, with the speed sqrt(GM / r). `physics.relativity` has the equations.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.physics import relativity
from processing.physics.frames import EARTH_GM_M3_S2, EARTH_RADIUS_M, length
from processing.physics.timescales import DAY_S

_ECCENTRICITY = 0.02  # the most that GPS allows; the term is proportional to it
_RADII_M = {
    "GPS": 26_561_750.0,
    "GLONASS": 25_510_000.0,
    "Galileo": 29_601_297.0,
    "BeiDou MEO": 27_906_000.0,
    "BeiDou IGSO": 42_164_000.0,
}
_EARTH_STATE = (np.array([1.495979e11, 0, 0]), np.array([0, 29_785.0, 0]))


@dataclass(frozen=True)
class Effects:
    """The effects on one constellation. Shifts are against a clock on the geoid; the rest are the largest values."""

    constellation: str
    radius_m: float
    gravitational_shift: float
    velocity_shift: float
    total_shift: float
    eccentricity_ns: float
    sagnac_ns: float
    shapiro_mm: float
    schwarzschild_m_s2: float
    lense_thirring_m_s2: float
    de_sitter_m_s2: float


def constellation_effects() -> list[Effects]:
    """Returns the effects on each constellation."""
    return [_effects(name, radius_m) for name, radius_m in _RADII_M.items()]


def effects_table() -> tuple[list[str], list[list[str]]]:
    """Returns the titles and rows of a table with one row for each effect and one column for each constellation."""
    constellations = constellation_effects()
    rows = (
        ("orbit's radius / km", "radius_m", 1e-3, ".0f"),
        ("gravitational shift", "gravitational_shift", 1, "+.4e"),
        ("velocity shift", "velocity_shift", 1, "+.3e"),
        ("both", "total_shift", 1, "+.4e"),
        ("both / µs a day", "total_shift", 1e6 * DAY_S, "+.2f"),
        (f"eccentricity term at e = {_ECCENTRICITY} / ns", "eccentricity_ns", 1, ".1f"),
        ("Sagnac bound ωRr/c² / ns", "sagnac_ns", 1, ".1f"),
        ("Shapiro delay at the horizon / mm", "shapiro_mm", 1, ".1f"),
        ("Schwarzschild acceleration / m/s²", "schwarzschild_m_s2", 1, ".1e"),
        ("Lense-Thirring, at most / m/s²", "lense_thirring_m_s2", 1, ".1e"),
        ("de Sitter, at most / m/s²", "de_sitter_m_s2", 1, ".1e"),
    )
    cells = []
    for title, name, scale, number_format in rows:
        values = [scale * getattr(effects, name) for effects in constellations]
        cells.append([title, *(format(value, number_format) for value in values)])
    return ["effect", *(effects.constellation for effects in constellations)], cells


def ground_shift(height_m: float, latitude_deg: float) -> float:
    """Returns the fractional frequency of a clock at this height against one on the geoid."""
    if not (-12_000 <= height_m <= 50_000 and abs(latitude_deg) <= 90):
        raise InputError("The height must be from -12000 to 50000 m, and the latitude from -90 to 90 degrees.")
    return relativity.height_shift(height_m, latitude_deg)


def _effects(name: str, radius_m: float) -> Effects:
    speed_m_s = math.sqrt(EARTH_GM_M3_S2 / radius_m)
    gravitational = relativity.gravitational_shift(radius_m)
    velocity = relativity.velocity_shift(speed_m_s)
    satellite_m = np.array([radius_m, 0, 0])
    ground_m = np.array([0, EARTH_RADIUS_M, 0])
    horizon_m = np.array(math.sqrt(radius_m**2 - EARTH_RADIUS_M**2))
    # Lense-Thirring is largest above a pole, and de Sitter for a velocity in the ecliptic.
    above_pole_m = np.array([0, 0, radius_m])
    schwarzschild, lense_thirring, de_sitter = relativity.acceleration_terms_m_s2(
        above_pole_m, np.array([speed_m_s, 0, 0]), *_EARTH_STATE
    )
    return Effects(
        constellation=name,
        radius_m=radius_m,
        gravitational_shift=gravitational,
        velocity_shift=velocity,
        total_shift=gravitational + velocity,
        eccentricity_ns=1e9 * relativity.kepler_term_s(radius_m, _ECCENTRICITY, -1.0, EARTH_GM_M3_S2),
        sagnac_ns=1e9 * float(relativity.sagnac_s(satellite_m, ground_m)),
        shapiro_mm=1e3 * float(relativity.shapiro_m(length(satellite_m), length(ground_m), horizon_m)),
        schwarzschild_m_s2=float(length(schwarzschild)),
        lense_thirring_m_s2=float(length(lense_thirring)),
        de_sitter_m_s2=float(length(de_sitter)),
    )
