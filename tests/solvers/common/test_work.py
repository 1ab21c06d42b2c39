"""Limits on a solve's work, MIP gaps, and solves with the integers fixed."""

from dataclasses import replace

import numpy as np
import pytest
from integer_models import discs
from solver_cases import installed, solver_for, weighted

import pyomo_mos as mos
from pyomo_mos.solvers.common.claims import posed, score_of
from pyomo_mos.solvers.common.decomposed import Decomposed
from pyomo_mos.subproblems.exchange import Start, Status

LINEAR = [("highs", ""), ("scip", ""), ("appsi_highs", ""), ("cbc", "cbc"), ("glpk", "glpsol")]
MIXED = weighted(1e-5, 5e-4)  # each objective's range is then about 1


def commitment(name, program=""):
    if program:
        installed(program)
    return solver_for(mos.catalog.build("unit_commitment", units=5, hours=8), name)


def score(solver, subproblem, outcome):
    return score_of(solver.problem, posed(solver.problem, subproblem)[0], outcome.x)


@pytest.mark.parametrize(("name", "program"), LINEAR)
def test_a_mip_gap_is_met_with_a_true_bound_and_the_work_repeats(name, program):
    solver = commitment(name, program)
    best = score(solver, MIXED, commitment("highs").solve(MIXED, 60))
    first, again = (solver.solve(MIXED.stopping(mip_gap=0.1), 60) for _ in range(2))
    assert first.is_as_asked and first.work == again.work
    assert solver.solve(MIXED, 60).work > 0
    assert first.bound <= best + 1e-7 and score(solver, MIXED, first) <= first.bound + 0.1 + 1e-5


def test_a_limit_on_work_stops_a_search_at_the_same_design():
    solver, asked = solver_for(discs(), "scip"), weighted(1, 0.5, most_work=0.1)
    first, again = (solver.solve(asked, np.inf) for _ in range(2))
    assert first.status is Status.LIMIT and not first.within_gap
    assert (first.bound, first.work) == (again.bound, again.work) and first.work < 1


def test_fixed_integers_stay_and_prove_nothing():
    solver = Decomposed(commitment("highs"))
    design, integer = solver.solve(weighted(1, 0), 60).x, solver.problem.variables.integer
    outcome = solver.solve(replace(MIXED, start=Start(design.round(9)), integers="fixed"), 60)
    assert (outcome.status, outcome.bound) == (Status.LOCAL, -np.inf)
    assert outcome.x[integer] == pytest.approx(design[integer], abs=1e-6)
    assert score(solver, MIXED, outcome) < score(solver, MIXED, replace(outcome, x=design))


def test_rounding_keeps_the_linear_constraints():
    solver = Decomposed(commitment("highs"))
    relaxed = solver.solve(
        replace(MIXED, start=Start(solver.problem.start), integers="relaxed"), 60
    )
    rounded = solver.solve(replace(MIXED, start=Start(relaxed.x), integers="nearest"), 60)
    assert not relaxed.status.converged and score(solver, MIXED, relaxed) == np.inf
    assert score(solver, MIXED, rounded) < np.inf
