"""How hard the adaptive method looks, and what it says about where it could not."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.methods.common.outline import multistart
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.subproblems.exchange import Outcome, Status


def parabolas():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=1000 * m.x)
    m.output = pyo.Objective(expr=m.x**2, sense=pyo.maximize)
    return m


def fail_in_the_middle(monkeypatch, fails):
    """Solves that aim at a cost between 350 and 750 bring nothing, if `fails` says so."""
    advance = Validated.advance

    def failing(self, subproblems, seconds):
        return [
            Outcome(Status.LIMIT) if is_inside(one, answer) and fails(one) else answer
            for one, answer in zip(subproblems, advance(self, subproblems, seconds), strict=True)
        ]

    def is_inside(subproblem, answer):
        return getattr(answer, "x", None) is not None and 0.35 < answer.x[0] < 0.75

    monkeypatch.setattr(Validated, "advance", failing)


def widest_step(front):
    steps = np.linalg.norm(np.diff(front.F, axis=0) / np.ptp(front.F, axis=0), axis=1)
    return steps.max() / steps.mean()


def test_a_region_where_brief_solves_fail_gets_patient_ones(monkeypatch):
    fail_in_the_middle(monkeypatch, lambda subproblem: subproblem.exploratory)
    front = mos.solve(parabolas(), points=20, method=mos.Adaptive(max_evaluations=8000))
    assert front.finished and len(front) == 20 and widest_step(front) < 1.5


def test_a_region_where_every_solve_fails_is_named_in_the_users_units(monkeypatch):
    fail_in_the_middle(monkeypatch, lambda subproblem: True)
    front = mos.solve(parabolas(), points=20)
    [note] = front.notes
    words = note.removeprefix("The front is unexplored for ").split(". ")[0].split()
    assert not front.finished and (words[0], words[6]) == ("cost", "output")
    found = [float(words[k]) for k in (2, 4, 8, 10)]
    assert found == pytest.approx([350, 750, 0.35**2, 0.75**2], rel=0.1)


def test_a_true_discontinuity_needs_no_note():
    front = mos.solve(mos.catalog.build("zdt3", n=3), points=40)
    assert front.finished and not front.notes and widest_step(front) > 3


def test_a_tube_reactor_has_a_connected_front():
    size, m = 250, pyo.ConcreteModel()
    m.volume = pyo.Var(bounds=(0.05, 8), initialize=2)
    m.T = pyo.Var(range(1, size + 1), bounds=(320, 470), initialize=350)
    m.c = pyo.Var(range(size + 1), bounds=(0, 1), initialize=0.5)
    m.c[0].fix(1)
    m.step = pyo.Constraint(list(m.T))
    for k, heat in m.T.items():
        m.step[k] = m.c[k - 1] - m.c[k] == m.volume / size * 5e5 * pyo.exp(-4500 / heat) * m.c[k]
    m.done = pyo.Constraint(expr=m.c[size] <= 0.1)
    front = mos.solve(m, [sum(m.T.values()) / size, m.volume], points=10)
    assert front.finished and widest_step(front) < 1.5


@pytest.mark.parametrize("size", [201, 500])
def test_a_large_model_gets_a_search_for_pieces(size):
    front = mos.solve(mos.catalog.build("zdt3", n=size), points=40)
    assert mos.igd(front, mos.catalog.reference_front("zdt3")) < 0.02 and not front.notes


def test_the_search_for_basins_grows_with_the_variables():
    front = mos.solve(mos.catalog.build("uf5", n=70))
    assert mos.igd(front, mos.catalog.reference_front("uf5")) < 1e-4 and not front.notes


def test_a_search_that_ends_on_its_budget_says_so(monkeypatch):
    monkeypatch.setattr(multistart, "_PER_FREEDOM_SQUARED", 0)
    monkeypatch.setattr(multistart, "_LEAST_ALLOWANCE", 20_000)
    [note] = mos.solve(mos.catalog.build("uf5"), points=30).notes
    assert "20,000 evaluations" in note and "Adaptive(max_evaluations=100_000)" in note


def test_a_thin_feasible_region_is_found_where_slopes_lead_away_from_it():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 1))
    distance = (m.x[0] - 0.3) ** 2 + (m.x[1] - 0.6) ** 2
    m.spot = pyo.Constraint(expr=2 * pyo.exp(-2e4 * distance) + distance >= 1)
    front = mos.solve(m, list(m.x.values()), points=10)
    radii = np.linalg.norm(front.F - [0.3, 0.6], axis=1)
    assert len(front) == 10 and radii == pytest.approx((np.log(2) / 2e4) ** 0.5, rel=1e-3)
