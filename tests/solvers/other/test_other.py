"""Solvers that are reached through Pyomo's own interfaces."""

import pickle

import cloudpickle
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewerFactory
from solver_cases import (
    hide_executables,
    installed,
    link_pounce,
    one_variable,
    plan,
    posix_only,
    solver_for,
    weighted,
)

import pyomo_mos as mos
from pyomo_mos.subproblems.exchange import Status


def knapsack(size, rows=1):
    """Values close to weights make it hard to close the gap."""
    weights = np.random.default_rng(0).integers(1000, 9000, (rows, size)).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.Binary, initialize=1)
    loads = [sum(w * m.x[k] for k, w in enumerate(row)) for row in weights]
    m.room = pyo.Constraint(range(rows), rule=lambda _, r: loads[r] <= sum(weights[r]) // 2)
    m.value = pyo.Objective(expr=sum(loads) + 99 * sum(m.x.values()), sense=pyo.maximize)
    m.taken = pyo.Objective(expr=sum(m.x.values()))
    return m


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewerFactory])
def test_a_used_object_of_the_newer_interface_travels_and_stays_unchanged(factory):
    given = factory("highs")
    given.config.solver_options["presolve"] = "off"
    given.config.time_limit = 50
    earlier = plan()
    earlier.second.deactivate()
    given.solve(earlier)
    settings = repr(given.config.value())
    solver = solver_for(plan(pyo.Integers), given, random_seed=3)
    outcome = pickle.loads(cloudpickle.dumps(solver)).solve(weighted(1, 1), 60)
    assert outcome.status is Status.OPTIMAL and outcome.x == pytest.approx([1, 2])
    assert solver.options == {"presolve": "off", "random_seed": 3}
    assert repr(given.config.value()) == settings and given._model is earlier


def test_an_object_of_the_older_interface_stays_unchanged():
    given = pyo.SolverFactory("glpk", executable=str(installed("glpsol")), options={"seed": 1})
    state = repr(vars(given))
    front = mos.solve(plan(), solver=given, method="ewsm", points=3, solver_options={"seed": 2})
    assert len(front) == 3 and front.solver == "glpk"
    assert repr(vars(given)) == state


@pytest.mark.parametrize(
    ("name", "program", "gap"),
    [("glpk", "glpsol", "mipgap"), ("cbc", "cbc", "ratioGap"), ("appsi_highs", "", "mip_rel_gap")],
)
def test_a_loose_gap_proves_only_what_it_allows(name, program, gap):
    if program:
        installed(program)
    m = knapsack(14, 3)
    exact = solver_for(m, "highs").solve(weighted(1, 0), 60)
    solver = solver_for(m, name, **{gap: 0.2})
    loose = solver.solve(weighted(1, 0), 60)
    best, found = solver.problem.evaluate(np.round([exact.x, loose.x]))[0][:, 0]
    assert loose.bound <= best
    assert loose.status is not Status.OPTIMAL or found == best


@pytest.mark.parametrize(("name", "program"), [("glpk", "glpsol"), ("cbc", "cbc")])
def test_a_time_limit_keeps_the_incumbent(name, program):
    installed(program)
    solver = solver_for(knapsack(90, 8), name)
    outcome = solver.solve(weighted(1, 0), 2.8)
    assert outcome.status is Status.LIMIT
    value, loads = solver.problem.evaluate(np.round(outcome.x)[None])
    assert (loads <= solver.problem.constraints.upper).all() and outcome.bound <= value[0, 0] < 0


def test_a_short_share_of_the_time_is_stretched_to_what_the_solver_can_keep():
    installed("glpsol")
    m = knapsack(90, 8)
    bonus = sum((1 + k % 7) * m.x[k] for k in m.x)
    front = mos.solve(m, [m.value, -m.value.expr - 5000 * bonus], solver="glpk", time_limit=3)
    assert len(front) >= 2 and not any("overran" in solve.message for solve in front.solves[:2])


@posix_only
@pytest.mark.parametrize("newer", [False, True])
def test_an_unknown_solver_is_local_and_is_caught_relaxing_integers(monkeypatch, tmp_path, newer):
    if newer:
        wanted = pyo.SolverFactory("ipopt_v2", executable=str(installed("ipopt")))
        monkeypatch.setenv("PATH", "")
    else:
        link = link_pounce(monkeypatch, tmp_path)
        wanted = link.rename(link.with_name("homemade")).name
    solver = solver_for(one_variable(lambda x: abs(x - 1), pyo.sin), wanted)
    outcome = solver.solve(weighted(1, 0.1), 60)
    assert (outcome.status, outcome.bound) == (Status.LOCAL, -np.inf)
    assert outcome.x == pytest.approx([1], abs=1e-4)
    with pytest.raises(mos.SolverError, match="relax integer"):
        solver_for(plan(pyo.Integers), wanted)


