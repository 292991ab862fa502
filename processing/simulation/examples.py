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
    """Returns a receiver whose true INT is the header's plus `errors_ns`. Both are for P1, P2, E1 and E5a."""
    header = Delays(
        kind="INT",
        stated_ns=dict(zip(_CODES, int_ns, strict=False)),
        cab_ns={ANY_SIGNAL: cab_ns},
        ref_ns={ANY_SIGNAL: ref_ns},
    )
    true_ns = {name: value + error for name, value, error in zip(_CODES, int_ns, errors_ns, strict=False)}
    return Receiver(
        code=code,
        header=header,
        true=replace(header, stated_ns=true_ns),
        signals=_BOTH[: len(int_ns) // 2],
        offset_m=(east_m, 0.0, 0.0),
    )


def three_laboratories(start_mjd: int = 60700, days: int = 7) -> Scenario:
    """Returns a trip from SIMA to SIMB and SIMC and back, with `days` at each."""
    home_receivers = (
        _receiver("SA01", int_ns=(31.4, 29.8, 32.0, 31.1), cab_ns=182.6, ref_ns=41.3, east_m=3.0),
        _receiver("SA02", int_ns=(54.2, 56.9), cab_ns=140.0, ref_ns=12.5, errors_ns=(0.4, 0.6), east_m=-4.5),
    )
    sb01 = _receiver(
        "SB01", int_ns=(28.0, 26.5, 29.1, 28.3), cab_ns=205.1, ref_ns=66.0, errors_ns=(3.2, 1.7, 2.9, 4.1), east_m=2.0
    )
    sc01 = _receiver(
        "SC01", int_ns=(0.0, 0.0, 0.0, 0.0), cab_ns=96.4, ref_ns=8.9, errors_ns=(24.6, 22.3, 25.8, 26.4), east_m=5.0
    )
    sc01 = replace(sc01, noise_ns=0.4, temperature_ns_k=0.02)
    home = Site(
        "SIMA", latitude_deg=52.0, longitude_deg=10.0, height_m=130.0, receivers=home_receivers, clock_offset_ns=1.5
    )
    sites = (
        home,
        Site("SIMB", latitude_deg=41.0, longitude_deg=-4.0, height_m=690.0, receivers=(sb01,), clock_offset_ns=-7.0),
        Site("SIMC", latitude_deg=36.0, longitude_deg=139.0, height_m=80.0, receivers=(sc01,), clock_offset_ns=12.0),
        home,
    )
    measured_ns = {"counter_jitter_ns": 0.02, "reference_point_ns": 0.02, "position_ns": 0.05}
    stays = tuple(
        Stay(site, start_mjd + number * (days + 9), days, delta_t0_ns, measured_ns=measured_ns)
        for number, (site, delta_t0_ns) in enumerate(zip(sites, (23.41, 57.86, 11.07, 23.38), strict=True))
    )
    travelling = _receiver(
        "TRAV", int_ns=(20.3, 18.1, 21.0, 20.2), cab_ns=224.0, ref_ns=0.0, errors_ns=(1.1, -0.7, 0.9, 0.3)
    )
    return Scenario("Simulated trip SIMA-SIMB-SIMC", travelling, stays)
