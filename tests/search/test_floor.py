"""Each end of a front is as good as a plain solve's, and on a small model as a global one's."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.search.floor import Floor
from pyomo_mos.solvers.common.routes import Routed
from pyomo_mos.subproblems.exchange import Status


def response_surface():
    """The best quality is 26.75, at a corner that no local start is led to."""
    square = np.zeros((5, 5))
    square[np.triu_indices(5)] = [-1, -5, -6, 6, 6, 1, 0, 0, -4, 0, -3, 1, -3, -2, 1]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), bounds=(-1, 1))
    x = np.array(list(m.x.values()))
    m.quality = pyo.Objective(expr=[-9, 1, -8, -4, 7] @ x + x @ square @ x, sense=pyo.maximize)
    m.cost = pyo.Objective(expr=[1, -2, -3, 0, 1] @ x)
    return m


def waves():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1), initialize=0.5)
    m.a, m.b = pyo.Objective(expr=pyo.cos(3 * m.x)), pyo.Objective(expr=m.x)
    return m


def routes(front):
    return {solve.purpose for solve in front.solves} & {"plain solve", "global solve"}


def test_a_global_solve_finds_the_end_that_local_starts_miss(monkeypatch):
    assert mos.solve(response_surface(), points=10).utopia[0] == pytest.approx(26.75)
    monkeypatch.setattr(Floor, "search", lambda _: iter(()))
    assert mos.solve(response_surface(), points=10).utopia[0] < 26


def test_a_solver_that_the_user_names_gets_no_help_from_another():
    assert routes(mos.solve(response_surface(), points=3, solver="ipopt")) == {"plain solve"}
    assert not routes(mos.solve(response_surface(), points=3, solver="scip"))


@pytest.mark.parametrize("has_plain_route", [True, False])
def test_an_end_that_our_own_solves_miss_is_made_up_or_reported(monkeypatch, has_plain_route):
    solve = Routed.solve

    def stuck(self, subproblem, seconds):
        found = solve(self, subproblem, seconds)
        if found.x is None or found.x[0] < 0.6 or (has_plain_route and subproblem.route != "own"):
            return found
        return replace(found, status=Status.LIMIT, x=np.array([0.6]), multipliers=None)

    monkeypatch.setattr(Routed, "solve", stuck)
    monkeypatch.setattr(Routed, "advance", Routed.solve_all)
    front = mos.solve(waves(), points=5, solver="ipopt")
    if has_plain_route:
        assert front.utopia[0] == pytest.approx(np.cos(3))
    else:
        assert not front.finished and "did not reach the best value of a" in front.notes[0]
