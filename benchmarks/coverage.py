"""How often U at k = 2 covers the truth, on simulated trips whose errors are drawn from the budget.

python -m benchmarks.coverage
"""

from dataclasses import replace

import numpy as np

from processing.calibration.evaluation import evaluate_trip
from processing.calibration.uncertainty.budget_lines import shipped_templates
from processing.simulation.examples import three_laboratories
from processing.simulation.scenario import Scenario
from processing.simulation.trip import simulate_trip


def with_budget_errors(seed: int) -> Scenario:
    """Home, one laboratory and home again, a day each, with a counter at each laboratory."""
    random, example = np.random.default_rng(seed), three_laboratories(days=1)
    lines = [line for line in shipped_templates()["ptb-2011"].line if line.signals != "ppp"]

    def error_ns(applies: str) -> float:
        measured_ns = example.stays[0].measured_ns
        sizes_ns = [line.value_ns or measured_ns[line.measured or ""] for line in lines if line.applies == applies]
        return float(random.normal(0, sizes_ns).sum())

    before, away, _, after = (
        replace(stay, site=replace(stay.site, receivers=(replace(stay.site.receivers[0], signals=("GPS:L3P",)),)))
        for stay in example.stays
    )
    at_home_ns = error_ns("each")
    stays = (
        replace(before, delta_t0_error_ns=at_home_ns),
        replace(away, delta_t0_error_ns=error_ns("each"), delay_change_ns=error_ns("once")),
        replace(after, delta_t0_error_ns=at_home_ns),
    )
    return Scenario(example.name, replace(example.travelling, signals=("GPS:L3P",)), stays, travelling_counter=False)


def covered_share(trips: int) -> float:
    covered = 0
    for seed in range(trips):
        trip = simulate_trip(with_budget_errors(seed), seed)
        [link] = evaluate_trip(trip.campaign, trip.read).links
        covered += abs(link.c_ns - trip.scenario.true_c_ns(link.receiver, link.reference, link.signal)) <= 2 * link.u_ns
    return covered / trips


if __name__ == "__main__":
    print(f"U at k = 2 covers the truth in {100 * covered_share(200):.1f} % of 200 simulated trips.")
