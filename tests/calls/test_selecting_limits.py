"""Limits lose no point, and the prices beside them are right."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos


def line():
    """Every x is efficient at y = 0."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 50))
    m.cost, m.co2 = pyo.Objective(expr=m.x + m.y), pyo.Objective(expr=100 - m.x + m.y)
    m.twice = pyo.Expression(expr=2 * m.x)
    return m


@pytest.mark.parametrize("limits", [{"x": (40, 60)}, {"twice": (80, 120)}, {"cost": (40, 60)}])
def test_limits_inside_a_face_give_that_part_of_it(limits):
    front = mos.solve(line(), points="all", limits=limits, outputs="twice")
    assert pytest.approx(np.array([[40, 60], [60, 40]])) == front.F
    assert (front.gap, front.faces) == (0, ((0, 1),))


def test_a_gap_holds_for_the_designs_within_narrow_limits():
    front = mos.solve(line(), gap=0.1, limits={"x": (41, 44)})
    assert front.gap <= 0.1 and front.F[[0, -1], 0] == pytest.approx([41, 44])
    assert mos.payoff_table(line(), limits={"x": (41, 44)}).F[:, 0] == pytest.approx([41, 44])
    point = mos.solve_point(line(), order=["cost"], limits={"x": (41, 44)})
    assert point.objectives["cost"] == pytest.approx(41)


@pytest.mark.parametrize("asked", [{"points": "all"}, {"points": 5}, {"gap": 0.1}])
def test_limits_that_hold_only_dominated_designs_raise(asked):
    with pytest.raises(mos.InfeasibleError, match="No point of the front lies"):
        mos.solve(line(), limits={"y": (10, None)}, **asked)


def choices(costs, gains, constant=0.0):
    m = pyo.ConcreteModel()
    m.b = pyo.Var(range(len(costs)), within=pyo.Binary)
    m.cost = pyo.Objective(expr=constant + sum(c * m.b[j] for j, c in enumerate(costs)))
    m.gain = pyo.Objective(expr=sum(g * m.b[j] for j, g in enumerate(gains)), sense=pyo.maximize)
    return m


@pytest.mark.parametrize("ruled_out", ["b[0]", "b[1]"])
def test_of_tied_designs_the_one_within_the_limits_is_returned(ruled_out):
    m = choices([1, 1], [3, 3])
    front = mos.solve(m, points="all", limits={ruled_out: 0})
    assert (front.F.tolist(), front.gap) == ([[0, 0], [1, 3]], 0)
    by_level = mos.solve(m, method=mos.Epsilon(levels={"gain": [3]}), limits={ruled_out: 0})
    assert by_level.F.tolist() == [[1, 3]]


@pytest.mark.parametrize("limits", [{"gain": (None, 10)}, {"cost": 50000032.26}])
def test_a_large_constant_costs_no_point(limits):
    m = choices([19.99, 34.5, 12.27], [6, 9, 4], 5e7)
    assert len(mos.solve(m, points="all", limits=limits)) == 4


def test_a_limit_on_the_good_side_steps_over_no_point():
    front = mos.solve(choices([10, 100], [2, 1_000_000]), gap=0, limits={"cost": (105, None)})
    assert (front.F.tolist(), front.gap) == ([[110, 1_000_002]], 0)


def supply():
    """Abating costs 1 a unit down to 1 unit of CO2, and 3 from there to none."""
    m = pyo.ConcreteModel()
    m.coal, m.wind, m.dear = (pyo.Var(bounds=(0, most)) for most in (None, 1, None))
    m.demand = pyo.Constraint(expr=m.coal + m.wind + m.dear >= 2)
    m.cost = pyo.Objective(expr=m.coal + 2 * m.wind + 4 * m.dear)
    m.co2 = pyo.Objective(expr=m.coal)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def test_prices_at_net_zero_are_those_of_the_last_edge():
    front = mos.solve(supply(), method=mos.Epsilon(levels={"co2": [0, 1.5, 2]}))
    rates = [front.trade_off(point, give="co2", gain="cost").rate for point in front]
    assert rates == pytest.approx([1, 1, 3])
    assert [point.duals["demand"] for point in front[1:]] == pytest.approx([2, 4])


def test_a_binding_limit_takes_nothing_from_the_duals():
    point = mos.solve_point(supply(), weights={"cost": 1, "co2": 10}, limits={"cost": 4.5})
    assert point.duals == pytest.approx({"demand": 4})


def test_missing_duals_get_a_note():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    front = mos.solve(m, [m.x, m.y], points=4)
    assert [bool(point.duals) for point in front] == [True, True, True, False]
    assert "No duals are known at 1 of the points" in front.notes[0]
