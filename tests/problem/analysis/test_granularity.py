import math

import pyomo.environ as pyo
import pytest

from pyomo_mos.problem.analysis.granularity import granularities
from pyomo_mos.problem.reading.model import read_problem


@pytest.mark.parametrize(
    ("expression", "step"),
    [
        (lambda m: 6 * m.a - 4 * m.b + 0.123, 2),
        (lambda m: 19.99 * m.a + 0.1 * 3 * m.b, 0.01),
        (lambda m: 12_345_678.91 * m.a + 5 * m.b, 0.01),
        (lambda m: 3e9 * m.a + 5e9 * m.b, 1e9),
        (lambda m: 3e-9 * m.a + 5e-9 * m.b, 1e-9),
        (lambda m: m.a / 3 + m.b / 7, 1 / 21),
        (lambda m: (m.a - 0.5) ** 2 + m.a * m.b, 0.25),
        (lambda m: abs(m.a - 0.2) + m.b, 0.2),
        (lambda m: m.total, 0.125),
        (lambda m: math.pi * m.a, math.pi),
        (lambda m: math.pi * m.a + m.b, 0),
        (lambda m: m.a + m.free, 0),
        (lambda m: 1 / (m.a + 1), 0),
        (lambda m: pyo.sqrt(m.a), 0),
    ],
)
def test_steps(expression, step):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(within=pyo.Integers), pyo.Var(within=pyo.Binary)
    m.free, m.part, m.total = pyo.Var(), pyo.Var(), pyo.Var()
    m.of_total = pyo.Constraint(expr=2 * m.total == m.part + m.b)
    m.of_part = pyo.Constraint(expr=m.part == 0.5 * m.a + 0.25)
    steps = granularities(read_problem(m, [expression(m), m.a + m.b]))
    assert steps == pytest.approx([step, 1], rel=1e-12, abs=0)
