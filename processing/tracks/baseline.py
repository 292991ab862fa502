"""Solves a short baseline from single differences of carrier phase, by weighted least squares.

    misfit = - sight . shift + clock of the epoch + float ambiguity of the arc

The misfit is receiver a's phase less b's, observed less modelled. sight is the unit vector to the satellite, and shift
the correction to a's position. Clocks and ambiguities are projected out, which leaves three unknowns.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from processing.numerics.arrays import Floats, Integers
from processing.numerics.columns import Columns
from processing.numerics.robust import group_medians, robust_sigma

_SLIP_M = 0.04  # half a cycle is 0.095 m or more
_WILD_SIGMAS = 5.0
_FEWEST_IN_AN_ARC = 3


@dataclass(frozen=True, eq=False)
class Phases(Columns):
    """Holds single differences of phase. Rows of one satellite and signal follow each other, in order of time."""

    epoch: Integers
    channel: Integers  # numbers each satellite and signal
    sight: Floats  # the unit vector to the satellite
    weight: Floats
    misfit_m: Floats  # a less b, observed less modelled


@dataclass(frozen=True, eq=False)
class Shift:
    """Says what to add to a's position, and how well that is known."""

    metres: Floats
    sigma_m: float  # in three dimensions, allowing for errors that last a whole arc
    rms_m: float


def solve_shift(phases: Phases) -> Shift | None:
    """Returns the correction to a's position, or None where the phases do not give it."""
    arc = _arcs(phases)
    kept = np.bincount(arc)[arc] >= _FEWEST_IN_AN_ARC
    for _ in range(3):
        rows = np.flatnonzero(kept & (np.bincount(phases.epoch, kept)[phases.epoch] > 1))
        if len(rows) < 20:
            return None
        used = phases.select(rows)
        used_arc = np.unique(arc[rows], return_inverse=True)[1]
        reduced = _less_clocks_and_ambiguities(used, used_arc)
        design, values = -reduced[:, :3], reduced[:, 3]
        if np.linalg.eigvalsh(design.T @ design)[0] < 1e-3:
            return None
        inverse = np.linalg.inv(design.T @ design)
        metres = inverse @ design.T @ values
        residuals = values - design @ metres
        kept[rows] = np.abs(residuals) <= max(_WILD_SIGMAS * robust_sigma(residuals), 0.002)
    scores = np.column_stack([np.bincount(used_arc, column * residuals) for column in design.T]) @ inverse
    return Shift(
        metres=metres,
        sigma_m=float(np.sqrt(np.sum(scores**2))),
        rms_m=float(np.sqrt(np.mean(residuals**2 / used.weight))),
    )


def _arcs(phases: Phases) -> Integers:
    """Returns each row's arc. Slips show in the changes between epochs, less the clock and a first baseline."""
    later = np.flatnonzero((np.diff(phases.channel) == 0) & (np.diff(phases.epoch) == 1)) + 1
    if not len(later):
        return np.arange(len(phases.epoch))
    epoch = phases.epoch[later]
    epochs = int(phases.epoch.max(initial=0)) + 1
    turn, change_m = (column[later] - column[later - 1] for column in (phases.sight, phases.misfit_m))
    shift_m = np.zeros(3)
    for _ in range(5):
        rest_m = change_m + turn @ shift_m
        rest_m -= group_medians(rest_m, epoch, epochs)[epoch]
        smooth = np.abs(rest_m) <= max(_SLIP_M, _WILD_SIGMAS * robust_sigma(rest_m))
        counts = np.maximum(np.bincount(epoch, smooth, epochs), 1)
        means = np.column_stack([np.bincount(epoch, smooth * axis, epochs) / counts for axis in turn.T])
        shift_m -= np.linalg.lstsq((turn - means[epoch])[smooth], rest_m[smooth])[0]
    starts = np.ones(len(phases.epoch), bool)
    starts[later[smooth]] = False
    return np.cumsum(starts) - 1


def _less_clocks_and_ambiguities(phases: Phases, arc: Integers) -> Floats:
    """Returns the weighted columns of sight and misfit, less what clocks and ambiguities can take up."""
    columns = np.column_stack([phases.sight, phases.misfit_m])
    root = np.sqrt(phases.weight)
    columns -= columns[np.unique(arc, return_index=True)[1]][arc]  # to keep the digits
    columns *= root[:, None]
    rows = np.arange(len(arc))
    epoch = np.unique(phases.epoch, return_inverse=True)[1]
    ambiguities = sparse.csr_array((root, (rows, arc)))
    clocks = sparse.csr_array((root / np.sqrt(np.bincount(epoch, phases.weight))[epoch], (rows, epoch)))  # orthonormal
    columns -= clocks @ (clocks.T @ columns)
    shared = clocks.T @ ambiguities
    # Clocks and ambiguities share a constant, which the small diagonal settles.
    normal = ambiguities.T @ ambiguities - shared.T @ shared + 1e-9 * sparse.eye_array(ambiguities.shape[1])
    taken = ambiguities @ splu(normal.tocsc()).solve(ambiguities.T @ columns)
    return columns - taken + clocks @ (clocks.T @ taken)
