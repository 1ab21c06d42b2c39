import numpy as np
import pyomo.environ as pyo
import pytest
from linear_models import assert_duals_prove_the_point, random_lp
from scripted_solver import assert_same_front
from solver_cases import posed

import pyomo_mos as mos
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.highs import instance
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.subproblems.exchange import Status
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM


@pytest.fixture
def runs(monkeypatch):
    """Every model counts as large. Lists the rows, strategy and status of each run of HiGHS."""
    monkeypatch.setattr(tolerances, "MOST_FOR_PLAIN_LP", 0)
    run, seen = instance.Instance._run_once, []

    def noted(self):
        status, highs = run(self), self.highs
        seen.append((highs.getNumRow(), highs.getOptionValue("simplex_strategy")[1], status))
        return status

    monkeypatch.setattr(instance.Instance, "_run_once", noted)
    return seen


@pytest.fixture
def eagerly(monkeypatch, runs):
    """A row is left out as soon as it has any slack."""
    monkeypatch.setattr(instance, "_LEFT_OUT", instance._FREE + 1)
    monkeypatch.setattr(instance.Instance, "_is_near", lambda self: self._slack.room <= 1e-9)


def ordered(values):
    return values[np.lexsort(values.round(6).T)]


def weighted(weights, basis):
    values = WEIGHTED_SUM.pack(origin=0, scale=1, weight=weights)
    return posed(WEIGHTED_SUM.name, values, basis=basis)


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("seed", range(12))
def test_corners_equal_brute_force(eagerly, seed, objectives):
    lp = random_lp(seed, objectives)
    front = mos.solve(lp.model(), points="all")
    assert front.finished and front.gap == 0
    np.testing.assert_allclose(ordered(front.F), ordered(lp.corners()), atol=1e-7)


def test_an_energy_model_is_solved_on_fewer_rows_to_the_same_front(request):
    model = mos.catalog.build("energy_system", hours=48)
    corners = mos.solve(model, points="all").F[::-1]
    runs = request.getfixturevalue("runs")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    front = mos.solve(model, points=40)

    assert front.finished and front.optimality == ("global",) * 40
    on_front = np.interp(front.F[:, 1], corners[:, 1], corners[:, 0])
    np.testing.assert_allclose(front.F[:, 0], on_front, rtol=1e-8)
    for row in (0, 13, 26, 39):
        assert_duals_prove_the_point(model, front, row)
    rows = [count for count, _, _ in runs]
    assert np.median(rows) < 0.8 * rows[0] and len(runs) > len(front.solves)


def cone():
    """Only the row `top`, which is slack at the first objective's optimum, bounds the second."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 1))
    m.wedge = pyo.Constraint(expr=pyo.inequality(-1, m.x - 2 * m.y + m.z, 3))
    m.top = pyo.Constraint(expr=m.x + m.y <= 30)
    m.low, m.high = pyo.Objective(expr=m.x), pyo.Objective(expr=-m.y)
    return read_problem(m)


@pytest.mark.parametrize("is_kept", [False, True])
def test_a_ray_that_a_left_out_row_would_stop_is_no_unboundedness(eagerly, runs, is_kept):
    solver = Highs(cone(), {})
    assert not is_kept or solver.keep_state()
    basis = solver.solve(weighted([1, 0], b""), np.inf).basis
    basis = solver.solve(weighted([1, 0.1], basis), np.inf).basis
    outcome = solver.solve(weighted([0, 1], basis), np.inf)
    assert [status for _, _, status in runs[-2:]] == ["kUnbounded", "kOptimal"]
    assert outcome.status is Status.OPTIMAL
    np.testing.assert_allclose(outcome.x, [58 / 3, 32 / 3, 1])


def test_a_solve_that_a_limit_stops_returns_no_design_that_breaks_a_left_out_row(eagerly):
    problem = read_problem(mos.catalog.build("energy_system", hours=48))
    basis = Highs(problem, {}).solve(weighted([1, 0], b""), np.inf).basis
    outcomes = [
        Highs(problem, {"simplex_iteration_limit": most}).solve(weighted([1, 1], basis), np.inf)
        for most in (0, 5, 20, 50)
    ]
    assert {outcome.status for outcome in outcomes} == {Status.LIMIT}
    designs = [outcome.x for outcome in outcomes if outcome.x is not None]
    assert 0 < len(designs) < len(outcomes) and assess(problem, np.array(designs)).feasible.all()


def test_the_users_simplex_strategy_also_repairs_broken_rows(runs):
    model = mos.catalog.build("energy_system", hours=48)
    front = mos.solve(model, points=10, solver="highs", solver_options={"simplex_strategy": 4})
    assert front.finished and len(runs) > len(front.solves)
    assert {strategy for _, strategy, _ in runs} == {4}


def test_a_resumed_walk_goes_on_from_a_basis_that_leaves_rows_out(runs, tmp_path):
    model, path = mos.catalog.build("energy_system", hours=48), tmp_path / "run.checkpoint"
    whole = mos.solve(model, points=12, checkpoint=path)
    assert_same_front(mos.solve(model, points=12), whole)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:12]))
    all_rows = runs[0][0]
    runs.clear()
    resumed = mos.solve(model, points=12, checkpoint=path)
    assert resumed.finished and runs[0][0] < all_rows
    np.testing.assert_allclose(resumed.F, whole.F, rtol=1e-7, atol=1e-3)


def test_an_equilibrated_model_has_columns_of_one_size_and_the_same_designs():
    problem = read_problem(mos.catalog.build("energy_system", hours=48))
    solver, terms = Highs(problem, {}), problem.terms
    model, x = solver._equilibrated, np.random.default_rng(0).random(problem.variable_count)
    norms = np.sqrt(np.bincount(terms.columns, model._values**2))
    assert (np.abs(np.log2(norms)) <= 0.5).all()
    plain, equal = (one.slack(x) for one in (solver._model, model))
    assert (plain.room / plain.size == equal.room / equal.size).all()


@pytest.mark.parametrize(("few", "weights"), [(0, -1), (1.5, 1)])
def test_only_an_easy_lp_is_solved_cold_again_without_exact_edge_weights(
    monkeypatch, runs, few, weights
):
    monkeypatch.setattr("pyomo_mos.solvers.highs.solver._FEW_PIVOTS", few)
    run, used = instance.run_highs, []

    def noted(highs):
        used.append(highs.getOptionValue("simplex_dual_edge_weight_strategy")[1])
        return run(highs)

    monkeypatch.setattr(instance, "run_highs", noted)
    assert mos.solve(mos.catalog.build("energy_system", hours=48), points=3).finished
    assert used[:2] == [-1, weights]
