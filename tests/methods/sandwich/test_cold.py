import numpy as np
import pytest

import pyomo_mos as mos
from pyomo_mos.problem import tolerances
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.solvers.other.families import family_of

INTERIOR = {"solver": "ipm", "run_crossover": "off"}


@pytest.fixture
def energy(monkeypatch):
    model = mos.catalog.build("energy_system", hours=48)
    corners = mos.solve(model, points="all").F
    monkeypatch.setattr(tolerances, "MOST_FOR_PLAIN_LP", 100)
    return model, corners


@pytest.mark.parametrize("options", [INTERIOR, {"solver": "ipm"}])
@pytest.mark.parametrize("points", [2, 5, 12])
def test_an_interior_point_solver_takes_one_solve_for_each_point(energy, options, points):
    model, corners = energy
    front, span = mos.solve(model, points=points, solver_options=options), np.ptp(corners, axis=0)
    assert front.finished and len(front) == points and len(front.solves) <= points + 3
    on_curve = np.interp(front.F[:, 1], corners[::-1, 1], corners[::-1, 0])
    np.testing.assert_allclose(front.F[:, 0], on_curve, atol=1e-5 * span[0], rtol=0)
    assert (front.utopia - corners.min(axis=0) < 1e-3 * span).all()
    steps = np.linalg.norm(np.diff(front.F, axis=0) / span, axis=1)
    assert steps.max() < 2 * steps.mean()
    behind = ((front.F - corners[:, None]) / span).max(axis=2).min(axis=1)
    assert behind.max() <= front.gap + 1e-6


def test_a_stopped_run_is_spread_over_the_front(monkeypatch, energy):
    (model, corners), run, calls = energy, Highs.run, iter(range(99))

    def stopping(solver, request):
        if next(calls) >= 8:
            raise KeyboardInterrupt
        return run(solver, request)

    monkeypatch.setattr(Highs, "run", stopping)
    front = mos.solve(model, points=12, solver_options={"solver": "ipm"})
    steps = np.linalg.norm(np.diff(front.F, axis=0) / np.ptp(corners, axis=0), axis=1)
    assert not front.finished and steps.sum() > 1.4 and steps.max() < 0.6


@pytest.mark.parametrize(
    ("solver", "options", "is_interior"),
    [
        ("gurobi_persistent", {"Method": 2, "Crossover": 0}, True),
        ("gurobi_persistent", {"Method": 1, "Threads": 2}, False),
        ("cplex_persistent", {"lpmethod": 4}, True),
        ("appsi_highs", {"solver": "ipm"}, True),
        ("unknown", {"solver": "ipm"}, False),
    ],
)
def test_options_that_leave_the_simplex_method(solver, options, is_interior):
    assert family_of(solver).is_interior(options) == is_interior
