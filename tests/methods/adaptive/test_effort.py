"""How hard the adaptive method looks, and what it says about where it could not."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.problem.analysis.decisions import decision_variables
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.search.floor import Floor
from pyomo_mos.search.line_scan import LineScanner
from pyomo_mos.search.outline import multistart
from pyomo_mos.search.outline.restarts import Restarts
from pyomo_mos.search.payoff import PayoffTable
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
    fail_in_the_middle(monkeypatch, lambda subproblem: subproblem.stop.exploratory)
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


def test_a_feasible_region_that_no_sample_hits_is_evolved_toward():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(8), bounds=(0, 1))
    steps = sum(pyo.floor(20 * abs(m.x[k] - 0.3)) for k in range(2, 8))
    m.spot = pyo.Constraint(expr=steps <= 0.5)
    front = mos.solve(m, [m.x[0] + m.x[1] ** 2, 1 - m.x[0]], points=5)
    assert len(front) == 5 and np.abs(front.X[:, 2:] - 0.3).max() < 0.05


@pytest.mark.parametrize(("name", "n"), [("wfg5", 8), ("cf4", 5)])
def test_optima_at_nonsmooth_points_are_found_and_kept(name, n):
    front = mos.solve(mos.catalog.build(name, n=n), points=40)
    truth = mos.catalog.reference_front(name)
    assert (front.F[:, None] - truth).min(axis=2).max() < 1e-3 and mos.igd(front, truth) < 0.04


def test_a_minimum_in_a_constraint_is_not_smoothed_away():
    front = mos.solve(mos.catalog.build("mw9"), points=30)
    a, b = front.F.T
    on_a_boundary = np.abs([1 - 0.64 * a**2 - b, 1.15**2 - (a + 0.15) ** 2 - b]).min(axis=0)
    assert len(front) == 30 and np.median(on_a_boundary) < 1e-6 and widest_step(front) < 2


def cascade(size):
    """Two decisions. The rate has two hills in the temperature, and the start is on the lower."""
    m = pyo.ConcreteModel()
    m.volume, m.T = (
        pyo.Var(bounds=(0.1, 5), initialize=1),
        pyo.Var(bounds=(300, 500), initialize=330),
    )
    m.c = pyo.Var(range(size + 1), bounds=(0, 1), initialize=0.5)
    m.rate = pyo.Var(range(1, size + 1), initialize=0.1)
    m.c[0].fix(1)
    speed = 0.4 * pyo.exp(-(((m.T - 340) / 25) ** 2)) + pyo.exp(-(((m.T - 450) / 25) ** 2))
    m.rows = pyo.ConstraintList()
    for k in m.rate:
        m.rows.add(m.rate[k] == speed * m.c[k] ** 1.5)
        m.rows.add(m.c[k - 1] - m.c[k] == m.volume / size * m.rate[k])
    return m, [m.c[size], m.volume]


def test_a_flowsheet_is_searched_over_its_few_decisions():
    problem = read_problem(*cascade(30))
    assert np.array(problem.variables.names)[decision_variables(problem)].tolist() == [
        "volume",
        "T",
    ]
    front = mos.solve(*cascade(300), points=8)
    assert front.to_frame()["T"].to_numpy() == pytest.approx(450, abs=0.1) and not front.notes
    assert {solve.status for solve in front.solves if solve.purpose == "simulation"} == {"local"}


@pytest.mark.parametrize("method", ["ewsm", "nsm", "snsm"])
def test_the_papers_methods_share_the_search_for_basins(method):
    front = mos.solve(mos.catalog.build("uf5", n=8), method=method, points=20)
    assert front.F.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert front.utopia == pytest.approx(0, abs=1e-5)


def test_snsm_refines_its_lattice_where_most_reference_points_are_lost():
    front = mos.solve(mos.catalog.build("uf9"), method="snsm")
    assert len(front) > 130 and mos.igd(front, mos.catalog.reference_front("uf9")) < 0.0339


def test_an_end_where_solves_from_afar_stop_early_is_carried_on(monkeypatch):
    advance = Validated.advance

    def short_sighted(self, subproblems, seconds):
        answers = advance(self, subproblems, seconds)
        return [stopped(one, answer) for one, answer in zip(subproblems, answers, strict=True)]

    def stopped(subproblem, answer):
        """Only a start near the answer gets past a cost of 700."""
        x = getattr(answer, "x", None)
        is_far = x is not None and not (
            subproblem.start.warm and abs(x[0] - subproblem.start.x[0]) < 0.12
        )
        return replace(answer, x=x.clip(0, 0.7)) if is_far else answer

    monkeypatch.setattr(Validated, "advance", short_sighted)
    monkeypatch.setattr(LineScanner, "is_rugged", True)
    monkeypatch.setattr(multistart.Multistart, "_targets", lambda *_: [])
    monkeypatch.setattr(multistart.Multistart, "_repaired", lambda _, target: [target])
    monkeypatch.setattr(PayoffTable, "_hop", lambda *_: iter(()))
    monkeypatch.setattr(Floor, "search", lambda _: iter(()))
    assert mos.solve(parabolas(), points=10).nadir[0] == pytest.approx(1000)
    monkeypatch.setattr(Restarts, "steps_from_ends", lambda _: [])
    assert mos.solve(parabolas(), points=10).nadir[0] == pytest.approx(700)
