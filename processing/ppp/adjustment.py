"""Solves again and again, while the residuals reveal slips, outliers and bad satellites.

    phase sigma = 5 mm * sqrt(0.5 + 1 / sin^2 e)        code sigma = 100 * phase sigma
    weight      = trust / sigma^2
    trust       = min(2.5 / z, 1)^2 / roughness^2, or 0 where z > 6 or roughness > 10

e is the elevation. An arc's roughness is its robust scatter over 1.5 times that of all arcs, and at least 1. z is the
size of a residual in robust sigmas, over its arc's roughness. Each pass takes its trust from the pass before.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Flags, Floats, Integers
from processing.numerics.robust import group_medians, robust_sigma
from processing.ppp import parameters
from processing.ppp.parameters import Family
from processing.ppp.solver import Estimate, Measurements, solve

PHASE_SIGMA_M = 0.005  # ionosphere-free; times sqrt(0.5 + 1 / sin^2 of the elevation)
CODE_PER_PHASE = 100.0
_FEWEST_PASSES = 3
_MOST_PASSES = 8
_SLIP_SIGMAS = 6.0
_SMALLEST_SLIP_M = 0.04
_TRUSTED_SIGMAS = 2.5
_OUTLIER_SIGMAS = 6.0
_ROUGH_ARC = 1.5  # an arc this much noisier than the rest loses weight
_BAD_ARC = 10.0  # and one that is this much rougher again is dropped
_SETTLED_M = 0.0005
_LEAST_SCALE = 0.2  # very clean data are not judged against a smaller share of their sigmas


@dataclass(frozen=True, eq=False)
class Problem:
    """Holds what is to be solved, by row and in order of epoch."""

    epoch: Integers
    seconds: Floats
    arc: Integers
    system: Integers  # 0 for the one that the clock refers to
    elevation_rad: Floats
    epoch_partial: Floats
    code_m: Floats  # observed less modelled
    phase_m: Floats
    families: dict[str, Family]  # all but the ambiguities


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Holds the last pass's estimate, and the arcs and observations that it used."""

    estimate: Estimate
    clock_m: Floats
    arc: Integers
    code_used: Flags
    phase_used: Flags
    slips: int  # found here
    sigma_scale: float  # how the phase residuals compare with their weights


def adjust(problem: Problem, on_pass: Callable[[int], None] = lambda number: None) -> Adjustment:
    """Returns the solution once its arcs and its clock have settled. `on_pass` is told when each pass starts."""
    epochs = problem.epoch[-1] + 1
    sigma_m = PHASE_SIGMA_M * np.sqrt(0.5 + 1 / np.sin(np.maximum(problem.elevation_rad, 0.03)) ** 2)
    code_sigma_m = CODE_PER_PHASE * sigma_m
    # Rough clocks and ambiguities are taken off first, so that the solver sees only small numbers.
    rough_clock_m = group_medians(problem.code_m, problem.epoch, epochs)
    code_m = problem.code_m - rough_clock_m[problem.epoch]
    phase_m = problem.phase_m - rough_clock_m[problem.epoch]
    code_trust = _first_code_trust(problem, code_m)
    phase_trust = np.ones(len(phase_m))
    along_arcs = np.argsort(problem.arc, kind="stable")
    arc = np.unique(problem.arc, return_inverse=True)[1]
    first_arcs = arc.max() + 1
    previous_clock_m = np.full(epochs, np.inf)
    for number in range(_MOST_PASSES):
        on_pass(number)
        rough_ambiguity_m = _median_of_group(phase_m - code_m, arc)
        measurements = Measurements(
            epoch=problem.epoch,
            seconds=problem.seconds,
            epoch_partial=problem.epoch_partial,
            code_m=code_m,
            phase_m=phase_m - rough_ambiguity_m,
            code_weight=code_trust / code_sigma_m**2,
            phase_weight=phase_trust / sigma_m**2,
        )
        estimate = solve(measurements, problem.families | {"ambiguities": parameters.ambiguities(arc)})
        clock_m = estimate.epoch_values_m[:, 0]
        ambiguous_m = estimate.phase_residual_m + rough_ambiguity_m + estimate.values_m["ambiguities"][arc]
        new_arc, spikes = _split_at_slips(problem, along_arcs, ambiguous_m, sigma_m, epochs)
        same_arcs = np.array_equal(new_arc, arc)
        if number + 1 == _MOST_PASSES:
            break
        if number + 1 >= _FEWEST_PASSES and same_arcs and _has_settled(clock_m, previous_clock_m):
            break
        residual_m = estimate.phase_residual_m
        if not same_arcs:  # each part of a newly split arc is judged about its own level
            residual_m = ambiguous_m - _median_of_group(ambiguous_m, new_arc)
        phase_trust = _trust(residual_m / sigma_m, problem, new_arc) * ~spikes
        code_trust = _trust(estimate.code_residual_m / code_sigma_m, problem, new_arc)
        arc = new_arc
        previous_clock_m = clock_m
    return Adjustment(
        estimate=estimate,
        clock_m=rough_clock_m + clock_m,
        arc=arc,
        code_used=code_trust > 0,
        phase_used=phase_trust > 0,
        slips=int(arc.max() + 1 - first_arcs),
        sigma_scale=robust_sigma(estimate.phase_residual_m / sigma_m),
    )


