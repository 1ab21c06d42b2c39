"""The exact front of a mixed-integer model, against enumeration of its slices."""

from functools import cache
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from linear_models import Lp
from solver_cases import installed

import pyomo_mos as mos
from pyomo_mos.methods.boxes import segments
from pyomo_mos.solvers.common.decomposed import Decomposed


@cache
def mixed(seed, most=1, units=(1.0, 1.0)):
    """Three continuous variables and three integers, and each slice's corners by brute force."""
    rng = np.random.default_rng(seed)
    costs = rng.integers(-9, 10, (2, 6)).astype(float)
    costs[1] = rng.integers(-4, 5, 6) - costs[0]
    rows, limits = rng.integers(0, 6, (4, 6)), rng.integers(8, 20, 4)
    m = Lp(costs, rows, limits, np.array([3, 3, 3, most, most, most])).model(np.array(units))
    for j in (3, 4, 5):
        m.x[j].domain = pyo.Integers
    slices = []
    for whole in product(range(most + 1), repeat=3):
        if ((room := limits - rows[:, 3:] @ whole) >= 0).all():
            corners = Lp(costs[:, :3], rows[:, :3], room, np.full(3, 3)).corners()
            slices.append((corners + costs[:, 3:] @ whole) * units)
    return m, slices


def height(curves, x):
    """The least second objective at each first one."""
    return np.min([np.interp(x, *curve.T, left=np.inf) for curve in curves], axis=0)


def curves_of(front):
    return [front.F[list(face)] for face in front.faces] + list(front.F[:, None])


def assert_exact(front, slices):
    dx, dy = 2e-6 * np.ptp(front.F, axis=0) + 1e-9
    x = np.r_[np.vstack(slices)[:, 0], np.linspace(*front.F[[0, -1], 0], 2001)]
    assert (height(curves_of(front), x + dx) <= height(slices, x) + dy).all()
    inside = np.array([*front.F, *(front.F[list(face)].mean(axis=0) for face in front.faces)])
    assert (height(slices, inside[:, 0] + 1e-3 * dx) > inside[:, 1] - dy).all()
    assert (height(slices, inside[:, 0] - 100 * dx) > inside[:, 1]).all()
    whole = [k for k, name in enumerate(front.variable_names) if name[2] in "345"]
    assert not any(np.ptp(front.X[list(face)][:, whole], axis=0).any() for face in front.faces)
    assert front.finished and front.gap == 0 and set(front.optimality) == {"global"}


@pytest.mark.parametrize("seed", range(24))
def test_segments_equal_enumeration_in_any_units(seed):
    units = tuple(10.0 ** np.random.default_rng(seed).integers(-2, 8, 2))
    model, slices = mixed(seed, 1 + seed % 3, units)
    assert_exact(mos.solve(model, points="all"), slices)


@pytest.mark.parametrize("solver", ["scip", "glpk", "cbc", "appsi_highs"])
@pytest.mark.parametrize("most", [1, 2])
def test_any_global_solver_gives_them(solver, most):
    if program := {"glpk": "glpsol", "cbc": "cbc"}.get(solver):
        installed(program)
    model, slices = mixed(1, most)
    assert_exact(mos.solve(model, points="all", solver=solver), slices)


def test_an_open_end_is_drawn_in_and_an_isolated_point_is_kept():
    m = pyo.ConcreteModel()
    m.x, m.other = pyo.Var(bounds=(0, 4)), pyo.Var(within=pyo.Binary)
    m.either = pyo.Constraint(expr=m.x <= 4 * (1 - m.other))
    front = mos.solve(m, [m.x + m.other, 4 - m.x - 3 * m.other], points="all")
    np.testing.assert_allclose(front.F, [[0, 4], [1, 3], [1, 1], [3, 1], [4, 0]], atol=4e-6)
    assert front.faces == ((0, 1), (3, 4)) and front.F[1, 0] < 1 and front.F[3, 1] < 1
    assert [front.trade_off(k).rate for k in (0, 1, 3, 4)] == pytest.approx([1] * 4)
    changes = front.plot(show=False).lines[0].get_xydata()
    np.testing.assert_allclose(changes, front.F[[2, 3]])


