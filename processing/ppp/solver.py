"""Solves PPP's batch by exact least squares, at a cost in proportion to the span.

Each row, one satellite at one epoch e, gives two equations, one for the code and one for the phase:

    y = B u_e + A x + noise, with the weight w

    y     the misfit: observed less modelled, in m
    u_e   the epoch's own parameters: the clock, and a moving position
    x     the parameters that outlast an epoch, such as zenith delays and ambiguities (see `parameters`)
    B, A  the partial derivatives

The solution minimises

    sum w (y - B u_e - A x)^2 + sum (x_i / prior sigma_i)^2 + sum ((x_i+1 - x_i) / link sigma_i)^2

whose last sum makes a random walk of neighbouring knots. Its normal equations N x = b are solved by Gaussian
elimination in blocks. To eliminate the parameters 1 from those that stay, 2:

    gain G = N11^-1 N12        N22 <- N22 - N21 G        b2 <- b2 - N21 N11^-1 b1

and to recover them later, with their covariance Q:

    x1 = N11^-1 b1 - G x2      Q12 = -G Q22              Q11 = N11^-1 + G Q22 G'

In the code b is the last column of N, so N11^-1 b1 is the last column of the gain.

The forward pass takes a block of epochs at a time. It eliminates each u_e at once, and each x after its last row, so
only some dozens are ever held together. The backward pass recovers all values and variances. There is no convergence
time, and nothing happens at midnight. This is the textbook method; the tests compare it with one dense solution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.numerics.arrays import Flags, Floats, Integers
from processing.ppp.parameters import Family

_ROWS_PER_BLOCK = 1200
_MOST_SECONDS_PER_BLOCK = 4 * 3600
_EPOCH_PRIOR_WEIGHT = 1e-8  # keeps an epoch with too few rows solvable


@dataclass(frozen=True, eq=False)
class Measurements:
    """Holds the misfits and weights by row, in order of epoch. Every epoch has a row."""

    epoch: Integers
    seconds: Floats
    epoch_partial: Floats  # of the epoch's own parameters: the clock, and a moving position
    code_m: Floats  # observed less modelled
    phase_m: Floats
    code_weight: Floats
    phase_weight: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """Holds the solved parameters with their formal sigmas, and each row's residuals."""

    values_m: dict[str, Floats]  # by family
    sigmas_m: dict[str, Floats]
    epoch_values_m: Floats
    epoch_sigmas_m: Floats
    code_residual_m: Floats
    phase_residual_m: Floats


@dataclass(frozen=True, eq=False)
class _Step:
    """Holds what the backward pass needs of a block."""

    epochs: slice
    held: Integers  # the parameters, those that end here first
    ending_covariance: Floats  # given the later ones
    ending_gain: Floats  # on the later ones; the last column is their value where those are 0
    epoch_variance: Floats
    epoch_gain: Floats


@dataclass(frozen=True, eq=False)
class _Parameters:
    """Holds the parameters of all families, numbered in one sequence."""

    index: Integers  # a row depends on the parameters index[row] with the factors partial[row]
    partial: Floats
    in_code: Flags  # this and the next are by column of `index`
    in_phase: Flags
    prior_weight: Floats  # this and the next are by parameter
    link_weight: Floats  # of the step to the next parameter; 0 where they are not linked


@dataclass(frozen=True, eq=False)
class _Block:
    """Names some consecutive epochs and their rows."""

    epochs: slice
    rows: slice
    epoch_starts: Integers  # each epoch's first row, counted from the block's first


def solve(measurements: Measurements, families: dict[str, Family]) -> Estimate:
    """Returns the least-squares estimate of the families' parameters and of each epoch's own."""
    bounds = np.cumsum([0] + [len(family.prior_sigma_m) for family in families.values()])
    steps = _forward(measurements, _numbered(list(families.values()), bounds[:-1]))
    epoch_shape = (measurements.epoch[-1] + 1, measurements.epoch_partial.shape[1])
    values_m, variances, epoch_values_m, epoch_variances = _backward(steps, bounds[-1], epoch_shape)

    def by_family(values: Floats) -> dict[str, Floats]:
        return dict(zip(families, np.split(values, bounds[1:-1]), strict=True))

    family_values_m = by_family(values_m)
    code_residual_m, phase_residual_m = _residuals_m(measurements, families, family_values_m, epoch_values_m)
    return Estimate(
        values_m=family_values_m,
        sigmas_m=by_family(np.sqrt(np.abs(variances))),
        epoch_values_m=epoch_values_m,
        epoch_sigmas_m=np.sqrt(np.abs(epoch_variances)),
        code_residual_m=code_residual_m,
        phase_residual_m=phase_residual_m,
    )


