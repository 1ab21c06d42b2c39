"""SCIP keeps to a limit on its work."""

import pytest
from solver_cases import weighted

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.choice import choose_solver
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM
from pyomo_mos.subproblems.work import node_work


@pytest.mark.parametrize(("name", "branches"), [("mw4", True), ("mw14", False)])
def test_it_branches_unless_the_root_took_many_times_the_work_allowed(name, branches):
    problem = read_problem(mos.catalog.build(name))
    solver = choose_solver("scip", problem, [WEIGHTED_SUM], False, {})
    outcome = solver.solve(weighted(1, 1, 1, most_work=0.05), 60)
    assert (outcome.work > node_work(problem, 1)) == branches
