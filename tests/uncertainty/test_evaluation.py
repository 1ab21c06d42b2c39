"""A front's designs on other data."""

import numpy as np
import pyomo.environ as pyo
import pytest
from uncertain_models import LOADS, WEATHER, bar, turbines

import pyomo_mos as mos


def test_held_designs_break_where_the_load_is_too_high():
    front = mos.solve(m := bar(), points=12)
    table = mos.evaluate(m, front, LOADS)
    assert list(table.columns) == ["point", "scenario", "feasible", "violated", "mass", "sag"]
    heavy = table[table.scenario == "heavy"]
    assert heavy.feasible.tolist() == (front.F[:, 0] >= 4.4).tolist()
    assert set(heavy.violated) == {(), ("strong",)} and table.feasible[::2].all()
    assert heavy.sag.to_numpy() == pytest.approx(110 / front.F[:, 0]) and m.force.value == 90
    m.force = 600
    assert not mos.evaluate(m, front).feasible.any()


@pytest.mark.parametrize("workers", [1, 2])
def test_the_other_variables_adapt(workers):
    front = mos.solve(m := turbines(), points=3)
    scenarios = {"calm": {"wind": 0.1}, "cut off": {"wind": 0.1, "pipe": 70}}
    table = mos.evaluate(m, front, scenarios, design=m.built, workers=workers)
    gas = 100 - 0.1 * front.X[:, 0]
    assert table.co2[::2].to_numpy() == pytest.approx(0.4 * gas)
    assert table.violated[1::2].tolist() == [("need",), ("need",), ()]
    assert table.cost[1::2].isna().tolist() == (gas > 70).tolist()


def test_with_a_choice_left_it_is_the_design_for_the_points_targets():
    m = turbines()
    m.oil = pyo.Var(bounds=(0, None))
    m.need.set_value(m.wind * m.built + m.gas + m.oil >= 100)
    m.cost.expr, m.co2.expr = m.cost.expr + 30 * m.oil, m.co2.expr + m.oil
    point = mos.solve(m, points=5)[2]
    [row] = mos.evaluate(m, point, {"calm": {"wind": 0.1}}, design="built").itertuples()
    m.wind = 0.1
    m.built.fix(point.variables["built"])
    wanted = mos.solve_point(m, targets=point.objectives).objectives
    assert (row.cost, row.co2) == pytest.approx(tuple(wanted.values()))


def test_a_robust_front_brings_its_design_and_meets_its_own_outputs():
    front = mos.solve(m := turbines(), scenarios=WEATHER, design=m.built, points=3)
    table = mos.evaluate(m, front, WEATHER)
    assert table.cost.to_numpy() == pytest.approx(front.outputs[:, :2].ravel())


def test_bounds_constant_rows_and_equations_are_named():
    front = mos.solve(m := turbines(), points=2)
    assert mos.evaluate(m, front[0], [{"pipe": 5}]).violated[0] == ("the bounds of gas",)
    m.cheap = pyo.Constraint(expr=m.price <= 70)
    assert mos.evaluate(m, front, [{"price": 80}]).violated.tolist() == [("cheap",)] * 2
    m.need.set_value(m.wind * m.built + m.gas == 100)
    with pytest.warns(UserWarning, match="equation need .* design="):
        mos.evaluate(m, front, [{"wind": 0.1}])


def test_a_time_limit_keeps_the_rows_so_far():
    front = mos.solve(m := turbines(), points=3)
    with pytest.warns(UserWarning, match="left out 6 of 6 rows"):
        assert mos.evaluate(m, front, WEATHER, time_limit=1e-9).empty


def test_a_front_of_another_model_is_refused():
    with pytest.raises(mos.ModelError, match="lacks an Objective"):
        mos.evaluate(bar(), mos.solve(turbines(), points=2))
    with pytest.raises(mos.ModelError, match="no value for the variable area"):
        mos.evaluate(bar(), mos.Front(np.eye(2), objective_names=["mass", "sag"]))
