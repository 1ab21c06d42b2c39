import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.geometry.point_sets import farthest_first

VARIANTS = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "variants.py"))["VARIANTS"]


def assert_covers(front, reference, count, within=1.15):
    low, span = reference.min(axis=0), np.ptp(reference, axis=0)
    ours, truth = (front.F - low) / span, (reference - low) / span
    assert front.finished and len(front) == count
    assert mos.igd(ours, truth) <= within * mos.igd(truth[farthest_first(truth, count)], truth)
    assert max((point - truth).min(axis=1).max() for point in ours) < 1e-3
    assert (ours.min(axis=0) < 1e-3).all()


@pytest.mark.parametrize(
    "name", ["sch", "fon", "kur", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2"]
)
def test_covers_the_classic_problems(name):
    front = mos.solve(mos.catalog.build(name), seed=3)
    assert front.method == "adaptive"
    assert_covers(front, mos.catalog.reference_front(name), 150 if "dtlz" in name else 100)


@pytest.mark.parametrize(
    "name",
    [
        "rotated_rastrigin",
        "rotated_by_equations",
        "badly_scaled",
        "osyczka",
        "islands",
        "sphere_by_equation",
        "curve_in_three",
        "plateau",
    ],
)
def test_covers_coupled_and_constrained_models(name):
    model, reference = VARIANTS[name]()
    assert_covers(mos.solve(model, points=60), reference, 60)


@pytest.mark.parametrize(("name", "best_published"), [("uf1", 0.00381), ("uf3", 0.0038)])
def test_beats_the_best_published_igd(name, best_published):
    front = mos.solve(mos.catalog.build(name))
    assert mos.igd(front, mos.catalog.reference_front(name)) < best_published
    assert front.evaluations.total <= 300_000


@pytest.mark.parametrize("seed", range(5))
def test_a_surface_is_not_taken_for_its_boundary_curves(seed):
    model, reference = VARIANTS["plateau"]()
    assert mos.igd(mos.solve(model, seed=seed), reference) < 0.06


def test_finds_isolated_points_and_returns_each_once():
    front = mos.solve(mos.catalog.build("uf5", n=5))
    np.testing.assert_allclose(front.F, mos.catalog.reference_front("uf5"), atol=1e-4)


# With seed 6 the anchors all but agree in two objectives.
@pytest.mark.parametrize("seed", [0, 6])
def test_five_objectives(seed):
    front = mos.solve(mos.catalog.build("dtlz2", objectives=5, n=14), points=50, seed=seed)
    assert len(front) == 50
    np.testing.assert_allclose(np.linalg.norm(front.F, axis=1), 1, atol=1e-6)
    assert (front.F.max(axis=0) > 0.9).all()


@pytest.mark.parametrize("points", [2, 3, 7, 1500])
def test_returns_the_count_asked_for_with_both_ends(points):
    front = mos.solve(mos.catalog.build("zdt2", n=3), points=points)
    assert len(front) == points
    np.testing.assert_allclose(front.F[[0, -1]], [[0, 1], [1, 0]], atol=1e-8)
    steps = np.linalg.norm(np.diff(front.F, axis=0), axis=1)
    assert steps.max() < 1.1 * steps.min()


def test_a_convex_model_gets_no_global_search():
    front = mos.solve(mos.catalog.build("sch"))
    assert {solve.purpose for solve in front.solves} == {"anchor", "explore", "point"}
    assert set(front.optimality) == {"global"}


def test_a_local_solver_proves_nothing_on_a_nonconvex_model():
    front = mos.solve(mos.catalog.build("fon"), points=10)
    assert set(front.optimality) == {"local"} and front.gap is None


def test_weighted_sums_serve_a_solver_that_takes_nothing_else():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.risk = pyo.Objective(expr=m.x**2)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    front = mos.solve(m, solver="highs", points=12)
    steps = np.linalg.norm(np.diff(front.F, axis=0), axis=1)
    assert len(front) == 12 and steps.max() < 1.15 * steps.min()


@pytest.mark.parametrize("kind", [mos.Adaptive, mos.SNSM])
@pytest.mark.parametrize(
    ("name", "cap"), [("kur", 400), ("kur", 3000), ("uf1", 1500), ("welded_beam", 1000)]
)
def test_keeps_to_the_cap_on_evaluations(kind, name, cap):
    front = mos.solve(mos.catalog.build(name), method=kind(max_evaluations=cap))
    assert front.evaluations.total <= cap
    assert len(front) and not front.finished and "evaluations" in front.notes[-1]


def test_a_generous_cap_leaves_nothing_undone():
    front = mos.solve(mos.catalog.build("zdt1"), method=mos.Adaptive(max_evaluations=8000))
    assert front.finished and len(front) == 100 and front.evaluations.total <= 8000


def test_the_seed_fixes_the_front():
    first, again = (mos.solve(mos.catalog.build("zdt3", n=4), points=20, seed=5) for _ in range(2))
    np.testing.assert_array_equal(first.X, again.X)
