import numpy as np
import pyomo.environ as pyo
import pytest
from linear_models import random_lp
from planning_models import unserved
from scripted_solver import assert_same_front

import pyomo_mos as mos
from pyomo_mos.problem import tolerances
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.subproblems.exchange import Outcome, Status


def true_gap(lp, values, rng):
    """A lower estimate: the worst over the corners and over blends of them."""
    corners, span = lp.corners(), np.ptp(values, axis=0)
    truth = np.vstack([corners, rng.dirichlet(np.full(len(corners), 0.3), 2000) @ corners])
    behind = (values[:, None] - truth - 1e-7) / np.where(span > 1e-9, span, 1e-9)
    return behind.max(axis=2).min(axis=0).max(), truth


def check_points(seed, objectives, **arguments):
    lp, rng = random_lp(seed, objectives), np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-3, 10, objectives)
    front = mos.solve(lp.model(units), **{"points": 15, **arguments})
    values, corners = front.F / units, lp.corners()
    gap, truth = true_gap(lp, values, rng)
    assert front.finished and front.method == "sandwich"
    assert gap <= front.gap <= arguments.get("gap", np.inf)
    assert "gap" in arguments or len(front) == (15 if len(corners) > 1 else 1)
    np.testing.assert_allclose(values.min(axis=0), corners.min(axis=0), atol=1e-6)
    bounds = front.frontier_bounds / units
    assert (truth[:, None] >= bounds - 1e-6).all(axis=2).any(axis=1).all()
    for k in rng.permutation(len(front))[:15]:
        assert front.optimality[k] == "global" or "gap" in arguments
        assert front.optimality[k] != "global" or lp.is_efficient(values[k])


def check_gap(seed, objectives, **arguments):
    check_points(seed, objectives, points=None, gap=0.2 if objectives > 3 else 0.06, **arguments)


@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("check", [check_points, check_gap])
def test_points_are_efficient_and_their_gap_holds(check, seed, objectives):
    check(seed, objectives)


def straight_line():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.up, m.down = pyo.Objective(expr=m.x), pyo.Objective(expr=1 - m.x)
    return m


@pytest.mark.parametrize("arguments", [{"points": 500}, {"gap": 0.001}, {"points": "all"}])
def test_a_straight_line_takes_three_solves(arguments):
    front = mos.solve(straight_line(), **arguments)
    assert len(front.solves) == 3 and front.finished and front.gap <= 0.00101
    np.testing.assert_allclose(front.F[:, 0], np.linspace(0, 1, len(front)), atol=1e-12)


def test_too_few_points_for_a_gap_are_said():
    front = mos.solve(straight_line(), gap=0.01, points=6)
    assert len(front) == 6 and front.gap == pytest.approx(0.1)
    assert not front.finished and "points=6 is too few" in front.notes[0]


def paraboloids(count, size=3):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(-2, 2))
    m.f = pyo.Objective(
        range(count), rule=lambda m, k: sum((m.x[j] - (j == k)) ** 2 for j in range(size))
    )
    return m


@pytest.mark.parametrize("solver", ["auto", "ipopt", "scip"])
def test_solves_for_a_gap_follow_the_curvature_and_not_the_points(solver):
    coarse, fine = (mos.solve(paraboloids(2), gap=gap, solver=solver) for gap in (0.01, 0.001))
    assert coarse.gap <= 0.01 and fine.gap <= 0.001 and coarse.finished and fine.finished
    assert len(fine) > 8 * len(coarse) and len(fine.solves) < min(4 * len(coarse.solves), 100)
    t = np.linspace(0, 1, 5001)
    truth = 2 * np.column_stack([t**2, (1 - t) ** 2])
    assert (fine.F[:, None] - truth).max(axis=2).min(axis=0).max() / 2 <= fine.gap + 1e-7


@pytest.mark.parametrize("arguments", [{"gap": 0.05}, {"points": 30}])
def test_a_convex_surface_gets_a_gap_that_holds(arguments):
    front = mos.solve(paraboloids(3), **arguments)
    x = np.random.default_rng(0).dirichlet(np.full(3, 0.5), 3000)
    truth = ((x[:, None] - np.eye(3)) ** 2).sum(axis=2)
    gap = ((front.F[:, None] - truth) / np.ptp(front.F, axis=0)).max(axis=2).min(axis=0).max()
    assert front.finished and gap <= front.gap <= arguments.get("gap", 0.3)