def _numbered(families: Sequence[Family], firsts: Integers) -> _Parameters:
    """Joins the families. `firsts` has the number of each one's first parameter."""
    link_weights = []
    for family in families:
        weight = np.zeros(len(family.prior_sigma_m))
        if family.link_sigma_m is not None:
            weight[:-1] = family.link_sigma_m**-2
        link_weights.append(weight)
    columns = [family.index.shape[1] for family in families]
    return _Parameters(
        index=np.hstack([family.index + first for family, first in zip(families, firsts, strict=True)]),
        partial=np.hstack([family.partial for family in families]),
        in_code=np.repeat([family.in_code for family in families], columns),
        in_phase=np.repeat([family.in_phase for family in families], columns),
        prior_weight=np.concatenate([family.prior_sigma_m**-2 for family in families]),
        link_weight=np.concatenate(link_weights),
    )


def _blocks(measurements: Measurements) -> list[_Block]:
    """Cuts the epochs into blocks of limited rows and limited time."""
    epoch_starts = np.flatnonzero(np.diff(measurements.epoch, prepend=-1))
    labels = epoch_starts // _ROWS_PER_BLOCK + measurements.seconds[epoch_starts] // _MOST_SECONDS_PER_BLOCK
    epoch_bounds = np.append(np.flatnonzero(np.diff(labels, prepend=-1)), len(epoch_starts))
    row_bounds = np.append(epoch_starts, len(measurements.epoch))
    blocks = []
    for first, end in pairwise(epoch_bounds.tolist()):
        rows = slice(row_bounds[first], row_bounds[end])
        blocks.append(_Block(epochs=slice(first, end), rows=rows, epoch_starts=epoch_starts[first:end] - rows.start))
    return blocks


def _lifetimes(parameters: _Parameters, blocks: Sequence[_Block]) -> tuple[list[Integers], Integers]:
    """Returns the parameters that enter with each block, and the block after which each parameter is eliminated."""
    count = len(parameters.prior_weight)
    first = np.full(count, len(blocks) + 1)
    last = np.full(count, -1)
    for number, block in enumerate(blocks):
        used = parameters.index[block.rows].ravel()
        first[used] = np.minimum(first[used], number)
        last[used] = number
    linked = np.flatnonzero(parameters.link_weight)
    last[linked] = np.maximum(last[linked], first[linked + 1])  # across a gap, a knot waits for the next
    order = np.argsort(first, kind="stable")
    entering = np.split(order, np.searchsorted(first[order], np.arange(1, len(blocks) + 1)))
    return entering[: len(blocks)], last


def _forward(measurements: Measurements, parameters: _Parameters) -> list[_Step]:
    """Builds the normal equations block by block, and eliminates each parameter after its last row."""
    blocks = _blocks(measurements)
    entering, last_block = _lifetimes(parameters, blocks)
    place = np.zeros(len(last_block), np.int64)  # where a held parameter stands in the block's normal equations
    carried = np.zeros(0, np.int64)
    carried_normal = np.zeros((1, 1))
    steps = []
    for number, (block, new) in enumerate(zip(blocks, entering, strict=True)):
        held = np.concatenate([carried, new])
        held = held[np.argsort(last_block[held] > number, kind="stable")]
        place[held] = np.arange(len(held))

        design = _design(measurements, parameters, block.rows, place, len(held))
        normal, epoch_variance, epoch_gain = _reduced(measurements, block, design)
        carried_places = np.append(place[carried], len(held))
        normal[np.ix_(carried_places, carried_places)] += carried_normal
        _add_priors(normal, parameters, new, place)

        ending = int(np.sum(last_block[held] <= number))
        covariance: Floats = np.linalg.inv(normal[:ending, :ending]).astype(np.float64)
        gain: Floats = np.linalg.solve(normal[:ending, :ending], normal[:ending, ending:]).astype(np.float64)
        carried = held[ending:]
        carried_normal = normal[ending:, ending:] - normal[ending:, :ending] @ gain
        steps.append(
            _Step(
                epochs=block.epochs,
                held=held,
                ending_covariance=covariance,
                ending_gain=gain,
                epoch_variance=epoch_variance,
                epoch_gain=epoch_gain,
            )
        )
    return steps


