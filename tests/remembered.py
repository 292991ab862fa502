"""Costly steps that many tests repeat with the very same arguments are computed once in each test process.

Only a function whose result depends on nothing but its arguments belongs here. Arguments are compared by their whole
content, and each caller gets a copy of the result.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from functools import wraps

from processing.calibration.difference.ccd import ccd_of_view
from processing.calibration.uncertainty.monte_carlo import propagate
from processing.formats.rinex.clocks import read_clocks
from processing.formats.rinex.navigation import read_navigation
from processing.formats.rinex.observation_writer import write_observations
from processing.formats.sp3 import read_orbits
from processing.ppp.engine import solve_ppp
from processing.report.figures import difference_svg
from processing.simulation.navigation import navigation_file
from processing.simulation.observations import simulate_observations
from processing.simulation.products import product_files
from processing.simulation.trip import simulate_trip
from processing.tracks.raw_differences import raw_differences

STEPS = (
    ccd_of_view,
    difference_svg,
    navigation_file,
    product_files,
    propagate,
    raw_differences,
    read_clocks,
    read_navigation,
    read_orbits,
    simulate_observations,
    simulate_trip,
    solve_ppp,
    write_observations,
)
MOST_RESULTS = 100  # of each step, to bound the memory


def remembered(step):
    results = {}

    @wraps(step)
    def step_or_copy(*arguments, **options):
        arguments = [list(argument) if isinstance(argument, Iterator) else argument for argument in arguments]
        try:
            key = hashlib.sha1(pickle.dumps((arguments, options))).digest()
        except (AttributeError, TypeError, pickle.PicklingError):  # a local function, such as one that shows progress
            return step(*arguments, **options)
        result = results.pop(key, None) or pickle.dumps(step(*arguments, **options))
        results[key] = result
        if len(results) > MOST_RESULTS:
            del results[next(iter(results))]  # the one that has been unused for longest
        return pickle.loads(result)

    return step_or_copy


def remember_steps(monkeypatch):
    """Replaces each step in every module that has imported it."""
    packages = ("processing.", "campaigns.", "benchmarks.", "tests.")
    modules = [module for name, module in sys.modules.items() if name.startswith(packages)]
    for step in STEPS:
        replacement = remembered(step)
        for module in modules:
            if vars(module).get(step.__name__) is step:
                monkeypatch.setattr(module, step.__name__, replacement)
