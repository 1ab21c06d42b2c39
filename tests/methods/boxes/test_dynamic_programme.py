from itertools import product

import moocore
import numpy as np
import pyomo.environ as pyo
import pytest
from integer_models import COSTS, assert_same_points, random_model

import pyomo_mos as mos
from pyomo_mos.methods.boxes import dynamic_programme


def purposes(front):
    return {solve.purpose for solve in front.solves}


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("objectives", [2, 4])
def test_labels_give_the_front_of_brute_force(costs, objectives):
    model, expected = random_model(objectives, objectives, costs)
    front = mos.solve(model, points="all")
    assert_same_points(front.F, expected)
    assert front.gap == 0 and set(front.optimality) == {"global"} and purposes(front) == {"anchor"}


@pytest.mark.parametrize("seed", range(12))
def test_two_rows_of_any_kind_with_decimal_weights(seed):
    rng, every = np.random.default_rng(seed), np.array(list(product((0, 1), repeat=9)))
    costs, tenths = rng.integers(-9, 10, (3, 9)), rng.integers(-3, 6, (2, 9))
    sides = tenths @ rng.integers(0, 2, 9) + rng.choice([-np.inf, -2, 0], (2, 2)) * [[1], [-1]]
    sides[1, np.isinf(sides).all(axis=0)] = 30
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(9), within=pyo.Binary), pyo.ConstraintList()
    x = np.array(list(m.x.values()))
    for row, (low, high) in zip(tenths, sides.T, strict=True):
        m.rows.add((low / 10, row / 10 @ x, high / 10))
    used = every @ tenths.T
    values = every[((sides[0] <= used) & (used <= sides[1])).all(axis=1)] @ costs.T
    front = mos.solve(m, list(costs @ x), points="all")
    assert_same_points(front.F, values[moocore.is_nondominated(values)])


@pytest.mark.parametrize("seed", range(20))
def test_rounding_loses_no_design_under_a_row_with_room_to_spare(seed):
    rng, every = np.random.default_rng(seed), np.array(list(product((0, 1), repeat=7)))
    costs, weights = rng.integers(-9, 4, (2, 7)), rng.integers(1, 100, 7) * rng.choice([1, 10], 7)
    capacity = weights.sum() - weights.min()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(7), within=pyo.Binary)
    x = np.array(list(m.x.values()))
    m.row = pyo.Constraint(expr=weights / 100 @ x <= capacity / 100)
    values = every[every @ weights <= capacity] @ costs.T
    front = mos.solve(m, list(costs @ x), points="all")
    assert_same_points(front.F, values[moocore.is_nondominated(values)])
    assert not any("first search" in note for note in front.notes)


def test_the_solver_takes_over_from_too_many_labels_and_keeps_its_work_if_named(monkeypatch):
    model, expected = random_model(0, 3)
    assert "box" in purposes(mos.solve(model, points="all", solver="highs"))
    monkeypatch.setattr(dynamic_programme, "MOST_LABELS", 5)
    front = mos.solve(model, points="all")
    assert_same_points(front.F, expected)
    assert front.gap == 0 and "box" in purposes(front)
