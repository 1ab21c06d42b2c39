"""One suite, run over every solver that has the capability in question."""

import pickle
import tempfile
from typing import NamedTuple

import cloudpickle
import numpy as np
import pyomo.environ as pyo
import pytest
from solver_cases import (
    hide_executables,
    installed,
    link_pounce,
    one_variable,
    parabolas,
    plan,
    plant,
    plant_front,
    posed,
    solver_for,
    weighted,
)

import pyomo_mos as mos
from pyomo_mos.subproblems.exchange import Status
from pyomo_mos.subproblems.scalarizations import BOUNDED_SUM


class Case(NamedTuple):
    name: str
    proves: bool = False
    integers: bool = True
    nonlinear: bool = True
    program: str | None = None
    package: str | None = None


CASES = {
    "ipopt": Case("ipopt", integers=False),
    "pounce": Case("ipopt-exe", integers=False),
    "ipopt-exe": Case("ipopt-exe", integers=False, program="ipopt"),
    "bonmin-wheel": Case("bonmin"),
    "bonmin-exe": Case("bonmin", program="bonmin"),
    "highs": Case("highs", proves=True, nonlinear=False),
    "scip": Case("scip", proves=True),
    "couenne": Case("couenne", proves=True, program="couenne"),
    "glpk": Case("glpk", proves=True, nonlinear=False, program="glpsol"),
    "cbc": Case("cbc", proves=True, nonlinear=False, program="cbc"),
    "appsi_highs": Case("appsi_highs", proves=True, nonlinear=False),
    **{
        name: Case(name, proves=True, nonlinear=False, package=package)
        for package, names in {
            "gurobipy": ("gurobi_direct", "gurobi_persistent"),
            "cplex": ("cplex_direct", "cplex_persistent"),
            "xpress": ("xpress_direct", "xpress_persistent"),
        }.items()
        for name in names
    },
}


@pytest.fixture(params=CASES)
def case(request, monkeypatch, tmp_path):
    found = CASES[request.param]
    if found.program:
        installed(found.program)
    elif found.package:
        pytest.importorskip(found.package)
    elif request.param == "pounce":
        link_pounce(monkeypatch, tmp_path)
    elif request.param == "bonmin-wheel":
        hide_executables(monkeypatch, tmp_path)
    return found


def those(**wanted):
    chosen = [k for k, c in CASES.items() if all(getattr(c, n) == v for n, v in wanted.items())]
    return pytest.mark.parametrize("case", chosen, indirect=True)


def test_a_linear_front_comes_silently_and_leaves_no_file(case, tmp_path, monkeypatch, capfd):
    work = tmp_path / "work"
    work.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setattr(tempfile, "tempdir", str(work))
    front = mos.solve(plan(), solver=case.name, method="ewsm", points=3)
    assert pytest.approx(np.array([[0, 4], [1, 2], [5, 0]]), abs=1e-4) == front.F
    assert front.finished and front.solver == case.name
    assert capfd.readouterr() == ("", "")
    assert not list(work.iterdir())


@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_the_named_solver_does_every_solve_and_none_fails(case, method):
    front = mos.solve(plan(), solver=case.name, method=method, points=4)
    assert len(front) == 4 and {record.solver for record in front.solves} == {case.name}
    assert not [r for r in front.solves if r.status == "failed" or "SQP" in r.message]


def test_a_pickled_solver_keeps_to_finite_limits_and_bounds_the_whole_cost(case):
    solver = pickle.loads(cloudpickle.dumps(solver_for(plan(), case.name)))
    values = BOUNDED_SUM.pack(origin=[0, -1000 / 3], scale=1, weight=[0, 1], limit=[3, np.inf])
    outcome = solver.solve(posed(BOUNDED_SUM.name, values), np.inf)
    assert outcome.x == pytest.approx([3, 1], abs=1e-6)
    assert solver.capabilities.proves == case.proves
    assert outcome.status is Status.OPTIMAL  # by a bound, or else by the optimality conditions
    best = 1 + 1000 / 3
    if case.proves:
        assert best - 1e-2 < outcome.bound <= best + 1e-9
    else:
        assert outcome.bound == -np.inf


