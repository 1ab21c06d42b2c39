import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.epigraph import Epigraph


def kinked_model(rng):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-2, 2))
    m.p = pyo.Var(bounds=(0.5, 2))
    steps = [
        lambda a, b: abs(a - float(rng.normal())),
        lambda a, b: pyo.Expr_if(a >= b, a, b),
        lambda a, b: a + float(rng.normal()) * b,
        lambda a, b: a * m.p,
        lambda a, b: a * b,
        lambda a, b: a / (m.p - 3),
        lambda a, b: abs(a) ** 2,
        lambda a, b: pyo.exp(a / 9),
    ]

    def grown(depth):
        if not depth:
            return m.x[int(rng.integers(3))] + float(rng.normal())
        return steps[rng.integers(len(steps))](grown(depth - 1), grown(depth - 1))

    m.f = pyo.Objective(range(2), rule=lambda m, i: grown(3))
    m.below, m.above = pyo.Constraint(expr=grown(2) <= 1), pyo.Constraint(expr=grown(2) >= -1)
    return m


def test_an_auxiliary_variable_above_its_function_gains_nothing():
    lifted_count = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        problem = read_problem(kinked_model(rng))
        epigraph, size = Epigraph(problem), problem.variable_count
        x = rng.uniform(*problem.box, (30, size))
        duals = rng.random((30, 2 + problem.constraint_count + size))
        lifted, lifted_duals = epigraph.lift(x, duals)
        np.testing.assert_array_equal(
            np.hstack(epigraph.restrict(lifted, lifted_duals)), np.hstack([x, duals])
        )
        exact = np.hstack(problem.evaluate(x))
        width = exact.shape[1]
        values = np.hstack(epigraph.problem.evaluate(lifted))
        np.testing.assert_allclose(values[:, :width], exact, atol=1e-9)
        assert (values[:, width:] <= 1e-9).all()

        lifted[:, size:] += rng.exponential(size=lifted[:, size:].shape)
        raised = np.hstack(epigraph.problem.evaluate(lifted))
        allowed = (raised[:, width:] <= 0).all(axis=1)
        worse = np.r_[1, 1, np.where(np.isfinite(problem.constraints.upper), 1, -1)]
        assert ((raised[:, :width] - exact)[allowed] * worse >= -1e-9).all()
        lifted_count += lifted.shape[1] > size
    assert lifted_count > 30


@pytest.mark.parametrize("method", ["auto", "ewsm", "snsm"])
def test_a_lasso_front_is_exact(method):
    centre = np.arange(1, 7) / 6
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(6), bounds=(-3, 3))
    m.size = pyo.Objective(expr=sum(abs(x) for x in m.x.values()))
    m.error = pyo.Objective(expr=sum((m.x[i] - centre[i]) ** 2 for i in m.x))
    front = mos.solve(m, method=method, points=30)
    shrinkage = 1 - front.X[:, -1:]
    np.testing.assert_allclose(front.X, (centre - shrinkage).clip(0), atol=1e-6)
    assert front.finished and set(front.optimality) == {"global"} and len(front) > 15