def _median_of_group(values: Floats, group: Integers) -> Floats:
    """Returns for each row the median of its group."""
    return group_medians(values, group, group.max() + 1)[group]


def _first_code_trust(problem: Problem, code_m: Floats) -> Floats:
    """Distrusts the codes that lie tens of metres from the others of their epoch and system."""
    epoch_and_system = problem.epoch * (problem.system.max() + 1) + problem.system
    stray_m = code_m - _median_of_group(code_m, epoch_and_system)
    return 1 / (1 + (stray_m / 20) ** 4)


def _has_settled(clock_m: Floats, previous_clock_m: Floats) -> bool:
    return bool(np.percentile(np.abs(clock_m - previous_clock_m), 95) < _SETTLED_M)


def _split_at_slips(
    problem: Problem, along_arcs: Integers, ambiguous_m: Floats, sigma_m: Floats, epochs: int
) -> tuple[Integers, Flags]:
    """Returns new arcs and single spikes, from how each phase changes against the epoch's other satellites."""
    starts = np.diff(problem.arc[along_arcs], prepend=-1) != 0
    within = np.flatnonzero(~starts)
    now, before = along_arcs[within], along_arcs[within - 1]
    steps_m = ambiguous_m[now] - ambiguous_m[before]
    steps_m -= group_medians(steps_m, problem.epoch[now], epochs, fewest=3)[problem.epoch[now]]
    step_sigma_m = np.hypot(sigma_m[now], sigma_m[before])
    limit_m = np.maximum(_SLIP_SIGMAS * robust_sigma(steps_m / step_sigma_m) * step_sigma_m, _SMALLEST_SLIP_M)
    jumps = np.abs(steps_m) > limit_m
    # A jump that the next step takes back is a spike, and no slip.
    returns = np.flatnonzero(
        jumps[:-1] & (np.diff(within) == 1) & (np.abs(steps_m[:-1] + steps_m[1:]) < 0.6 * limit_m[1:])
    )
    spikes = np.zeros(len(starts), bool)
    spikes[now[returns]] = True
    jumps[returns] = jumps[returns + 1] = False
    starts[within[jumps]] = True
    arc = np.empty(len(starts), np.int64)
    arc[along_arcs] = np.cumsum(starts) - 1
    return arc, spikes


def _trust(scaled: Floats, problem: Problem, arc: Integers) -> Floats:
    """Returns a factor on each row's weight: 1 for an ordinary residual, less in a rough arc, 0 for an outlier."""
    sizes = np.abs(scaled) / max(robust_sigma(scaled[problem.system == 0]), _LEAST_SCALE)
    roughness = np.maximum(1.4826 * _median_of_group(sizes, arc) / _ROUGH_ARC, 1)
    sizes = sizes / roughness
    trust = np.minimum(_TRUSTED_SIGMAS / np.maximum(sizes, 1e-9), 1) ** 2 / roughness**2
    trust[(sizes > _OUTLIER_SIGMAS) | (roughness > _BAD_ARC)] = 0
    return trust
