import pyomo.dae as dae
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.presolve import presolve


def oscillator(elements, points):
    """Van der Pol's, with no initial values. Its states stay within about 1."""
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 3))
    m.x, m.v, m.u = pyo.Var(m.t), pyo.Var(m.t), pyo.Var(m.t, bounds=(-2, 2))
    m.dx, m.dv = dae.DerivativeVar(m.x), dae.DerivativeVar(m.v)
    m.moves = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == m.v[t])
    m.speeds = pyo.Constraint(
        m.t, rule=lambda m, t: m.dv[t] == m.u[t] + (1 - m.x[t] ** 2) * m.v[t] - m.x[t]
    )
    m.x[0].fix(1)
    m.v[0].fix(0)
    m.effort = dae.Integral(m.t, wrt=m.t, rule=lambda m, t: m.u[t] ** 2)
    m.error = dae.Integral(m.t, wrt=m.t, rule=lambda m, t: m.x[t] ** 2)
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=elements, ncp=points)
    return m, {"effort": m.effort, "error": m.error}


@pytest.mark.parametrize(("elements", "points"), [(6, 9), (60, 3), (150, 2)])
def test_sizes_do_not_grow_along_a_time_grid(elements, points):
    problem = presolve(read_problem(*oscillator(elements, points))).problem
    is_position = [name.startswith("x") for name in problem.variables.names]
    assert problem.variable_scale[is_position].min() >= 0.1
    assert problem.variable_scale[is_position].max() <= 10


def test_a_collocation_without_initial_values_solves():
    front = mos.solve(*oscillator(25, 3), points=3)
    assert len(front) == 3
    assert front.utopia[0] == pytest.approx(0, abs=1e-6)