@pytest.mark.parametrize("price", [1e4, 1e7, 1e10])
def test_a_penalty_price_loses_no_corner(price):
    front = mos.solve(unserved(price), points="all")
    np.testing.assert_allclose(front.F, [[300, 100], [600, 40], [100 * price, 0]], atol=1e-6)
    assert front.faces == ((0, 1), (1, 2))
    rates = [front.trade_off(k, give="co2", gain="cost").rate for k in (0, 2)]
    assert rates == pytest.approx([5, (100 * price - 600) / 40])


@pytest.mark.parametrize("most_for_plain", [1000, 100])
def test_a_large_model_is_walked_from_basis_to_basis(monkeypatch, most_for_plain):
    monkeypatch.setattr(tolerances, "MOST_FOR_PLAIN_LP", most_for_plain)
    run, cold = Highs.run, []
    monkeypatch.setattr(Highs, "run", lambda s, r: cold.append(not r.basis) or run(s, r))
    model = mos.catalog.build("energy_system")
    front = mos.solve(model, points=20)
    assert cold[:2] == [True, True] and not any(cold[2:])  # one at each end
    assert [solve.purpose for solve in front.solves].count("walk") > 5

    corners = mos.solve(model, points="all").F
    span = np.ptp(corners, axis=0)
    on_front = np.interp(front.F[:, 1], corners[::-1, 1], corners[::-1, 0])
    np.testing.assert_allclose(front.F[:, 0], on_front, atol=1e-6 * span[0], rtol=0)
    steps = np.linalg.norm(np.diff(front.F, axis=0) / span, axis=1)
    allowed = 0.05 if most_for_plain > 100 else 0.36
    assert len(front) == 20 and np.abs(steps / steps.mean() - 1).max() < allowed


def test_workers_and_resuming_change_no_digit(tmp_path):
    model, path = mos.catalog.build("energy_system"), tmp_path / "run.checkpoint"
    whole = mos.solve(model, points=12, checkpoint=path)
    assert_same_front(mos.solve(model, points=12, workers=2), whole)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:12]))
    assert_same_front(mos.solve(model, points=12, checkpoint=path), whole)


def test_a_stopped_walk_returns_efficient_points_and_gave_each_solve_all_the_time(monkeypatch):
    model, run, allowed = mos.catalog.build("energy_system"), Highs.run, []
    corners = mos.solve(model, points="all").F

    def stopping(solver, request):
        allowed.append(request.seconds)
        if len(allowed) > 15:
            raise KeyboardInterrupt
        return run(solver, request)

    monkeypatch.setattr(Highs, "run", stopping)
    front = mos.solve(model, points=5, time_limit=1000)
    assert not front.finished and len(front) == 5 and min(allowed) > 800
    assert (
        np.abs(front.F[:, None] / corners.max(0) - corners / corners.max(0)).max(2).min(1).max()
        < 1e-6
    )
    assert front.gap >= ((front.F[-1] - corners[-1]) / np.ptp(front.F, axis=0)).max() - 1e-6


@pytest.mark.parametrize("points", [10, "all"])
def test_failed_solves_leave_no_claim(monkeypatch, points):
    run, calls = Highs.run, []

    def failing(solver, request):
        calls.append(request)
        return Outcome(Status.FAILED) if len(calls) > 5 else run(solver, request)

    monkeypatch.setattr(Highs, "run", failing)
    front = mos.solve(mos.catalog.build("energy_system", hours=12), points=points)
    assert not front.finished and front.gap > 0 and len(front) > 2


def test_sandwich_refuses_what_it_cannot_enclose():
    with pytest.raises(mos.UsageError, match="linear or proven convex"):
        mos.solve(mos.catalog.build("fon"), method="sandwich")
    with pytest.raises(mos.UsageError, match="corners"):
        mos.solve(paraboloids(2), method="sandwich", points="all")
