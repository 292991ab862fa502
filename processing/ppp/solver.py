"""Exact batch least squares at a cost in proportion to the span.

Each epoch's own parameters are eliminated first. The rest are taken a block of epochs at a time: a parameter
enters with its first row and is eliminated after its last, so only some dozens are ever held together. A backward
pass then gives all values and variances. There is no convergence time, and nothing happens at midnight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.numerics.arrays import Flags, Floats, Integers
from processing.ppp.parameters import Family

_ROWS_PER_BLOCK = 1200
_MOST_SECONDS_PER_BLOCK = 4 * 3600
_EPOCH_PRIOR_WEIGHT = 1e-8  # keeps an epoch with too few rows solvable


@dataclass(frozen=True, eq=False)
class Measurements:
    """By row, in order of epoch. Every epoch has a row."""

    epoch: Integers
    seconds: Floats
    epoch_partial: Floats  # of the epoch's own parameters: the clock, and a moving position
    code_m: Floats  # observed less modelled
    phase_m: Floats
    code_weight: Floats
    phase_weight: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    values_m: dict[str, Floats]  # by family
    sigmas_m: dict[str, Floats]
    epoch_values_m: Floats
    epoch_sigmas_m: Floats
    code_residual_m: Floats
    phase_residual_m: Floats


@dataclass(frozen=True, eq=False)
class _Step:
    """What the backward pass needs of a block."""

    epochs: slice
    held: Integers  # the parameters, those that end here first
    ending_covariance: Floats  # given the later ones
    ending_gain: Floats  # on the later ones; the last column is their value where those are 0
    epoch_variance: Floats
    epoch_gain: Floats


def solve(measurements: Measurements, families: dict[str, Family]) -> Estimate:
    ends = np.cumsum([0] + [len(family.prior_sigma_m) for family in families.values()])
    index = np.hstack(
        [family.index + start for family, start in zip(families.values(), ends, strict=False)]
        or [np.zeros((len(measurements.epoch), 0), int)]
    )
    steps = _forward(measurements, list(families.values()), index)
    count, own = measurements.epoch[-1] + 1, measurements.epoch_partial.shape[1]
    values_m, variances = np.zeros((2, ends[-1]))
    epoch_values_m, epoch_variances = np.zeros((2, count, own))
    held, covariance = np.zeros(0, np.int64), np.zeros((0, 0))
    for step in reversed(steps):
        ending, later = np.split(step.held, [len(step.ending_gain)])
        order = np.argsort(held)
        at = order[np.searchsorted(held[order], later)]
        later_covariance, gain = covariance[np.ix_(at, at)], step.ending_gain[:, :-1]
        values_m[ending] = step.ending_gain[:, -1] - gain @ values_m[later]
        mixed = -gain @ later_covariance
        held, covariance = (
            step.held,
            np.block([[step.ending_covariance - mixed @ gain.T, mixed], [mixed.T, later_covariance]]),
        )
        variances[ending] = np.diag(covariance)[: len(ending)]
        gain = step.epoch_gain[..., :-1]
        epoch_values_m[step.epochs] = step.epoch_gain[..., -1] - gain @ values_m[held]
        epoch_variances[step.epochs] = step.epoch_variance + np.einsum("ekp,ekp->ek", gain @ covariance, gain)

    by_family = dict(zip(families, np.split(values_m, ends[1:-1]), strict=False))
    of_epoch_m = np.einsum("rk,rk->r", measurements.epoch_partial, epoch_values_m[measurements.epoch])
    code_residual_m, phase_residual_m = measurements.code_m - of_epoch_m, measurements.phase_m - of_epoch_m
    for name, family in families.items():
        effect_m = family.effect_m(by_family[name])
        code_residual_m -= effect_m * family.in_code
        phase_residual_m -= effect_m * family.in_phase
    sigmas_m = dict(zip(families, np.split(np.sqrt(np.abs(variances)), ends[1:-1]), strict=False))
    return Estimate(
        by_family, sigmas_m, epoch_values_m, np.sqrt(np.abs(epoch_variances)), code_residual_m, phase_residual_m
    )


def _forward(measurements: Measurements, families: Sequence[Family], index: Integers) -> list[_Step]:
    epoch_starts = np.flatnonzero(np.diff(measurements.epoch, prepend=-1))
    labels = epoch_starts // _ROWS_PER_BLOCK + measurements.seconds[epoch_starts] // _MOST_SECONDS_PER_BLOCK
    bounds = np.append(np.flatnonzero(np.diff(labels, prepend=-1)), len(epoch_starts))
    row_bounds = np.append(epoch_starts, len(index))[bounds]
    prior_weight = np.concatenate([family.prior_sigma_m**-2 for family in families])
    link_weight = np.concatenate(
        [
            np.zeros(len(f.prior_sigma_m)) if f.link_sigma_m is None else np.append(f.link_sigma_m**-2, 0)
            for f in families
        ]
    )
    first, last = np.full(len(prior_weight), len(bounds)), np.full(len(prior_weight), -1)
    for block in range(len(bounds) - 1):
        used = index[row_bounds[block] : row_bounds[block + 1]].ravel()
        first[used], last[used] = np.minimum(first[used], block), block
    linked = np.flatnonzero(link_weight)
    last[linked] = np.maximum(last[linked], first[linked + 1])  # across a gap, a knot waits for the next
    entering = np.split(np.argsort(first, kind="stable"), np.searchsorted(np.sort(first), np.arange(1, len(bounds))))

    partial = np.hstack([family.partial for family in families])
    in_code, in_phase = (
        np.concatenate([[getattr(f, side)] * f.index.shape[1] for f in families]) for side in ("in_code", "in_phase")
    )
    place = np.zeros(len(prior_weight), np.int64)
    steps, carried, carried_normal = [], np.zeros(0, np.int64), np.zeros((1, 1))
    for block, new in zip(range(len(bounds) - 1), entering, strict=False):
        held = np.concatenate([carried, new])
        held = held[np.argsort(last[held] > block, kind="stable")]
        place[held] = np.arange(len(held))
        rows, epochs = slice(*row_bounds[block : block + 2]), slice(*bounds[block : block + 2])
        design = _design(measurements, rows, place[index[rows]], partial[rows], (in_code, in_phase), len(held))
        normal, epoch_variance, epoch_gain = _reduced(measurements, rows, epoch_starts[epochs] - rows.start, design)
        at = np.append(place[carried], len(held))
        normal[np.ix_(at, at)] += carried_normal
        normal[place[new], place[new]] += prior_weight[new]
        followers = new[link_weight[new - 1] > 0]
        for a, b, sign in ((0, 0, 1), (1, 1, 1), (0, 1, -1), (1, 0, -1)):
            normal[place[followers - a], place[followers - b]] += sign * link_weight[followers - 1]

        ending = int(np.sum(last[held] <= block))
        covariance: Floats = np.linalg.inv(normal[:ending, :ending]).astype(np.float64)
        gain: Floats = np.linalg.solve(normal[:ending, :ending], normal[:ending, ending:]).astype(np.float64)
        carried, carried_normal = held[ending:], normal[ending:, ending:] - normal[ending:, :ending] @ gain
        steps.append(_Step(epochs, held, covariance, gain, epoch_variance, epoch_gain))
    return steps


def _design(
    measurements: Measurements, rows: slice, places: Integers, partial: Floats, sides: tuple[Flags, Flags], count: int
) -> Floats:
    """For code and phase, by parameter and row, times the root of the weight; the misfits are the last parameter."""
    size = len(places)
    design = np.zeros((count + 1, 2, size))
    observed = ((measurements.code_m, measurements.code_weight), (measurements.phase_m, measurements.phase_weight))
    for side, ((misfit_m, weight), applies) in enumerate(zip(observed, sides, strict=True)):
        root = np.sqrt(weight[rows])
        design[places[:, applies], side, np.arange(size)[:, None]] = partial[:, applies] * root[:, None]
        design[-1, side] = misfit_m[rows] * root
    return design


def _reduced(
    measurements: Measurements, rows: slice, starts: Integers, design: Floats
) -> tuple[Floats, Floats, Floats]:
    """The normal equations with each epoch's own parameters eliminated; and those parameters' variance and gain."""
    weights = np.stack([measurements.code_weight[rows], measurements.phase_weight[rows]])
    own = measurements.epoch_partial[rows].T
    weighted = np.einsum("psr,sr->pr", design, np.sqrt(weights))
    mixed = np.add.reduceat(own[:, None] * weighted, starts, axis=2).transpose(2, 0, 1)
    own_normal = np.add.reduceat(own[:, None] * own * weights.sum(axis=0), starts, axis=2).transpose(2, 0, 1)
    covariance = np.linalg.inv(own_normal + _EPOCH_PRIOR_WEIGHT * np.eye(len(own)))
    gain = covariance @ mixed
    flat, size = design.reshape(len(design), -1), len(design)
    return flat @ flat.T - mixed.reshape(-1, size).T @ gain.reshape(-1, size), np.einsum("ekk->ek", covariance), gain
