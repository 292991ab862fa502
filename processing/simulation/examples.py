"""A ready scenario: three invented laboratories, whose visited receivers have wrong delays."""

from dataclasses import replace

from processing.physics.delays import ANY_SIGNAL, Delays
from processing.simulation.scenario import Receiver, Scenario, Site, Stay

_CODES = ("GPS:L1P", "GPS:L2P", "GAL:E1", "GAL:E5a")
_BOTH = ("GPS:L3P", "GAL:L3E")


def _receiver(
    code: str,
    int_ns: tuple[float, ...],
    cab_ns: float,
    ref_ns: float,
    errors_ns: tuple[float, ...] = (0, 0, 0, 0),
    east_m: float = 0.0,
) -> Receiver:
    """`errors_ns` is the true INT less the header's, for P1, P2, E1 and E5a."""
    header = Delays("INT", dict(zip(_CODES, int_ns, strict=False)), {ANY_SIGNAL: cab_ns}, {ANY_SIGNAL: ref_ns})
    true_ns = {name: value + error for name, value, error in zip(_CODES, int_ns, errors_ns, strict=False)}
    signals = _BOTH[: len(int_ns) // 2]
    return Receiver(code, header, replace(header, stated_ns=true_ns), signals, offset_m=(east_m, 0.0, 0.0))


def three_laboratories(start_mjd: int = 60700, days: int = 7) -> Scenario:
    home_receivers = (
        _receiver("SA01", (31.4, 29.8, 32.0, 31.1), 182.6, 41.3, east_m=3.0),
        _receiver("SA02", (54.2, 56.9), 140.0, 12.5, (0.4, 0.6), east_m=-4.5),
    )
    second = _receiver("SB01", (28.0, 26.5, 29.1, 28.3), 205.1, 66.0, (3.2, 1.7, 2.9, 4.1), east_m=2.0)
    third = _receiver("SC01", (0.0, 0.0, 0.0, 0.0), 96.4, 8.9, (24.6, 22.3, 25.8, 26.4), east_m=5.0)
    home = Site("SIMA", 52.0, 10.0, 130.0, home_receivers, clock_offset_ns=1.5)
    sites = (
        home,
        Site("SIMB", 41.0, -4.0, 690.0, (second,), clock_offset_ns=-7.0),
        Site("SIMC", 36.0, 139.0, 80.0, (replace(third, noise_ns=0.4, temperature_ns_k=0.02),), clock_offset_ns=12.0),
        home,
    )
    measured_ns = {"counter_jitter_ns": 0.02, "reference_point_ns": 0.02, "position_ns": 0.05}
    stays = tuple(
        Stay(site, start_mjd + number * (days + 9), days, delta_t0_ns, measured_ns=measured_ns)
        for number, (site, delta_t0_ns) in enumerate(zip(sites, (23.41, 57.86, 11.07, 23.38), strict=True))
    )
    travelling = _receiver("TRAV", (20.3, 18.1, 21.0, 20.2), 224.0, 0.0, (1.1, -0.7, 0.9, 0.3))
    return Scenario("Simulated trip SIMA-SIMB-SIMC", travelling, stays)