def test_a_variable_that_the_subproblem_does_not_use_gets_a_value(case):
    m = plan()
    m.spare = pyo.Var(bounds=(2, 3))
    m.second.expr += m.spare
    outcome = solver_for(m, case.name).solve(weighted(1, 0), np.inf)
    assert outcome.x[0] == pytest.approx(0, abs=1e-6) and 2 <= outcome.x[2] <= 3


def test_an_infeasible_model_is_named_so(case):
    m = plan()
    m.tight = pyo.Constraint(expr=m.x[0] + m.x[1] <= 2)
    with pytest.raises(mos.InfeasibleError):
        mos.solve(m, solver=case.name, method="ewsm", points=3)


def test_an_unbounded_model_is_named_so(case):
    m = plan(pyo.Integers if case.integers else pyo.Reals)
    m.x[0].setlb(None)
    m.x[1].setub(None)
    with pytest.raises(mos.UnboundedError, match="first"):
        mos.solve(m, solver=case.name, method="ewsm", points=3, time_limit=60)


@those(integers=True)
def test_integers_stay_whole(case):
    m = plan(pyo.Integers)
    m.odd = pyo.Constraint(expr=2 * m.x[0] >= 3)
    outcome = solver_for(m, case.name).solve(weighted(1, 1.1), np.inf)
    assert outcome.x == pytest.approx([3, 1], abs=1e-6)
    assert outcome.status is (Status.OPTIMAL if case.proves else Status.LOCAL)


@those(integers=False)
def test_integers_are_never_relaxed(case):
    with pytest.raises(mos.SolverError, match='relax integer variables.*solver="highs"'):
        mos.solve(plan(pyo.Integers), solver=case.name, method="ewsm")


@those(nonlinear=False)
def test_a_nonlinear_model_is_refused_with_a_solver_that_takes_it(case):
    with pytest.raises(mos.SolverError, match='(first|second).*solver="ipopt"'):
        solver_for(one_variable(pyo.sin, pyo.cos), case.name)


@those(nonlinear=True)
def test_kinks_and_roots_are_solved_from_a_start_at_zero(case):
    solver = solver_for(
        one_variable(lambda x: abs(x - 1), lambda x: -pyo.sqrt(x), (0, 4)), case.name
    )
    outcome = solver.solve(weighted(1, 0.2, start=[0]), 60)
    assert outcome.status.converged
    assert outcome.x == pytest.approx([1], abs=1e-4)


@those(nonlinear=True, proves=False, integers=False)
def test_a_warm_start_keeps_to_its_basin(case):
    solver = solver_for(one_variable(lambda x: pyo.sin(3 * x) + 0.1 * x, lambda x: x), case.name)
    outcome = solver.solve(weighted(1, 0, start=[9.9], warm=True), 60)
    assert outcome.x == pytest.approx([(9.5 * np.pi - np.arcsin(0.1 / 3)) / 3], abs=1e-5)


@those(nonlinear=True)
def test_a_bad_option_ends_the_run_and_is_named(case):
    with pytest.raises(mos.SolverError, match="no_such_option"):
        mos.solve(parabolas(), solver=case.name, solver_options={"no_such_option": 1})


@pytest.fixture(scope="module")
def fon_front():
    return mos.solve(mos.catalog.build("fon"), solver="ipopt", method="nsm", points=4)


@those(nonlinear=True)
def test_fon_is_the_same_from_all_and_global_only_with_proof(case, fon_front):
    front = mos.solve(mos.catalog.build("fon"), solver=case.name, method="nsm", points=4)
    assert pytest.approx(fon_front.F, abs=1e-3) == front.F
    assert {point.optimality for point in front} == {"global" if case.proves else "local"}


@those(nonlinear=True, proves=True)
def test_a_small_minlp_gives_its_enumerated_front(case):
    front = mos.solve(plant(), solver=case.name, points=20, time_limit=120)
    assert pytest.approx(plant_front(), abs=1e-4) == front.F
    assert {point.optimality for point in front} == {"global"}
