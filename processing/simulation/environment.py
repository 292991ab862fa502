"""What all receivers of a simulated site share: its clock, weather and ionosphere."""

import zlib

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.timescales import DAY_S
from processing.simulation.scenario import Site


def generator(seed: int, *labels: object) -> np.random.Generator:
    """A stream of its own for each thing simulated, so that adding one changes no other."""
    return np.random.default_rng([seed, zlib.crc32(repr(labels).encode())])


def clock_ns(site: Site, seconds: Floats) -> Floats:
    """UTC(k) - GNSS time: an offset and the slow swings of a steered maser."""
    periods_s = DAY_S * np.array([0.37, 1.9, 7.3, 31.0])
    phases = generator(0, "clock", site.lab).uniform(0, 2 * np.pi, len(periods_s))
    swings = np.sin(2 * np.pi * seconds[..., None] / periods_s + phases) @ np.array([0.03, 0.15, 0.6, 1.5])
    return site.clock_offset_ns + swings


def daytime(site: Site, seconds: Floats) -> Floats:
    """1 at 14 h local time, -1 at 2 h."""
    return np.cos(2 * np.pi * (seconds % DAY_S / DAY_S + site.longitude_deg / 360 - 14 / 24))


def temperature_k(site: Site, seconds: Floats) -> Floats:
    """Outdoors, about the mean."""
    return 6.0 * daytime(site, seconds)


def wet_zenith_delay_m(site: Site, seconds: Floats) -> Floats:
    return 0.12 + 0.01 * daytime(site, seconds) + 0.04 * np.sin(2 * np.pi * seconds / (3.3 * DAY_S) + site.latitude_deg)


def ionosphere_l1_ns(site: Site, seconds: Floats, elevation_rad: Floats) -> Floats:
    """A thin shell at 350 km."""
    obliquity = 1 / np.sqrt(1 - (6371 / 6721 * np.cos(elevation_rad)) ** 2)
    return obliquity * (4.0 + 9.0 * np.maximum(daytime(site, seconds), 0))


def antenna_multipath(seed: int, labels: tuple[str, ...], elevation_rad: Floats, azimuth_rad: Floats) -> Floats:
    """A fixed pattern on the sky, of about unit size at low elevation, so it repeats with the satellites."""
    random = generator(seed, "multipath", *labels)
    heights, phases = random.uniform(8, 40, 4), random.uniform(0, 2 * np.pi, 4)
    waves = np.sin(heights * np.sin(elevation_rad)[..., None] + np.arange(1, 5) * azimuth_rad[..., None] + phases)
    return waves.sum(axis=-1) / np.sqrt(2) * np.cos(elevation_rad) ** 2