def test_a_penalty_price_loses_no_segment():
    m = pyo.ConcreteModel()
    m.a, m.b, m.unserved = (pyo.Var(bounds=(0, 1)) for _ in range(3))
    m.built = pyo.Var(within=pyo.Binary)
    m.needs = pyo.Constraint(expr=m.b <= m.built)
    cost = m.a + 2 * m.b + 0.5 * m.built + 1e8 * m.unserved
    front = mos.solve(m, [cost, 3 - m.a - m.b - m.unserved], points="all")
    assert front.gap == 0
    np.testing.assert_allclose(front.F[:2], [[0, 3], [1, 2]], atol=1e-2)
    assert np.abs(front.F - [3.5, 1]).max(axis=1).min() < 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_limits_on_objectives_cut_the_front(seed):
    model, slices = mixed(seed)
    low, high = np.quantile(mos.solve(model, points="all").F[[0, -1], 0], [0.3, 0.7])
    front = mos.solve(model, points="all", limits={"f[0]": (low, high)})
    x = np.linspace(front.F[0, 0], high, 500)
    assert front.gap == 0 and front.F[0, 0] >= low - 1e-5 and front.F[-1, 0] <= high + 1e-5
    assert (height(curves_of(front), x + 1e-4) <= height(slices, x) + 1e-4).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_limit_on_a_variable_selects_efficient_points(seed):
    model, slices = mixed(seed)
    value = mos.solve(model, points="all")[0].variables["x[3]"]
    front = mos.solve(model, points="all", limits={"x[3]": (value, value)})
    middles = np.array([*front.F, *(front.F[list(face)].mean(axis=0) for face in front.faces)])
    assert (height(slices, middles[:, 0]) > middles[:, 1] - 1e-4).all()


@pytest.mark.parametrize("solves", [2, 6, 11])
def test_a_stopped_run_keeps_what_it_has_proven_and_resumes(monkeypatch, tmp_path, solves):
    (model, slices), solve, calls = mixed(1), Decomposed._on_other_slices, iter(range(99))

    def stopping(*given):
        if next(calls) == solves:
            raise KeyboardInterrupt
        return solve(*given)

    monkeypatch.setattr(Decomposed, "_on_other_slices", stopping)
    front = mos.solve(model, points="all", checkpoint=tmp_path / "run")
    proven = front.F[np.array(front.optimality) == "global"]
    assert not front.finished and (height(slices, proven[:, 0]) > proven[:, 1] - 1e-4).all()
    assert len(proven) or solves < 11
    behind = (front.F[:, None] - np.vstack(slices)) / np.ptp(front.F, axis=0)
    assert behind.max(axis=2).min(axis=0).max() <= front.gap + 1e-9
    assert_exact(mos.solve(model, points="all", checkpoint=tmp_path / "run"), slices)


def test_a_front_goes_on_from_its_own_segments():
    model, slices = mixed(1)
    assert_exact(mos.solve(model, points="all", start=mos.solve(model, points="all")), slices)


def test_a_front_too_large_to_list_is_cut_with_a_note(monkeypatch):
    monkeypatch.setattr(segments, "most_listed", lambda _: 3)
    front = mos.solve(mixed(1)[0], points="all")
    assert len(front) and not front.finished and "too large to list" in front.notes[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_fine_gap_holds_and_takes_few_solves(seed):
    model, slices = mixed(seed, 1 + seed % 2)
    front, x = (
        mos.solve(model, gap=0.002),
        np.linspace(*np.sort(np.vstack(slices)[:, 0])[[0, -1]], 999),
    )
    truth = np.column_stack([x, height(slices, x)])
    behind = (front.F[:, None] - truth) / np.ptp(front.F, axis=0)
    assert front.finished and behind.max(axis=2).min(axis=0).max() <= front.gap + 1e-9 <= 0.002
    assert len(front.solves) < 150


def test_a_convex_model_takes_solves_in_proportion_to_its_curvature():
    m = pyo.ConcreteModel()
    m.v, m.second = pyo.Var(bounds=(0, 2)), pyo.Var(within=pyo.Binary)
    m.cost = pyo.Objective(expr=pyo.exp(0.6 * m.v + 0.3 * m.second))
    m.hours = pyo.Objective(expr=pyo.exp(-m.v - 0.45 * m.second))
    coarse, fine = (mos.solve(m, gap=gap) for gap in (0.01, 0.001))
    assert len(fine) > 8 * len(coarse) and len(fine.solves) < 4 * len(coarse.solves)
    v, second = np.meshgrid(np.linspace(0, 2, 2000), [0, 1])
    truth = np.exp([0.6 * v + 0.3 * second, -v - 0.45 * second]).reshape(2, -1).T
    behind = ((fine.F[:, None] - truth) / np.ptp(fine.F, axis=0)).max(axis=2).min(axis=0)
    assert fine.finished and behind.max() <= fine.gap + 1e-7 <= 0.001
