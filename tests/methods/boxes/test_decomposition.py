"""The limited search of hard integer models, on small ones that are treated as hard."""

from functools import cache
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from integer_models import assert_among, batch_plant, random_model, true_gap
from scipy.optimize import linprog
from solver_cases import installed

import pyomo_mos as mos
from pyomo_mos.methods.boxes.allowance import WorkAllowance


@pytest.fixture
def hard(monkeypatch):
    """The box search is given up after its first batch."""
    is_paid = WorkAllowance._is_paid
    monkeypatch.setattr(WorkAllowance, "_is_paid", lambda *given: is_paid(*given) and False)


@cache
def plants(seed, objectives=2, count=5, unit=1.0):
    """Plants with fixed costs and least loads, and a sample of each assignment's front by SciPy."""
    rng = np.random.default_rng(seed)
    fixed, rate = (unit * rng.uniform(1, high, (objectives, count)) for high in (30, 9))
    most = rng.uniform(4, 9, count)
    need = 0.4 * most.sum()
    m = pyo.ConcreteModel()
    m.on, m.x = pyo.Var(range(count), within=pyo.Binary), pyo.Var(range(count))
    m.most = pyo.Constraint(range(count), rule=lambda m, j: m.x[j] <= most[j] * m.on[j])
    m.least = pyo.Constraint(range(count), rule=lambda m, j: m.x[j] >= 0.2 * most[j] * m.on[j])
    m.need = pyo.Constraint(expr=sum(m.x.values()) == need)
    m.f = pyo.ObjectiveList()
    for a, b in zip(fixed, rate, strict=True):
        m.f.add(sum(a[j] * m.on[j] + b[j] * m.x[j] for j in m.x))

    designs, shares = [], np.linspace(0, 1, 40)[:, None]
    weights = np.vstack([np.eye(objectives), rng.dirichlet(np.ones(objectives), 5)])
    for on in map(np.array, product((0, 1), repeat=count)):
        if 0.2 * most @ on <= need <= most @ on:
            limits = np.column_stack([0.2 * most * on, most * on])
            ends = [
                linprog(w @ rate / unit, A_eq=np.ones((1, count)), b_eq=[need], bounds=limits).x
                for w in weights
            ]
            designs += [
                fixed @ on + (a + shares * (b - a)) @ rate.T for a, b in combinations(ends, 2)
            ]
    return m, np.vstack(designs)


def lag(front, designs):
    """For each point, the most by which a design beats it in every objective."""
    gains = (front.F[:, None] - designs) / np.ptp(front.F, axis=0)
    return gains.min(axis=2).max(axis=1)


def assert_honest(front, designs):
    assert front.finished and true_gap(front, designs) <= front.gap + 1e-9
    is_global = [point.optimality == "global" for point in front]
    assert (lag(front, designs)[is_global] < 1e-5).all()


@pytest.mark.parametrize(("seed", "unit"), [(0, 1), (1, 1e8), (2, 1), (3, 1e-4), (5, 1)])
def test_a_limited_search_is_close_and_claims_no_more(hard, seed, unit):
    model, designs = plants(seed, unit=unit)
    front = mos.solve(model, points=60)
    assert_honest(front, designs)
    assert "limited search" in front.notes[0] and "gap=" in front.notes[0]
    assert len(front) == 60 and lag(front, designs).max() < 0.01 and front.gap < 0.05
    assert front.F.min(axis=0) == pytest.approx(designs.min(axis=0), rel=1e-6)


def test_most_points_need_no_solve_of_the_whole_model(hard):
    front = mos.solve(plants(0)[0])
    whole = [solve for solve in front.solves if solve.purpose != "fixed integers"]
    assert len(front) == 100 and len(whole) < 30


@pytest.mark.parametrize("seed", range(3))
def test_a_limited_search_of_integers_alone(hard, seed):
    model, expected = random_model(seed, 2 + seed % 2, size=9)
    front = mos.solve(model)
    assert front.finished and true_gap(front, expected) <= front.gap + 1e-9 < 0.3
    assert_among(front.F[[point.optimality == "global" for point in front]], expected)


