"""A short baseline from single differences of carrier phase, with a clock per epoch and a float ambiguity per arc."""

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
    """Rows of one satellite and signal follow each other, in order of time."""

    epoch: Integers
    channel: Integers  # numbers each satellite and signal
    sight: Floats  # the unit vector to the satellite
    weight: Floats
    misfit_m: Floats  # a less b, observed less modelled


@dataclass(frozen=True, eq=False)
class Shift:
    """What to add to a's position."""

    metres: Floats
    sigma_m: float  # in three dimensions, allowing for errors that last a whole arc
    rms_m: float


def solve_shift(phases: Phases) -> Shift | None:
    """None where the phases do not give it."""
    arc = _arcs(phases)
    kept = np.bincount(arc)[arc] >= _FEWEST_IN_AN_ARC
    for _ in range(3):
        rows = np.flatnonzero(kept & (np.bincount(phases.epoch, kept)[phases.epoch] > 1))
        if len(rows) < 20:
            return None
        own, own_arc = phases.select(rows), np.unique(arc[rows], return_inverse=True)[1]
        reduced = _less_clocks_and_ambiguities(own, own_arc)
        design, values = -reduced[:, :3], reduced[:, 3]
        if np.linalg.eigvalsh(design.T @ design)[0] < 1e-3:
            return None
        inverse = np.linalg.inv(design.T @ design)
        metres = inverse @ design.T @ values
        residuals = values - design @ metres
        kept[rows] = np.abs(residuals) <= max(_WILD_SIGMAS * robust_sigma(residuals), 0.002)
    scores = np.column_stack([np.bincount(own_arc, column * residuals) for column in design.T]) @ inverse
    return Shift(metres, float(np.sqrt(np.sum(scores**2))), float(np.sqrt(np.mean(residuals**2 / own.weight))))


def _arcs(phases: Phases) -> Integers:
    """Slips show in the changes from epoch to epoch, once the clock and a first baseline are taken out of them."""
    later = np.flatnonzero((np.diff(phases.channel) == 0) & (np.diff(phases.epoch) == 1)) + 1
    epoch, epochs = phases.epoch[later], int(phases.epoch.max(initial=0)) + 1
    turn, change_m = (column[later] - column[later - 1] for column in (phases.sight, phases.misfit_m))
    shift_m, smooth = np.zeros(3), np.zeros(len(later), bool)
    for _ in range(5 * bool(len(later))):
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
    """The weighted columns of sight and misfit, less what those two kinds of parameter can take up."""
    columns, root = np.column_stack([phases.sight, phases.misfit_m]), np.sqrt(phases.weight)
    columns -= columns[np.unique(arc, return_index=True)[1]][arc]  # to keep the digits
    columns *= root[:, None]
    rows, epoch = np.arange(len(arc)), np.unique(phases.epoch, return_inverse=True)[1]
    ambiguities = sparse.csr_array((root, (rows, arc)))
    clocks = sparse.csr_array((root / np.sqrt(np.bincount(epoch, phases.weight))[epoch], (rows, epoch)))  # orthonormal
    columns -= clocks @ (clocks.T @ columns)
    shared = clocks.T @ ambiguities
    # Clocks and ambiguities share a constant, which the small diagonal settles.
    normal = ambiguities.T @ ambiguities - shared.T @ shared + 1e-9 * sparse.eye_array(ambiguities.shape[1])
    taken = ambiguities @ splu(normal.tocsc()).solve(ambiguities.T @ columns)
    return columns - taken + clocks @ (clocks.T @ taken)
