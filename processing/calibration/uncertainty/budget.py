"""Combining a budget's terms after the GUM (JCGM 100:2008).

u^2 = sum of (c_i u_i)^2 + sum over pairs of 2 r c_1 u_1 c_2 u_2     (eq. 16)
dof = u^4 / sum of (v_i^2 / dof_i)                                   (Welch-Satterthwaite, G.2b)
U = k u

u_i, c_i   a term's standard uncertainty in ns, and its sensitivity
r          the correlation between the two terms of one line; different lines are independent
v_i        the variance of one independent input, which has dof_i degrees of freedom
k          the quantile of Student's t for a coverage of 95.45 %
"""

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
    """Holds the terms of one result, and their combined and expanded uncertainty."""

    terms: tuple[Term, ...]
    u_a_ns: float
    u_b_ns: float
    u_ns: float  # k = 1
    effective_dof: float | None  # None is infinite
    k: float  # for 95.45 % at the effective degrees of freedom
    expanded_ns: float
    monte_carlo: MonteCarlo | None = None


def groups_of(terms: Sequence[Term]) -> list[list[Term]]:
    """Returns the terms grouped by their line. Different lines are independent."""
    return [list(group) for _, group in groupby(terms, key=lambda term: term.key)]


def combine(terms: Sequence[Term]) -> Budget:
    """Returns the budget of these terms, with its Monte Carlo check."""
    groups = groups_of(terms)
    total_variance = math.fsum(variance_of(group) for group in groups)
    type_a_variance = math.fsum(variance_of(group) for group in groups if group[0].type == "A")
    effective_dof = _effective_dof(groups, total_variance)
    k = 2.0 if effective_dof is None else float(stdtrit(effective_dof, (1 + COVERAGE) / 2))
    u_ns = math.sqrt(total_variance)
    return Budget(
        terms=tuple(term for group in groups for term in _with_shares(group, total_variance)),
        u_a_ns=math.sqrt(type_a_variance),
        u_b_ns=math.sqrt(max(total_variance - type_a_variance, 0)),
        u_ns=u_ns,
        effective_dof=effective_dof,
        k=k,
        expanded_ns=k * u_ns,
        monte_carlo=propagate(groups, u_ns, k * u_ns, COVERAGE),
    )


def _effective_dof(groups: list[list[Term]], total_variance: float) -> float | None:
    """Returns the effective degrees of freedom, or None if they are infinite."""
    inputs: list[tuple[float, float | None]] = []
    for group in groups:
        if group[0].correlation:  # Welch-Satterthwaite needs independent inputs, so the pair enters as one
            inputs.append((variance_of(group), group[0].dof))
        else:
            inputs += [(term.contribution_ns**2, term.dof) for term in group]
    inverse_dof = math.fsum((variance / total_variance) ** 2 / dof for variance, dof in inputs if dof and variance)
    return 1 / inverse_dof if inverse_dof > 1e-15 else None


def _with_shares(group: list[Term], total_variance: float) -> list[Term]:
    """Divides a line's share of the total variance among its terms, in proportion to their squares."""
    variance = variance_of(group)
    squares = [term.contribution_ns**2 for term in group]
    scale = variance / sum(squares) / total_variance if variance else 0.0
    return [replace(term, share=square * scale) for term, square in zip(group, squares, strict=True)]


def variance_of(group: list[Term]) -> float:
    """Returns the variance of one line in ns², with the covariance of its two terms (GUM eq. 16)."""
    variance = math.fsum(term.contribution_ns**2 for term in group)
    if len(group) == 2:
        variance += 2 * group[0].correlation * group[0].contribution_ns * group[1].contribution_ns
    return max(variance, 0.0)
