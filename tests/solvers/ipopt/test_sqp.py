import numpy as np
import pyomo.environ as pyo
import pytest
from solver_cases import posed

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.run.check import checked
from pyomo_mos.solvers.ipopt.in_process import Ipopt
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS, WEIGHTED_SUM


def random_convex_model(rng):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), bounds=lambda m, i: (-rng.random(), rng.random()))

    def linear():
        return sum(float(c) * x for c, x in zip(rng.normal(size=5), m.x.values(), strict=True))

    m.f = pyo.Objective(
        range(3), rule=lambda m, i: pyo.exp(linear()) + (linear() - 1) ** 2 + linear()
    )
    m.ball = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) <= 0.3)
    m.slab = pyo.Constraint(expr=(-0.1, linear(), 0.2))
    m.plane = pyo.Constraint(expr=linear() == 0)
    return m


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", SCALARIZATIONS)
def test_the_sqp_reaches_ipopts_optimum(seed, name):
    rng = np.random.default_rng(seed)
    problem, scalarization = read_problem(random_convex_model(rng)), SCALARIZATIONS[name]
    at_zero = problem.evaluate(np.zeros((1, 5)))[0][0]
    values = scalarization.pack(
        origin=at_zero,
        scale=rng.uniform(0.5, 2, (6, 3)),
        weight=rng.random((6, 3)),
        limit=rng.random((6, 3)),
        reference=-5 - rng.random((6, 3)),
        direction=rng.uniform(0.2, 1, (6, 3)),
    )
    batch = [posed(name, row, rng.uniform(*problem.box)) for row in values]
    by_sqp, alone = (
        checked(
            Presolved.unchanged(problem), batch, Ipopt(problem, options).solve_all(batch, np.inf)
        )
        for options in ({}, {"tol": 1e-10})
    )
    assert sum(outcome.message.startswith("SQP") for outcome in by_sqp) >= 5
    assert not any(outcome.message.startswith("SQP") for outcome in alone)
    form = scalarization.form(values)
    scores = [
        form.score(np.array([o.design.objectives for o in found])) for found in (by_sqp, alone)
    ]
    np.testing.assert_allclose(*scores, atol=1e-6)
    for ours, theirs in zip(by_sqp, alone, strict=True):
        np.testing.assert_allclose(ours.multipliers, theirs.multipliers, atol=1e-3, rtol=1e-3)


def first_objective_from(model, start):
    problem = read_problem(model)
    values = WEIGHTED_SUM.pack(origin=0, scale=1, weight=[1, 0])
    return Ipopt(problem, {}).solve(posed(WEIGHTED_SUM.name, values, np.array(start)), np.inf)


def test_a_saddle_is_not_accepted():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(-2, 2))
    m.wells = pyo.Objective(expr=(m.x**2 - 1) ** 2 + m.y**2)
    m.other = pyo.Objective(expr=m.y)
    outcome = first_objective_from(m, [0.0, 0.0])
    np.testing.assert_allclose(np.abs(outcome.x), [1, 0], atol=1e-8)
    assert outcome.isolated


def test_a_flat_minimum_is_not_isolated():
    outcome = first_objective_from(mos.catalog.build("zdt1", n=3), [0.5] * 3)
    assert outcome.x[0] == 0 and outcome.status.converged and not outcome.isolated


def test_a_minimum_in_a_kink_is_found():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(-2, 2))
    m.kinked = pyo.Objective(expr=abs(m.x - m.y**2) + 0.5 * m.x + (m.y - 0.75) ** 2)
    m.other = pyo.Objective(expr=m.y)
    np.testing.assert_allclose(first_objective_from(m, [1.5, -1.0]).x, [0.25, 0.5], atol=1e-5)


def test_options_reach_ipopt():
    model = mos.catalog.build("welded_beam")
    with pytest.raises(mos.SolverError, match="no_such_option"):
        mos.solve(model, solver_options={"no_such_option": 1})
    front = mos.solve(model, method="nsm", points=4, solver_options={"max_iter": 1})
    assert not front.finished and set(front.optimality) == {"feasible"}
