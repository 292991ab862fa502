"""What all receivers of a simulated site share: its clock, weather and ionosphere."""

import zlib

import numpy as np

from processing.numerics.arrays import Floats
from processing.physics.signals import frequency_mhz
from processing.physics.timescales import DAY_S
from processing.simulation.scenario import Site


def generator(seed: int, *labels: object) -> np.random.Generator:
    """Returns a random stream of its own for each thing simulated, so that adding one changes no other."""
    return np.random.default_rng([seed, zlib.crc32(repr(labels).encode())])


def clock_ns(site: Site, seconds: Floats) -> Floats:
    """Returns UTC(k) - GNSS time in ns: an offset and the slow swings of a steered maser."""
    periods_s = DAY_S * np.array([0.37, 1.9, 7.3, 31.0])
    phases = generator(0, "clock", site.lab).uniform(0, 2 * np.pi, len(periods_s))
    swings = np.sin(2 * np.pi * seconds[..., None] / periods_s + phases) @ np.array([0.03, 0.15, 0.6, 1.5])
    return site.clock_offset_ns + swings


def daytime(site: Site, seconds: Floats) -> Floats:
    """Returns a daily wave that is 1 at 14 h local time and -1 at 2 h."""
    return np.cos(2 * np.pi * (seconds % DAY_S / DAY_S + site.longitude_deg / 360 - 14 / 24))


def temperature_k(site: Site, seconds: Floats) -> Floats:
    """Returns the outdoor temperature less its mean, in K."""
    return 6.0 * daytime(site, seconds)


def wet_zenith_delay_m(site: Site, seconds: Floats) -> Floats:
    """Returns the wet delay at the zenith in m, which follows the day and the weather."""
    return 0.12 + 0.01 * daytime(site, seconds) + 0.04 * np.sin(2 * np.pi * seconds / (3.3 * DAY_S) + site.latitude_deg)


def ionosphere_l1_ns(site: Site, seconds: Floats, elevation_rad: Floats) -> Floats:
    """Returns the ionosphere's delay on L1 in ns, from a thin shell at 350 km."""
    obliquity = 1 / np.sqrt(1 - (6371 / 6721 * np.cos(elevation_rad)) ** 2)
    return obliquity * (4.0 + 9.0 * np.maximum(daytime(site, seconds), 0))


def ionosphere_ns(site: Site, seconds: Floats, elevation_rad: Floats, signal: str) -> Floats:
    """Returns the ionosphere's delay of this signal in ns."""
    return ionosphere_l1_ns(site, seconds, elevation_rad) * ionosphere_over_l1(signal)


def ionosphere_over_l1(signal: str) -> float:
    """Returns the ratio of the ionosphere's delay of this signal to that on L1."""
    return (1575.42 / frequency_mhz(signal)) ** 2


def antenna_multipath(seed: int, labels: tuple[str, ...], elevation_rad: Floats, azimuth_rad: Floats) -> Floats:
    """Returns a fixed pattern on the sky, which repeats with the satellites. Its size is about 1 at low elevation."""
    random = generator(seed, "multipath", *labels)
    heights = random.uniform(8, 40, 4)
    phases = random.uniform(0, 2 * np.pi, 4)
    waves = np.sin(heights * np.sin(elevation_rad)[..., None] + np.arange(1, 5) * azimuth_rad[..., None] + phases)
    return waves.sum(axis=-1) / np.sqrt(2) * np.cos(elevation_rad) ** 2
