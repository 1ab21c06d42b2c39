import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.lifting import Lifting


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
        lifting, size = Lifting(problem), problem.variable_count
        x = rng.uniform(*problem.box, (30, size))
        duals = rng.random((30, 2 + problem.constraint_count + size))
        lifted, lifted_duals = lifting.lift(x, duals)
        np.testing.assert_array_equal(
            np.hstack(lifting.restrict(lifted, lifted_duals)), np.hstack([x, duals])
        )
        exact = np.hstack(problem.evaluate(x))
        width = exact.shape[1]
        values = np.hstack(lifting.problem.evaluate(lifted))
        np.testing.assert_allclose(values[:, :width], exact, atol=1e-9)
        assert (values[:, width:] <= 1e-9).all()

        lifted[:, size:] += rng.exponential(size=lifted[:, size:].shape)
        raised = np.hstack(lifting.problem.evaluate(lifted))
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


def with_long_sums(rule, size=200):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(0.1, 1))
    total, squares = sum(m.x.values()), sum((1 + k % 3) * x**2 for k, x in m.x.items())
    m.f, m.g = pyo.Objective(expr=m.x[0]), pyo.Objective(expr=rule(m.x, total, squares))
    m.limit = pyo.Constraint(expr=abs(m.x[1] - 0.5) <= 0.4)
    return read_problem(m)


@pytest.mark.parametrize(
    ("rule", "count"),
    [
        (lambda x, total, squares: pyo.sqrt(total) + pyo.exp(-squares), 2),
        (lambda x, total, squares: total * (1 - pyo.sqrt(x[0] / total)), 1),
        (lambda x, total, squares: total * squares, 2),
        (lambda x, total, squares: pyo.log(x[0] * total), 1),
        (lambda x, total, squares: x[0] * total + squares / x[1], 0),
        (lambda x, total, squares: sum((total - k * x[k]) ** 2 for k in range(50)), 0),
    ],
)
def test_a_long_sum_gets_a_variable_only_where_that_keeps_the_hessian_sparse(rule, count):
    problem = with_long_sums(rule)
    lifting, size = Lifting(problem), problem.variable_count
    assert lifting.problem.variable_count == size + 1 + count  # and one for the abs
    x = np.random.default_rng(0).uniform(0.1, 1, (5, size))
    lifted, multipliers = lifting.lift(x, np.ones((5, 3 + size)))
    objectives, bodies = lifting.problem.evaluate(lifted)
    limits, variables = lifting.problem.constraints, lifting.problem.variables
    assert objectives == pytest.approx(problem.evaluate(x)[0])
    assert ((limits.lower - 1e-9 <= bodies) & (bodies <= limits.upper + 1e-9))[:, 1:].all()
    assert (limits.lower == limits.upper).sum() == count
    assert ((variables.lower <= lifted) & (lifted <= variables.upper)).all()
    assert lifting.restrict(lifted, multipliers)[1].tolist() == np.ones((5, 3 + size)).tolist()


def test_a_convex_model_with_a_long_sum_is_still_proven():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(300), bounds=(-1, 2))
    near_zero = pyo.log(sum(pyo.exp(x) for x in m.x.values()) / 300)
    front = mos.solve(m, [near_zero, (sum(m.x.values()) / 300 - 1) ** 2], points=8)
    assert front.F[:, 1] == pytest.approx((front.F[:, 0] - 1) ** 2, abs=1e-5)
    assert front.F[[0, -1], 0] == pytest.approx([-1, 1], abs=5e-3) and len(front) == 8
