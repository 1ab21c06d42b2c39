import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from linear_models import assert_duals_prove_the_point, random_lp
from restatements import case

import pyomo_mos as mos

SOLVERS = ["highs", "scip", "glpk", "cbc", "appsi_highs", "gurobi_persistent", "gurobi_direct"]


def installed(name):
    if name.startswith("gurobi"):
        pytest.importorskip("gurobipy")
    elif name in ("glpk", "cbc") and not shutil.which({"glpk": "glpsol"}.get(name, name)):
        pytest.skip(f"{name} is not installed")


def check_duals(seed, objectives, **arguments):
    model = random_lp(seed, objectives).model(duals=True)
    front = mos.solve(model, points="all" if seed % 3 else 7, **arguments)
    for row in range(len(front) * (len(front) > 1)):
        assert_duals_prove_the_point(model, front, row)
    assert len(front[0].duals) <= len(model.rows)


def check_restated_duals(seed, _objectives=2):
    model = case(4 * seed)[0].model
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    front = mos.solve(model, points=4)
    rows = model.component_data_objects(pyo.Constraint)
    if (
        all(row.body.polynomial_degree() == 1 for row in rows)
        and model.cost.polynomial_degree() == 1
    ):
        for row in range(len(front)):
            assert_duals_prove_the_point(model, front, row)
    assert all(point.duals for point in front)


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_duals_meet_the_optimality_conditions(seed, objectives):
    check_duals(seed, objectives)


@pytest.mark.parametrize("seed", range(12))
def test_duals_reach_the_rows_that_presolve_took_out(seed):
    check_restated_duals(seed)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_rate_is_the_slope_of_its_edge_through_every_solver(solver):
    installed(solver)
    model = mos.catalog.build("energy_system", hours=8)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    cost, co2 = mos.solve(model, points="all").F.T
    front = mos.solve(model, points=6, solver=solver)
    edges = np.searchsorted(-co2, -front.F[:, 1]).clip(1, len(co2) - 1) - 1
    trades = [front.trade_off(row, give="co2", gain="cost") for row in range(6)]
    assert front.finished and {trade.source for trade in trades} == {"multipliers"}
    slopes = -(np.diff(cost) / np.diff(co2))[edges]
    assert [trade.rate for trade in trades] == pytest.approx(slopes, rel=1e-4)
    for row in (0, 3, 5):
        assert_duals_prove_the_point(model, front, row)


@pytest.mark.parametrize("solver", ["appsi_highs", "appsi_gurobi", "gurobi_persistent"])
def test_a_persistent_solver_gets_the_model_once_and_any_workers_give_one_front(
    solver, monkeypatch
):
    installed(solver)
    kind, models = type(pyo.SolverFactory(solver)), []
    set_instance = kind.set_instance
    monkeypatch.setattr(
        kind, "set_instance", lambda s, m, **k: models.append(m.name) or set_instance(s, m, **k)
    )
    model = mos.catalog.build("energy_system", hours=8)
    front = mos.solve(model, points=6, solver=solver)
    assert models.count("subproblem") == 1 < len(front.solves)
    assert (mos.solve(model, points=6, solver=solver, workers=2).X == front.X).all()


def test_duals_of_a_curved_model_with_a_total_and_a_maximised_objective():
    m = pyo.ConcreteModel()
    m.x, m.y, m.total = pyo.Var(), pyo.Var(), pyo.Var()
    m.defined = pyo.Constraint(expr=m.total == m.x + 2 * m.y)
    m.most = pyo.Constraint(expr=m.y <= 0.1)
    m.small = pyo.Constraint(expr=m.x <= 3)
    m.output = pyo.Objective(expr=m.total, sense=pyo.maximize)
    m.effort = pyo.Objective(expr=m.x**2 + m.y**2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    mos.solve(m, points=9)[4].load(m)
    # With the effort held, one more unit of y brings 2 and costs y / x of x.
    expected = {"defined": 1, "most": 2 - m.y.value / m.x.value, "small": 0}
    assert {row.name: dual for row, dual in m.dual.items()} == pytest.approx(expected, abs=1e-5)


def test_without_a_suffix_no_duals_are_kept_and_a_later_one_is_left_alone():
    model = random_lp(0, 2).model()
    front = mos.solve(model, points=3)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.dual[model.rows[0]] = 7.0
    front[1].load(model)
    assert front.duals is None and dict(model.dual.items()) == {model.rows[0]: 7.0}