@pytest.mark.parametrize(
    ("solver", "program"),
    [("highs", ""), ("scip", ""), ("appsi_highs", ""), ("cbc", "cbc"), ("glpk", "glpsol")],
)
def test_a_gap_is_reached_on_every_solver(hard, solver, program):
    if program:
        installed(program)
    model, designs = plants(2)
    front = mos.solve(model, gap=0.05, solver=solver)
    assert_honest(front, designs)
    assert front.gap <= 0.05 and not front.notes


def test_all_points_are_never_left_to_a_limited_search(hard):
    model, expected = random_model(4, 2, size=9)
    front = mos.solve(model, points="all")
    assert len(front) == len(expected) and front.gap == 0


def test_three_objectives_on_a_hard_model(hard):
    model, designs = plants(1, objectives=3, count=4)
    front = mos.solve(model, points=40)
    assert_honest(front, designs)
    assert len(front) == 40 and lag(front, designs).max() < 0.02


def test_an_easy_model_stays_proven():
    model, designs = plants(0)
    front = mos.solve(model, points=20)
    assert_honest(front, designs)
    assert {point.optimality for point in front} == {"global"} and not front.notes


def test_workers_and_a_checkpoint_give_the_same_front(hard, tmp_path):
    model = plants(3)[0]
    alone = mos.solve(model, points=20)
    for workers in (2, 1):
        again = mos.solve(model, points=20, workers=workers, checkpoint=tmp_path / "run")
        assert (again.X == alone.X).all() and (again.gap, again.notes) == (alone.gap, alone.notes)


@pytest.mark.parametrize("solver", ["scip", "bonmin"])
def test_local_solves_trace_each_assignment_of_a_nonlinear_model(hard, solver):
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(within=pyo.Integers, bounds=(0, 3)), pyo.Var(bounds=(0, 1))
    front = mos.solve(m, [m.x + m.n, (1 - m.x) ** 2 - m.n], points=24, solver=solver)
    x = np.linspace(0, 1, 1001)
    designs = np.vstack([np.column_stack([x + n, (1 - x) ** 2 - n]) for n in range(4)])
    assert len(front) == 24 and front.finished and true_gap(front, designs) < 0.04
    assert lag(front, designs).max() < 1e-5
    if solver == "scip":
        assert_honest(front, designs)
    else:
        assert front.gap is None and "with a global solver" in front.notes[0]


def test_a_hard_model_without_a_design_or_a_bound(hard):
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(within=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, 0.2))
    with pytest.raises(mos.UnboundedError):
        mos.solve(m, [m.n + m.x, -m.n - m.x])
    m.between = pyo.Constraint(expr=(2.5, m.n + m.x, 2.9))
    with pytest.raises(mos.InfeasibleError):
        mos.solve(m, [m.n + m.x, -m.n - m.x])


def test_three_objectives_get_no_near_copies():
    front = mos.solve(batch_plant(), points=40)
    z = front.F / np.ptp(front.F, axis=0)
    distances = np.sort(np.linalg.norm(z[:, None] - z, axis=2), axis=1)[:, 1]
    # Two objectives are best at almost the same design, and each keeps its own point there.
    assert len(front) == 40 and (distances < 0.01).sum() <= 3 and np.median(distances) > 0.06


@pytest.mark.parametrize("method", ["auto", "epsilon", "tchebycheff"])
@pytest.mark.parametrize(
    ("solver", "option", "program"),
    [("highs", "mip_rel_gap", ""), ("scip", "limits/gap", ""), ("glpk", "mipgap", "glpsol")],
)
def test_a_run_that_met_the_users_own_mip_gap_is_finished(method, solver, option, program):
    if program:
        installed(program)
    model = mos.catalog.build("unit_commitment", units=4, hours=6)
    front = mos.solve(model, method=method, points=4, solver=solver, solver_options={option: 0.3})
    assert any("MIP gap" in solve.message for solve in front.solves)
    assert front.finished and len(front) >= 3 and not front.notes
