"""Questions that have an answer, though one objective has no best value."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos

pytestmark = pytest.mark.filterwarnings("error")


def plant(output):
    m = pyo.ConcreteModel()
    m.size = pyo.Var(within=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=2 * m.size)
    m.output = pyo.Objective(expr=output(m.size), sense=pyo.maximize)
    return m


GROWING = [
    (lambda size: 20 * pyo.sqrt(size), 25),
    (lambda size: 20 * pyo.log(1 + size), 9),
    (lambda size: 100 - 200 / (1 + size), 9),  # it approaches its best value
]


@pytest.mark.parametrize(("output", "best_size"), GROWING)
def test_weights_slack_and_levels_get_their_answers(output, best_size):
    m = plant(output)
    point = mos.solve_point(m, weights={"cost": 1, "output": 1})
    assert point.variables["size"] == pytest.approx(best_size, rel=1e-4)
    point = mos.solve_point(m, order=["cost", "output"], slack={"cost": 8})
    assert point.variables["size"] == pytest.approx(4, rel=1e-4)
    front = mos.solve(m, method=mos.Epsilon(levels={"output": [output(2.0), output(3000.0)]}))
    assert front.finished and front.X[:, 0] == pytest.approx([2, 3000], rel=1e-3)


@pytest.mark.parametrize("output", [lambda size: 3 * size, GROWING[0][0], GROWING[1][0]])
@pytest.mark.parametrize("asked", [{"order": ["output"]}, {"weights": {"output": 1}}])
def test_a_question_without_an_answer_is_still_unbounded(output, asked):
    with pytest.raises(mos.UnboundedError, match="output"):
        mos.solve_point(plant(output), **asked)


def test_limits_on_both_sides_of_it_give_a_front():
    front = mos.solve(plant(lambda size: 3 * size), points=3, limits={"output": (3, 9)})
    assert pytest.approx(np.array([[2, 3], [4, 6], [6, 9]])) == front.F
