import numpy as np
import pytest
from linear_models import Lp

import pyomo_mos as mos
from pyomo_mos.geometry.polyhedron import Polyhedron
from pyomo_mos.methods.sandwich import corners


def packing(objectives, size=6):
    rng = np.random.default_rng(0)
    costs, rows = -rng.integers(0, 100, (objectives, size)), rng.integers(1, 100, (4, size))
    return Lp(costs, rows, np.full(4, 1000), np.full(size, 1000))


def assert_has_each_optimum(front, lp):
    for weights in np.random.default_rng(1).dirichlet(np.full(len(lp.costs), 0.3), 20):
        assert (front.F @ weights).min() == pytest.approx(lp.minimise(weights @ lp.costs).fun)


def test_ten_objectives():
    front = mos.solve((lp := packing(10)).model(), points="all")
    assert front.gap == 0 and set(front.optimality) == {"global"}
    assert_has_each_optimum(front, lp)


def test_a_stopped_run_returns_the_corners_that_it_has_found():
    def stop(so_far):
        if len(so_far) > 10:
            raise KeyboardInterrupt

    model = packing(6, 12).model()
    whole, front = (mos.solve(model, points="all", callback=call) for call in (None, stop))
    assert not front.finished and 10 < len(front) < len(whole)
    assert np.abs(front.F[:, None] - whole.F).max(axis=2).min(axis=1).max() < 1e-6


def test_a_front_too_large_to_list_is_cut_with_a_note(monkeypatch):
    monkeypatch.setattr(corners, "MOST_FACETS", 60)
    front = mos.solve(packing(6, 12).model(), points="all")
    assert len(front) and not front.finished and "too large to list" in front.notes[0]


@pytest.mark.parametrize("failures", [1, 99])
def test_an_unsound_polyhedron_is_built_again_or_proves_nothing(monkeypatch, failures):
    built = []

    def is_sound(hull):
        built.extend([] if hull in built else [hull])
        return built.index(hull) >= failures

    monkeypatch.setattr(Polyhedron, "is_sound", property(is_sound))
    front = mos.solve((lp := packing(4)).model(), points="all")
    assert (front.gap == 0) == front.finished == (failures == 1)
    assert_has_each_optimum(front, lp)
