import math
from dataclasses import replace

import GTC
import numpy as np
import pytest

from benchmarks.coverage import covered_share
from processing.calibration.uncertainty.budget import combine, groups_of
from processing.calibration.uncertainty.terms import Term
from tests.calibration.test_trip import of_summaries

STOPS = ("H", 0.0, 0.1, {"position_ns": 0.2}), ("A", 0.0, 0.2, {"position_ns": 0.1}), ("H", 0.3, 0.1)


def by_gtc(terms):
    total = 0
    for group in groups_of(terms):
        dof, correlation = group[0].dof or math.inf, group[0].correlation
        if correlation:
            inputs = GTC.multiple_ureal([0, 0], [term.value_ns for term in group], dof)
            GTC.set_correlation(correlation, *inputs)
        else:
            inputs = [GTC.ureal(0, term.value_ns, term.dof or math.inf) for term in group]
        total += sum(term.sensitivity * one for term, one in zip(group, inputs, strict=True))
    return total


@pytest.mark.parametrize("seed", range(20))
def test_random_budgets_agree_with_gtc(seed):
    random, terms = np.random.default_rng(seed), []
    for key in range(8):
        dof = None if random.random() < 0.4 else float(random.integers(2, 30))
        correlation = float(random.choice([0, 1, -1, random.uniform(-1, 1)]))
        line = Term(str(key), "", "", "AB"[key % 2], "normal", random.uniform(0.01, 1), random.normal(), dof)
        pair = [
            replace(line, correlation=correlation, value_ns=random.uniform(0.01, 1), sensitivity=s) for s in (1.5, -1.5)
        ]
        terms += pair if key < 5 else [line]
    ours, theirs = combine(terms), by_gtc(terms)
    assert ours.u_ns == pytest.approx(theirs.u, rel=1e-9)
    assert ours.effective_dof == pytest.approx(theirs.df, rel=1e-9)
    assert ours.k == pytest.approx(GTC.reporting.k_factor(theirs.df, 100 * math.erf(2**0.5)), rel=1e-9)
    assert math.hypot(ours.u_a_ns, ours.u_b_ns) == pytest.approx(ours.u_ns)
    assert sum(term.share for term in ours.terms) == pytest.approx(1)


def test_a_trips_edited_budget_agrees_with_gtc():
    edits = [
        {"key": "connection", "correlation": 0.5, "dof": 8, "reason": "One make of amplifier"},
        {"key": "cable", "source": "Cable", "value_ns": 0.2, "sensitivity": 2, "reason": "Bent"},
    ]
    plain, edited = (of_summaries(*STOPS, travelling_counter=True, budget_edit=e).links[0].budget for e in ([], edits))
    assert edited.u_ns**2 - plain.u_ns**2 == pytest.approx(0.4**2 - 0.1**2)
    theirs = by_gtc([term for term in edited.terms if term.value_ns])
    assert edited.u_ns == pytest.approx(theirs.u, rel=1e-9)
    assert edited.effective_dof == pytest.approx(theirs.df, rel=1e-9)


@pytest.mark.parametrize(
    ("distribution", "half_width"),
    [("normal", 2), ("rectangular", 0.9545 * 3**0.5), ("triangular", 6**0.5 * (1 - 0.0455**0.5)), ("u-shaped", 1.4106)],
)
@pytest.mark.parametrize("correlation", [0.6, -1])
def test_monte_carlo_has_each_shape_and_correlation(distribution, half_width, correlation):
    line = Term("a", "", "", "B", distribution, 0.1, 1)
    alone = combine([line]).monte_carlo
    assert alone.low_ns == pytest.approx(-0.1 * half_width, rel=0.01)
    assert alone.high_ns == pytest.approx(0.1 * half_width, rel=0.01)
    pair = combine([replace(line, correlation=correlation), replace(line, correlation=correlation, sensitivity=-2)])
    assert pair.monte_carlo.sd_ns == pytest.approx(pair.u_ns, rel=0.01)


def test_monte_carlo_tells_when_the_normal_interval_misleads():
    assert combine([Term("a", "", "", "A", "normal", 0.4, 1, dof=5)]).monte_carlo.agrees
    assert not combine([Term("a", "", "", "B", "u-shaped", 0.4, 1)]).monte_carlo.agrees


@pytest.mark.long
def test_u_at_k_2_covers_the_truth_on_simulated_trips():
    assert covered_share(200) >= 0.92
