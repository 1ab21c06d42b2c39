import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import exp, log, sqrt
from random_algebra import random_problems

from pyomo_mos.problem.reading.model import read_problem


@pytest.mark.parametrize("depth", [2, 3])
def test_no_chord_of_a_proven_function_lies_below_it(depth):
    kinds = ("linear", "linear", "product", "square", "power", "curved", "kink", "arithmetic")
    proven = 0
    for algebra, expression, problem in random_problems(500, kinds, depth):
        if problem.degrees[0] <= 1 or not problem.is_convex:
            continue
        a, b = algebra.points(300), algebra.points(300)
        at_a, at_b, between = (problem.evaluate(x)[0][:, 0] for x in (a, b, (a + b) / 2))
        ends = np.isfinite(at_a) & np.isfinite(at_b)
        chord = (at_a[ends] + at_b[ends]) / 2
        # NaN fails too: the domain must be convex as well.
        assert (between[ends] <= chord + 1e-9 * (1 + np.abs(chord))).all(), str(expression)
        proven += 1
    assert proven > 15


def is_convex(objective, constraint=None, bounds=(-2, 2)):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=bounds), pyo.Var(bounds=bounds)
    if constraint:
        m.c = pyo.Constraint(expr=constraint(m.x, m.y))
    return read_problem(m, [objective(m.x, m.y), m.x + m.y]).is_convex


@pytest.mark.parametrize(
    "objective",
    [
        lambda x, y: x * y,
        lambda x, y: x**3,
        lambda x, y: 1 / x,
        lambda x, y: x**-2,
        lambda x, y: (x**2 - 1) ** 2,
        lambda x, y: abs(x**2 - 1),
        lambda x, y: (x**2 - 1) ** 1.5,
        lambda x, y: -log(x**2 - 1),
        lambda x, y: sqrt(x**2 - 1),
        lambda x, y: sqrt(x**2 + x),
        lambda x, y: sqrt(x**2 + 3 * x * y + y**2),
        lambda x, y: sqrt(abs(x)),
        lambda x, y: exp(-(x**2)),
        lambda x, y: 0.5 ** (x**2),
        lambda x, y: 1e12 * x**2 - 1e-9 * y**2,
        lambda x, y: (x + y) ** 2 - 1e-9 * y**2,
        lambda x, y: x**2 + 1e-12 * x * y,
        lambda x, y: pyo.Expr_if(x >= 0, x, 1 - x),
        lambda x, y: pyo.Expr_if(x >= 0, -x, x),
        lambda x, y: pyo.floor(x),
    ],
)
def test_these_are_not_convex(objective):
    assert not is_convex(objective)


@pytest.mark.parametrize(
    "objective",
    [
        lambda x, y: x**2 + x * y + y**2,
        lambda x, y: sqrt(x**2 + x * y + y**2),
        lambda x, y: exp(x**2 - x * y + y**2),
        lambda x, y: abs(x - y) + sqrt((x - 1) ** 2 + y**2),
        lambda x, y: -log(4 - x**2) - sqrt(y),
        lambda x, y: 1 / (x + 3),
        lambda x, y: pyo.Expr_if(x >= 0, x, -x),
    ],
)
def test_these_are_proven_convex(objective):
    assert is_convex(objective)


@pytest.mark.parametrize(
    ("constraint", "convex"),
    [
        (lambda x, y: x**2 + y**2 <= 1, True),
        (lambda x, y: y >= exp(x), True),
        (lambda x, y: x**2 + y**2 >= 1, False),
        (lambda x, y: x**2 == y, False),
        (lambda x, y: (0.5, x**2, 1), False),
    ],
)
def test_the_side_of_a_constraint_decides(constraint, convex):
    assert is_convex(lambda x, y: x, constraint) is convex
