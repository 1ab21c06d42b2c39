from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.run.budget import Budget
from pyomo_mos.run.dispatch import Dispatcher
from pyomo_mos.run.forecast import Forecast

SOLVE = 100.0  # seconds, by the clock of these tests


@pytest.fixture(scope="module")
def energy():
    model = mos.catalog.build("energy_system", hours=48)
    return model, mos.solve(model, points="all").F, mos.solve(model, points=300)


@pytest.fixture
def clock(monkeypatch):
    """One that only solves advance, each by the same time."""
    accept = Dispatcher._accept

    def timed(dispatcher, place, entry):
        accept(dispatcher, place, entry._replace(outcome=replace(entry.outcome, seconds=SOLVE)))

    monkeypatch.setattr(Dispatcher, "_accept", timed)
    monkeypatch.setattr(Budget, "elapsed", property(lambda budget: budget._spent))


def fills(front):
    return sum(solve.purpose == "fill" for solve in front.solves)


@pytest.mark.parametrize("points", [300, "all"])
@pytest.mark.parametrize("solves", [8, 12])
def test_a_walk_that_cannot_finish_leaves_no_wide_hole(clock, monkeypatch, energy, solves, points):
    model, corners, _ = energy
    front = mos.solve(model, points=points, time_limit=solves * SOLVE)
    monkeypatch.setattr(Forecast, "wants_fill", lambda *_: False)
    plain = mos.solve(model, points=points, time_limit=solves * SOLVE)
    assert not front.finished and fills(front) >= 2 and len(front.solves) == solves
    assert set(front.optimality) == {"global"} and front.gap < plain.gap / 2
    on_curve = np.interp(front.F[:, 1], corners[::-1, 1], corners[::-1, 0])
    np.testing.assert_allclose(front.F[:, 0], on_curve, rtol=1e-7)
    behind = ((front.F - corners[:, None]) / np.ptp(front.F, axis=0)).max(axis=2).min(axis=1)
    assert behind.max() <= front.gap + 1e-9


def test_a_limit_that_is_just_enough_changes_nothing(clock, energy):
    model, _, whole = energy
    front = mos.solve(model, points=300, time_limit=(len(whole.solves) + 1) * SOLVE)
    assert front.finished and not fills(front) and (front.X == whole.X).all()


def test_a_run_with_fills_resumes_as_if_it_had_none(clock, energy, tmp_path):
    (model, _, whole), path = energy, tmp_path / "run.ckpt"
    assert fills(mos.solve(model, points=300, time_limit=12 * SOLVE, checkpoint=path))
    front = mos.solve(model, points=300, checkpoint=path)
    assert front.finished and not front.notes and (front.X == whole.X).all()


def test_fills_end_when_no_hole_is_left_and_the_run_then_finishes(monkeypatch, energy):
    model, corners, _ = energy
    monkeypatch.setattr(Forecast, "wants_fill", lambda *_: True)
    front = mos.solve(model, points="all")
    assert front.finished and front.gap == 0 and 0 < fills(front) < 2 * len(corners)
    np.testing.assert_allclose(front.F, corners, rtol=1e-7, atol=1e-3)


def test_a_straight_front_is_filled_only_once(monkeypatch):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(300), bounds=(0, 1))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    m.co2 = pyo.Objective(expr=600 - 2 * sum(m.x.values()))
    monkeypatch.setattr(Forecast, "wants_fill", lambda *_: True)
    front = mos.solve(m, points=7)
    assert front.finished and fills(front) == 1
    np.testing.assert_allclose(front.F[:, 0], np.linspace(0, 300, 7), atol=1e-7)