def test_a_linear_solver_is_refused_quadratic_subproblems():
    installed("glpsol")
    with pytest.raises(
        mos.SolverError, match='no quadratic objective.*subproblems have one.*solver="scip"'
    ):
        mos.solve(plan(pyo.Integers), solver="glpk", method="nsm")


def test_a_bad_option_is_found_before_the_run():
    installed("glpsol")
    with pytest.raises(mos.SolverError, match="no_such_option"):
        solver_for(plan(), "glpk", no_such_option=1)


def test_a_known_name_that_is_not_installed(monkeypatch, tmp_path, capfd):
    hide_executables(monkeypatch, tmp_path)
    with pytest.raises(mos.SolverError, match="Pyomo knows conopt.*PATH"):
        solver_for(plan(), "conopt")
    assert capfd.readouterr() == ("", "")


def pyomo_solver(name, **config):
    for package in ("cplex", "xpress", "gurobipy"):
        if package.removesuffix("py") in name:
            pytest.importorskip(package)
    found = {"executable": str(installed(name))} if name in ("cbc", "scip") else {}
    solver = pyo.SolverFactory(name, **found)
    for key, value in config.items():
        setattr(solver.config, key, value)
    return solver


@pytest.mark.filterwarnings("ignore:Using the Community license")
@pytest.mark.parametrize(
    ("name", "config", "options"),
    [
        ("highs", {"rel_gap": 0.2}, {}),
        ("highs", {"abs_gap": 3e4}, {}),
        ("appsi_highs", {"mip_gap": 0.2}, {}),
        ("cbc", {}, {"ratio": 0.2}),
        ("cbc", {}, {"allow": 3e4}),
        ("scip", {}, {"limits/gap": 0.2}),
        ("scip", {}, {"limits/solutions": 2}),
        ("gurobi_direct", {}, {"mip_gap": 0.2}),
        ("cplex_direct", {}, {"mipgap": 0.2}),
        ("cplex_direct", {}, {"mip_limits_nodes": 1}),
        ("appsi_cplex", {}, {"mip_limits_nodes": 1}),
        ("xpress_direct", {}, {"mipgap": 0.2}),
        ("xpress_direct", {}, {"MAXNODE": 1}),
    ],
)
def test_a_gap_or_limit_in_any_spelling_gives_a_design_and_a_true_bound(name, config, options):
    solver = solver_for(knapsack(20, 3), pyomo_solver(name, **config), **options)
    outcome = solver.solve(weighted(1, 0), 60)
    value = solver.problem.evaluate(outcome.x[None])[0][0, 0]
    assert outcome.status is Status.LIMIT and -np.inf < outcome.bound <= -150_658 <= value < 0


def test_solver_options_override_the_objects_gap_under_another_name():
    solver = solver_for(knapsack(14), pyomo_solver("highs", rel_gap=0.5), mip_rel_gap=0)
    assert solver.solve(weighted(1, 0), 60).status is Status.OPTIMAL


@pytest.mark.filterwarnings("ignore:Using the Community license")
@pytest.mark.parametrize(
    ("name", "config", "options", "seconds"),
    [
        ("highs", {}, {"time_limit": 1e4}, 0.3),
        ("appsi_highs", {"time_limit": 0.2}, {}, 1e4),
        ("cbc", {}, {"seconds": 0.2}, 1e4),
        ("scip", {}, {"limits/time": 0.2}, 1e4),
        ("xpress_direct", {}, {"maxtime": -0.2}, 1e4),
        ("xpress_direct", {}, {}, 1),
    ],
)
def test_the_shorter_of_two_time_limits_holds(name, config, options, seconds):
    solver = solver_for(knapsack(90, 8), pyomo_solver(name, **config), **options)
    assert solver.solve(weighted(1, 0), seconds).status is Status.LIMIT


@pytest.mark.filterwarnings("ignore:Using the Community license")
def test_xpress_leaves_long_doubles_their_precision():
    assert solver_for(plan(), pyomo_solver("xpress_direct")).solve(weighted(1, 1), 60).x.any()
    assert np.longdouble(1) + np.finfo(np.longdouble).eps > 1
