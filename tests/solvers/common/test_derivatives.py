import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from random_algebra import random_problems

from pyomo_mos import SolverError
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.common.derivatives import Derivatives

SHARP = 1e-9


def at(derivatives, point, row=0):
    """The value, gradient and Hessian of one output, in the model's own units."""
    problem = derivatives.problem
    scale = problem.variable_scale
    factor = np.concatenate([np.ones(problem.objective_count), problem.constraint_scale])[row]
    x = np.asarray(point) / scale
    functions = derivatives.objectives, derivatives.constraints
    values = np.vstack([function(x, SHARP).full() for function in functions])
    jacobians = derivatives.objective_jacobian, derivatives.constraint_jacobian
    jacobian = np.vstack([function(x, SHARP).full() for function in jacobians])
    upper = derivatives.hessian(x, SHARP, np.eye(len(values))[row]).full()
    hessian = (upper + np.triu(upper, 1).T) / np.outer(scale, scale)
    return values[row, 0] / factor, jacobian[row] / scale / factor, hessian / factor


def test_derivatives_match_pyomo():
    kinds = ("linear", "product", "arithmetic", "power", "function")
    compared = 0
    for algebra, expression, problem in random_problems(150, kinds):
        variables, point = list(algebra.model.x.values()), algebra.points(1)[0]
        if np.isnan(value := algebra.value(expression, point)):
            continue
        try:
            first = differentiate(expression, wrt_list=variables, mode=Modes.reverse_symbolic)
            second = [
                differentiate(g + 0 * variables[0], wrt_list=variables, mode=Modes.reverse_numeric)
                for g in first
            ]
        except (ArithmeticError, ValueError, TypeError):
            continue
        found, gradient, hessian = at(Derivatives(problem), point)
        assert found + problem.objectives.offsets[0] == pytest.approx(value, abs=1e-7)
        assert gradient == pytest.approx([pyo.value(g) for g in first], abs=1e-7), str(expression)
        assert hessian == pytest.approx(np.array(second), abs=1e-6), str(expression)
        compared += 1
    assert compared > 45


def test_derivatives_of_all_algebra_match_differences():
    """Pyomo differentiates neither choices nor hyperbolic functions, so its values are used."""
    compared, steps = 0, 1e-6 * np.eye(3)
    for algebra, expression, problem in random_problems(150):
        point = algebra.points(1)[0]
        value = algebra.value(expression, point)
        ahead, behind = (
            np.array([algebra.value(expression, point + step) for step in side])
            for side in (steps, -steps)
        )
        if not (np.abs(ahead - 2 * value + behind) < 1e-9).all():
            continue
        derivatives = Derivatives(problem)
        found, gradient, hessian = at(derivatives, point)
        bends = [
            at(derivatives, point + step)[1] - at(derivatives, point - step)[1] for step in steps
        ]
        close = {"rel": 1e-4, "abs": 1e-4}
        assert found + problem.objectives.offsets[0] == pytest.approx(value, **close), str(
            expression
        )
        assert gradient == pytest.approx((ahead - behind) / 2e-6, **close), str(expression)
        assert hessian == pytest.approx(np.array(bends) / 2e-6, **close), str(expression)
        compared += 1
    assert compared > 50


def test_untaken_branches_leak_no_nan():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5))
    shared = pyo.sqrt(m.x) * pyo.log(m.x * m.y)
    inner = pyo.Expr_if(pyo.log(m.x) >= 1, pyo.acosh(m.x), shared**2)
    chosen = pyo.Expr_if(m.x >= 1, inner, m.x**2) + pyo.Expr_if(m.x >= 2, shared * m.y, m.y**3)
    value, gradient, hessian = at(Derivatives(read_problem(m, [chosen, m.y])), [-1.0, 2.0])
    assert (value, gradient.tolist(), hessian.tolist()) == (9, [-2, 12], [[2, 0], [0, 12]])


def test_a_variable_power_of_zero_has_finite_derivatives():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(2, 5))
    value, gradient, hessian = at(Derivatives(read_problem(m, [m.x**m.y, m.y])), [0.0, 3.0])
    assert np.allclose([value, *gradient, *hessian.ravel()], 0)


def test_deep_nesting_is_differentiated():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 1))
    nested, value, slope = m.x, 0.3, 1.0
    for _ in range(10_001):
        nested, value, slope = pyo.sin(nested), np.sin(value), slope * np.cos(value)
    found, gradient, _ = at(Derivatives(read_problem(m, [nested, m.x])), [0.3])
    assert (found, gradient[0]) == pytest.approx((value, slope))


@pytest.mark.parametrize("written", ["flat", "nested", "factors"])
def test_large_quadratics_inside_and_beside_other_terms(written):
    size, rng = 80, np.random.default_rng(0)
    factors, point = rng.normal(size=(5, size)), rng.uniform(1, 2, size)
    matrix = factors.T @ factors
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=lambda m, i: (0, 10.0 ** (i % 4 + 1)))
    x, every = list(m.x.values()), range(size)
    form = {
        "flat": lambda: sum(matrix[i, j] * x[i] * x[j] for i in every for j in every),
        "nested": lambda: sum(x[i] * (matrix[i] @ x) for i in every),
        "factors": lambda: sum((row @ x) ** 2 for row in factors),
    }[written]()
    m.c = pyo.Constraint(expr=3 * form + x[1] + pyo.exp(x[0]) <= 1e3)
    derivatives = Derivatives(read_problem(m, [pyo.sqrt(form), x[0]]))

    q, slope, first = point @ matrix @ point, matrix @ point, np.eye(size)[0]
    value, gradient, hessian = at(derivatives, point)
    assert value == pytest.approx(q**0.5)
    assert np.allclose(gradient, slope / q**0.5)
    assert np.allclose(hessian, matrix / q**0.5 - np.outer(slope, slope) / q**1.5)
    value, gradient, hessian = at(derivatives, point, row=2)
    growth = np.exp(point[0])
    assert value == pytest.approx(3 * q + point[1] + growth)
    assert np.allclose(gradient, 6 * slope + np.eye(size)[1] + growth * first)
    assert np.allclose(hessian, 6 * matrix + growth * np.diag(first))


def test_a_term_that_couples_too_many_variables_is_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3001), bounds=(0, 1))
    total = sum(m.x.values())
    m.sparse = pyo.Objective(expr=total * m.x[0] + total / (1 + m.x[1]))
    m.dense = pyo.Objective(expr=pyo.exp(total / 3001))
    assert Derivatives(read_problem(m, [m.sparse, m.x[0]])).objectives(0.5, 0).full()[
        0, 0
    ] == pytest.approx(1500.5 * (0.5 + 1 / 1.5))
    with pytest.raises(SolverError, match="of dense couples 3,001 variables.*limit is 3,000"):
        Derivatives(read_problem(m))