def _add_priors(normal: Floats, parameters: _Parameters, new: Integers, place: Integers) -> None:
    """Adds what is known beforehand of the entering parameters: their size, and their step from the knot before."""
    normal[place[new], place[new]] += parameters.prior_weight[new]
    followers = new[parameters.link_weight[new - 1] > 0]
    weight = parameters.link_weight[followers - 1]
    later, earlier = place[followers], place[followers - 1]
    normal[later, later] += weight
    normal[earlier, earlier] += weight
    normal[later, earlier] -= weight
    normal[earlier, later] -= weight


def _backward(
    steps: Sequence[_Step], count: int, epoch_shape: tuple[int, int]
) -> tuple[Floats, Floats, Floats, Floats]:
    """Returns the values and variances of the lasting parameters, and then those of the epochs' own."""
    values_m, variances = np.zeros((2, count))
    epoch_values_m, epoch_variances = np.zeros((2, *epoch_shape))
    held = np.zeros(0, np.int64)
    covariance = np.zeros((0, 0))  # of the held parameters
    for step in reversed(steps):
        ending, later = np.split(step.held, [len(step.ending_gain)])
        order = np.argsort(held)
        later_places = order[np.searchsorted(held[order], later)]
        later_covariance = covariance[np.ix_(later_places, later_places)]

        gain = step.ending_gain[:, :-1]
        values_m[ending] = step.ending_gain[:, -1] - gain @ values_m[later]
        mixed = -gain @ later_covariance
        held = step.held
        covariance = np.block([[step.ending_covariance - mixed @ gain.T, mixed], [mixed.T, later_covariance]])
        variances[ending] = np.diag(covariance)[: len(ending)]

        gain = step.epoch_gain[..., :-1]
        epoch_values_m[step.epochs] = step.epoch_gain[..., -1] - gain @ values_m[held]
        epoch_variances[step.epochs] = step.epoch_variance + np.einsum("ekp,ekp->ek", gain @ covariance, gain)
    return values_m, variances, epoch_values_m, epoch_variances


def _residuals_m(
    measurements: Measurements, families: dict[str, Family], values_m: dict[str, Floats], epoch_values_m: Floats
) -> tuple[Floats, Floats]:
    """Returns y - B u - A x for the code and for the phase."""
    epoch_effect_m = np.einsum("rk,rk->r", measurements.epoch_partial, epoch_values_m[measurements.epoch])
    code_m = measurements.code_m - epoch_effect_m
    phase_m = measurements.phase_m - epoch_effect_m
    for name, family in families.items():
        effect_m = family.effect_m(values_m[name])
        if family.in_code:
            code_m -= effect_m
        if family.in_phase:
            phase_m -= effect_m
    return code_m, phase_m


def _design(measurements: Measurements, parameters: _Parameters, rows: slice, place: Integers, count: int) -> Floats:
    """Returns A times the root of the weight, by parameter, side (code or phase) and row. y follows the parameters."""
    places = place[parameters.index[rows]]
    partial = parameters.partial[rows]
    row_numbers = np.arange(len(places))[:, None]
    design = np.zeros((count + 1, 2, len(places)))
    sides = (
        (measurements.code_m, measurements.code_weight, parameters.in_code),
        (measurements.phase_m, measurements.phase_weight, parameters.in_phase),
    )
    for side, (misfit_m, weight, applies) in enumerate(sides):
        root = np.sqrt(weight[rows])
        design[places[:, applies], side, row_numbers] = partial[:, applies] * root[:, None]
        design[-1, side] = misfit_m[rows] * root
    return design


def _reduced(measurements: Measurements, block: _Block, design: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns the normal equations without the epochs' own parameters, and those parameters' variance and gain."""
    weights = np.stack([measurements.code_weight[block.rows], measurements.phase_weight[block.rows]])
    partial = measurements.epoch_partial[block.rows].T
    weighted = np.einsum("psr,sr->pr", design, np.sqrt(weights))
    mixed = _epoch_sums(partial[:, None] * weighted, block)  # N12
    epoch_normal = _epoch_sums(partial[:, None] * partial * weights.sum(axis=0), block)  # N11
    covariance = np.linalg.inv(epoch_normal + _EPOCH_PRIOR_WEIGHT * np.eye(len(partial)))
    gain = covariance @ mixed
    size = len(design)
    flat = design.reshape(size, -1)
    normal = flat @ flat.T - mixed.reshape(-1, size).T @ gain.reshape(-1, size)
    return normal, np.einsum("ekk->ek", covariance), gain


def _epoch_sums(products: Floats, block: _Block) -> Floats:
    """Sums over each epoch's rows, which lie along the last axis, and returns one matrix for each epoch."""
    return np.add.reduceat(products, block.epoch_starts, axis=2).transpose(2, 0, 1)
