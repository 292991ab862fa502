"""Solving again and again, while the residuals reveal slips, outliers and bad satellites."""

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
_FEWEST_PASSES, _MOST_PASSES = 3, 8
_SLIP_SIGMAS, _SMALLEST_SLIP_M = 6.0, 0.04
_TRUSTED_SIGMAS, _OUTLIER_SIGMAS = 2.5, 6.0
_ROUGH_ARC = 1.5  # an arc this much noisier than the rest loses weight
_BAD_ARC = 10.0  # and one that is this much rougher again is dropped
_SETTLED_M = 0.0005


@dataclass(frozen=True, eq=False)
class Problem:
    """By row, in order of epoch."""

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
    estimate: Estimate
    clock_m: Floats
    arc: Integers
    code_used: Flags
    phase_used: Flags
    slips: int  # found here
    sigma_scale: float  # how the phase residuals compare with their weights


def adjust(problem: Problem, on_pass: Callable[[int], None] = lambda number: None) -> Adjustment:
    epochs, count = problem.epoch[-1] + 1, len(problem.epoch)
    sigma_m = PHASE_SIGMA_M * np.sqrt(0.5 + 1 / np.sin(np.maximum(problem.elevation_rad, 0.03)) ** 2)
    rough_clock_m = group_medians(problem.code_m, problem.epoch, epochs)
    code_m, phase_m = (misfit_m - rough_clock_m[problem.epoch] for misfit_m in (problem.code_m, problem.phase_m))
    systems = problem.system.max() + 1
    stray_m = (
        code_m
        - group_medians(code_m, problem.epoch * systems + problem.system, epochs * systems)[
            problem.epoch * systems + problem.system
        ]
    )
    code_trust, phase_trust = 1 / (1 + (stray_m / 20) ** 4), np.ones(count)
    along_arcs = np.argsort(problem.arc, kind="stable")
    arc = np.unique(problem.arc, return_inverse=True)[1]
    first_arcs, previous_m = arc.max() + 1, np.full(epochs, np.inf)
    for number in range(_MOST_PASSES):
        on_pass(number)
        rough_ambiguity_m = group_medians(phase_m - code_m, arc, arc.max() + 1)[arc]
        weights = code_trust / (CODE_PER_PHASE * sigma_m) ** 2, phase_trust / sigma_m**2
        measurements = Measurements(
            problem.epoch, problem.seconds, problem.epoch_partial, code_m, phase_m - rough_ambiguity_m, *weights
        )
        estimate = solve(measurements, problem.families | {"ambiguities": parameters.ambiguities(arc)})
        clock_m = estimate.epoch_values_m[:, 0]
        scale = robust_sigma(estimate.phase_residual_m / sigma_m)
        ambiguous_m = estimate.phase_residual_m + rough_ambiguity_m + estimate.values_m["ambiguities"][arc]
        new_arc, spikes = _split_at_slips(problem, along_arcs, ambiguous_m, sigma_m, epochs)
        unchanged = np.array_equal(new_arc, arc)
        settled = (
            number + 1 >= _FEWEST_PASSES and unchanged and np.percentile(np.abs(clock_m - previous_m), 95) < _SETTLED_M
        )
        if settled or number + 1 == _MOST_PASSES:
            break
        # Each part of an arc that is newly split is judged about its own level.
        residual_m = (
            estimate.phase_residual_m
            if unchanged
            else ambiguous_m - group_medians(ambiguous_m, new_arc, new_arc.max() + 1)[new_arc]
        )
        phase_trust = _trust(residual_m / sigma_m, problem, new_arc, 0.2) * ~spikes
        code_trust = _trust(estimate.code_residual_m / (CODE_PER_PHASE * sigma_m), problem, new_arc, 0.2)
        arc, previous_m = new_arc, clock_m
    return Adjustment(
        estimate, rough_clock_m + clock_m, arc, code_trust > 0, phase_trust > 0, int(arc.max() + 1 - first_arcs), scale
    )


def _split_at_slips(
    problem: Problem, along_arcs: Integers, ambiguous_m: Floats, sigma_m: Floats, epochs: int
) -> tuple[Integers, Flags]:
    """New arcs, and single spikes, from how each phase changes against the epoch's other satellites."""
    starts = np.diff(problem.arc[along_arcs], prepend=-1) != 0
    within = np.flatnonzero(~starts)
    now, before = along_arcs[within], along_arcs[within - 1]
    steps_m = ambiguous_m[now] - ambiguous_m[before]
    steps_m -= group_medians(steps_m, problem.epoch[now], epochs, fewest=3)[problem.epoch[now]]
    step_sigma_m = np.hypot(sigma_m[now], sigma_m[before])
    limit_m = np.maximum(_SLIP_SIGMAS * robust_sigma(steps_m / step_sigma_m) * step_sigma_m, _SMALLEST_SLIP_M)
    jumps = np.abs(steps_m) > limit_m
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


def _trust(scaled: Floats, problem: Problem, arc: Integers, least_scale: float) -> Floats:
    """A factor on each row's weight: 1 for an ordinary residual, less in a rough arc, 0 for an outlier."""
    sizes = np.abs(scaled) / max(robust_sigma(scaled[problem.system == 0]), least_scale)
    roughness = np.maximum(1.4826 * group_medians(sizes, arc, arc.max() + 1) / _ROUGH_ARC, 1)[arc]
    sizes = sizes / roughness
    return (
        np.where(
            (sizes > _OUTLIER_SIGMAS) | (roughness > _BAD_ARC),
            0,
            np.minimum(_TRUSTED_SIGMAS / np.maximum(sizes, 1e-9), 1) ** 2,
        )
        / roughness**2
    )
