import numpy as np
import pytest
from linear_models import random_lp

import pyomo_mos as mos
from pyomo_mos.methods.sandwich.walk import _Pace
from pyomo_mos.problem import tolerances
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.subproblems.exchange import Outcome, Status


@pytest.fixture(scope="module")
def energy():
    model = mos.catalog.build("energy_system", hours=48)
    return model, mos.solve(model, points="all").F


def assert_on_the_curve(values, corners):
    expected = np.interp(values[:, 1], corners[::-1, 1], corners[::-1, 0])
    np.testing.assert_allclose(values[:, 0], expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(15))
def test_a_walk_finds_the_corners_of_brute_force_in_any_units(monkeypatch, seed):
    monkeypatch.setattr(tolerances, "MOST_FOR_SPARE_SOLVES", 0)
    monkeypatch.setattr(tolerances, "MOST_FOR_PLAIN_LP", 0)
    lp, units = random_lp(seed, 2), 10.0 ** np.random.default_rng(seed).integers(-3, 10, 2)
    front = mos.solve(lp.model(units), points="all")
    assert front.finished and front.gap == 0 and "walk" in {s.purpose for s in front.solves}
    np.testing.assert_allclose(front.F / units, lp.corners(), atol=1e-7)


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_run_that_is_stopped_early_spans_the_whole_front(monkeypatch, energy, order):
    """With CO2 first, all the first objective's terms are zero at its optimum."""
    (model, corners), run, calls = energy, Highs.run, []

    def stopping(solver, request):
        calls.append(request)
        if len(calls) > 6:
            raise KeyboardInterrupt
        return run(solver, request)

    monkeypatch.setattr(Highs, "run", stopping)
    front = mos.solve(model, [(model.cost, model.co2)[k] for k in order])
    values, span = front.F[:, order], np.ptp(corners, axis=0)
    assert not front.finished and front.gap <= 1
    assert_on_the_curve(values, corners)
    assert (values.min(axis=0) - corners.min(axis=0) < 0.05 * span).all()


def test_a_failure_at_the_far_end_costs_no_point(monkeypatch, energy):
    (model, corners), run = energy, Highs.run

    def failing(solver, request):
        is_far = not request.basis and request.form.linear.all()
        return Outcome(Status.FAILED) if is_far else run(solver, request)

    monkeypatch.setattr(Highs, "run", failing)
    front = mos.solve(model, points=30)
    assert front.solves[2].status == "failed" and front.finished and len(front) == 30
    assert_on_the_curve(front.F, corners)
    np.testing.assert_allclose(front.utopia, corners.min(axis=0), rtol=1e-7, atol=1e-3)


@pytest.mark.parametrize(("work", "spacings"), [(0, 3), (0.25, 2), (1, 1), (4, 0.5), (1e6, 0.35)])
def test_steps_shorten_as_their_pivots_outweigh_their_overhead(work, spacings):
    pace = _Pace(spacing=0.01, overhead=1.0)
    assert pace.factor(0.01, work) > 1 and pace.step == pytest.approx(0.01 * spacings)
