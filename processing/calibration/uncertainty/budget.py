"""Combining a budget's terms after the GUM (JCGM 100:2008)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from scipy.special import ndtr, stdtrit

from processing.calibration.uncertainty.monte_carlo import MonteCarlo, propagate
from processing.calibration.uncertainty.terms import Term

COVERAGE = float(2 * ndtr(2) - 1)  # 95.45 %, which k = 2 gives for a normal distribution


@dataclass(frozen=True)
class Budget:
    terms: tuple[Term, ...]
    u_a_ns: float
    u_b_ns: float
    u_ns: float  # k = 1
    effective_dof: float | None  # None is infinite
    k: float  # for 95.45 % at the effective degrees of freedom
    expanded_ns: float
    monte_carlo: MonteCarlo | None = None


def groups_of(terms: Sequence[Term]) -> list[list[Term]]:
    """The terms of each line; different lines are independent."""
    return [list(group) for _, group in groupby(terms, key=lambda term: term.key)]


def combine(terms: Sequence[Term]) -> Budget:
    groups = groups_of(terms)
    variances = [variance_of(group) for group in groups]
    total = math.fsum(variances)
    type_a = math.fsum(variance for group, variance in zip(groups, variances, strict=True) if group[0].type == "A")

    # Welch-Satterthwaite (G.2b) needs independent inputs, so a correlated pair enters as one.
    parts: list[tuple[float, float | None]] = []
    shared = []
    for group, variance in zip(groups, variances, strict=True):
        squares = [term.contribution_ns**2 for term in group]
        parts += (
            [(variance, group[0].dof)] if group[0].correlation else zip(squares, (t.dof for t in group), strict=True)
        )
        scale = variance / sum(squares) / total if variance else 0.0
        shared += [replace(term, share=square * scale) for term, square in zip(group, squares, strict=True)]
    inverse_dof = math.fsum((variance / total) ** 2 / dof for variance, dof in parts if dof and variance)
    effective_dof = 1 / inverse_dof if inverse_dof > 1e-15 else None
    k = 2.0 if effective_dof is None else float(stdtrit(effective_dof, (1 + COVERAGE) / 2))
    u_ns = math.sqrt(total)
    u_a_ns, u_b_ns = math.sqrt(type_a), math.sqrt(max(total - type_a, 0))
    check = propagate(groups, u_ns, k * u_ns, COVERAGE)
    return Budget(tuple(shared), u_a_ns, u_b_ns, u_ns, effective_dof, k, k * u_ns, check)


def variance_of(group: list[Term]) -> float:
    """GUM eq. 16."""
    variance = math.fsum(term.contribution_ns**2 for term in group)
    if len(group) == 2:
        variance += 2 * group[0].correlation * group[0].contribution_ns * group[1].contribution_ns
    return max(variance, 0.0)
