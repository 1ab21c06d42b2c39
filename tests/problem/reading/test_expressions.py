import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from random_algebra import random_problems

from pyomo_mos import ModelError
from pyomo_mos.problem.reading.model import read_problem


def user_values(problem, points):
    return problem.objectives.to_user(problem.evaluate(np.array(points, dtype=float))[0])


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 1))
    m.y = pyo.Var(bounds=(-1, 1))
    return m


def test_values_match_pyomo_also_after_pickling():
    compared = 0
    for algebra, expression, problem in random_problems(300):
        points = algebra.points(6)
        expected = np.array([algebra.value(expression, point) for point in points])
        found = user_values(pickle.loads(pickle.dumps(problem)), points)[:, 0]
        known = np.isfinite(expected)
        assert found[known] == pytest.approx(expected[known], rel=1e-7, abs=1e-8), str(expression)
        compared += known.sum()
    assert compared > 600


def test_nesting_is_not_limited_by_the_stack(m):
    nested, expected = m.x, 0.3
    for _ in range(5_500):
        nested, expected = pyo.sin(nested) + 1e-3 * m.y, np.sin(expected) + 0.5e-3
    problem = pickle.loads(pickle.dumps(read_problem(m, [nested, m.y])))
    assert user_values(problem, [[0.3, 0.5]])[0, 0] == pytest.approx(expected)
    assert not problem.is_convex


def test_a_shared_subexpression_is_read_once(m):
    doubled = m.x
    for _ in range(200):
        doubled = pyo.cos(doubled) * pyo.sin(doubled)
    assert len(read_problem(m, [doubled, m.y]).graph.nodes) < 700


def test_a_dense_quadratic_takes_few_nodes():
    rng = np.random.default_rng(0)
    matrix, point = rng.normal(size=(60, 60)), rng.normal(size=60)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(60))
    form = sum(matrix[i, j] * m.x[i] * m.x[j] for i in range(60) for j in range(60))
    problem = read_problem(m, [form + 3 * m.x[1], m.x[0]])
    assert len(problem.graph.nodes) < 200
    assert user_values(problem, [point])[0, 0] == pytest.approx(
        point @ matrix @ point + 3 * point[1]
    )


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        (lambda x, y: pyo.Expr_if(x >= 0, x, -x), lambda x, y: abs(x)),
        (lambda x, y: pyo.Expr_if(x <= y, x, y), min),
        (lambda x, y: pyo.Expr_if(x >= 0.5, 3 * x - 1, x), lambda x, y: max(3 * x - 1, x)),
    ],
)
def test_a_continuous_choice_becomes_a_max(m, choice, expected):
    problem = read_problem(m, [choice(m.x, m.y), m.y])
    points = np.random.default_rng(0).uniform(-1, 1, (20, 2))
    assert "if" not in problem.graph.ops
    assert user_values(problem, points)[:, 0] == pytest.approx([expected(*p) for p in points])


def test_conditions_may_be_combined(m):
    test = pyo.lor(pyo.land(m.x >= 0, m.y >= 0), pyo.lnot(m.x >= -0.5))
    problem = read_problem(m, [pyo.Expr_if(test, 1, 2), m.y])
    points = [[0.1, 0.1], [0.1, -0.1], [-0.7, 0], [-0.2, 0.5]]
    assert user_values(problem, points)[:, 0].tolist() == [1, 2, 1, 2]


def test_a_python_callback_is_called_with_its_own_arguments(m):
    m.hypot = pyo.ExternalFunction(lambda a, b: (a * a + b * b) ** 0.5)
    problem = read_problem(m, [m.hypot(m.x, 2 * m.y), m.y])
    assert user_values(problem, [[0.3, 0.2]])[0, 0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda: pyo.Param(mutable=True), "culprit has no numeric value"),
        (pyo.Expression, "culprit has no expression"),
        (
            lambda: pyo.Param(mutable=True, initialize=float("nan"), within=pyo.Any),
            "undefined or infinite",
        ),
    ],
)
def test_a_missing_value_is_named(m, component, message, caplog):
    m.culprit = component()
    m.c = pyo.Constraint(expr=m.x * m.culprit <= 1)
    with pytest.raises(ModelError, match=message):
        read_problem(m, [m.x, m.y])
    assert not caplog.records
