import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.model import read_problem


@pytest.fixture(params=[0, 1000], ids=["from coefficients", "from the graph"])
def either_size(request, monkeypatch):
    monkeypatch.setattr(tolerances, "MOST_FOR_PLAIN_LP", request.param)


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_model_has_pyomos_values_however_it_is_written(either_size, seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x, m.held = pyo.Var(range(6)), pyo.Var(initialize=2.5)
    m.one = pyo.Param(initialize=1, mutable=True)
    m.held.fix()
    m.shared = pyo.Expression(expr=3 + sum(rng.normal() * x for x in m.x.values()))
    x, a = m.x, rng.normal(size=6).tolist()
    bodies = [
        x[0],
        a[0] * (m.shared - x[1]) / m.held,
        x[2] ** m.one + m.held * x[3] - m.held**2,
        x[4] - x[4] + a[1] * (x[5] + a[2] * (x[0] + 1)),
        (m.one - 1) * x[0] * x[1] + x[2] + a[3] * m.shared,
    ]
    m.rows = pyo.Constraint(range(5), rule=lambda m, k: bodies[k] <= 7)
    m.first, m.second = pyo.Objective(expr=m.shared), pyo.Objective(expr=a[4] * x[1] + a[5])
    problem, points = read_problem(m), rng.normal(size=(4, 6))
    found = assess(problem, points)
    assert problem.is_linear
    for k, point in enumerate(points.tolist()):
        for name, value in zip(problem.variables.names, point, strict=True):
            m.find_component(name).value = value
        values = found.objectives[k] + problem.objectives.offsets
        assert values == pytest.approx([m.first(), m.second()], abs=1e-12)
        room = problem.constraints.upper - found.bodies[k]
        assert room == pytest.approx([row.uslack() for row in m.rows.values()], abs=1e-12)


@pytest.mark.parametrize("value", [np.inf, -np.inf, np.nan])
@pytest.mark.parametrize("limits", [(0, None), (None, 5), (0, 5)])
@pytest.mark.parametrize("name", ["in_row", "in_objective"])
def test_a_design_with_no_finite_value_is_not_feasible(either_size, name, limits, value):
    m = pyo.ConcreteModel()
    m.x, m.in_row, m.in_objective = pyo.Var(), pyo.Var(), pyo.Var()
    m.row = pyo.Constraint(expr=(limits[0], m.x + m.in_row, limits[1]))
    m.first, m.second = pyo.Objective(expr=m.x + m.in_objective), pyo.Objective(expr=-m.x)
    problem, points = read_problem(m), np.ones((2, 3))
    points[1, problem.variables.names.index(name)] = value
    assert assess(problem, points).violation.tolist() == [0, np.inf]
