"""Solvers that are made to say something false, and what becomes of it."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from integer_models import assert_same_points, random_model
from solver_cases import one_variable, parabolas, plan, posed, solver_for, weighted

import pyomo_mos as mos
from pyomo_mos.methods.boxes.incumbents import Incumbents
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.gradient import weighted_gradient
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.common.optimality import OptimalityCheck
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.solvers.ipopt.in_process import Ipopt
from pyomo_mos.solvers.scip.solver import Scip
from pyomo_mos.subproblems.exchange import Outcome, Status
from pyomo_mos.subproblems.scalarizations import SCALARIZATIONS

CORNERS = np.array([[0, 4], [1, 2], [5, 0]])


def lie(monkeypatch, answer, always=False):
    """HiGHS gives `answer(subproblem, truth)`; unless `always`, only with its presolve on."""
    solve = Highs.solve

    def lying(self, subproblem, seconds):
        truth = solve(self, subproblem, seconds)
        return truth if subproblem.independent and not always else answer(subproblem, truth)

    monkeypatch.setattr(Highs, "solve", lying)


@pytest.mark.parametrize("status", [Status.INFEASIBLE, Status.UNBOUNDED, Status.FAILED])
def test_a_false_status_is_overturned_by_a_second_look(monkeypatch, status):
    lie(monkeypatch, lambda *_: Outcome(status))
    m = plan()
    m.x.setlb(-9)
    m.low = pyo.Constraint([0, 1], rule=lambda m, k: m.x[k] + 1e-9 * m.x[1 - k] >= 0)
    m.off_centre = pyo.Constraint(expr=m.x[0] + m.x[1] >= 3)
    assert pytest.approx(CORNERS, abs=1e-6) == mos.solve(m, method="ewsm", points=3).F


@pytest.mark.parametrize("status", [Status.INFEASIBLE, Status.UNBOUNDED])
def test_a_status_that_another_solver_refutes_is_never_passed_on(monkeypatch, status):
    lie(monkeypatch, lambda *_: Outcome(status), always=True)
    m = plan()
    m.off_centre = pyo.Constraint(expr=m.x[0] + m.x[1] <= 6)
    front = mos.solve(m, method="ewsm", points=3)
    assert len(front) and (not front.finished or pytest.approx(CORNERS, abs=1e-6) == front.F)


def test_infeasible_without_a_second_opinion_only_appears_so(monkeypatch):
    lie(
        monkeypatch,
        lambda asked, _: Outcome(Status.LIMIT if asked.independent else Status.INFEASIBLE),
        True,
    )
    monkeypatch.setattr(Scip, "solve", lambda *_: Outcome(Status.LIMIT))
    m = plan()
    m.tight = pyo.Constraint(expr=m.x[0] + m.x[1] <= 2)
    with pytest.raises(mos.InfeasibleError, match="appears infeasible"):
        mos.solve(m, method="ewsm")


def test_a_false_optimum_of_a_linear_problem_fails_the_optimality_check(monkeypatch):
    lie(monkeypatch, lambda _, truth: replace(truth, x=np.array([4.0, 4.0]), bound=8.0), True)
    assert solver_for(plan(), "highs").solve(weighted(1, 1, start=[0, 0]), 60).bound == -math.inf


def test_complete_gets_a_second_look(monkeypatch):
    model, expected = random_model(4, 2, size=9)

    def all_empty(asked, truth):
        return Outcome(Status.INFEASIBLE) if asked.label.purpose == "box" else truth

    lie(monkeypatch, all_empty)
    # No neighbour and no start is there to refute the lie.
    monkeypatch.setattr(Incumbents, "_look_around", lambda *_: False)
    monkeypatch.setattr(Incumbents, "best_for", lambda *_: np.full(9, 9.0))
    front = mos.solve(model, points="all", solver="highs")
    assert_same_points(front.F, expected)
    assert "second look" in {solve.purpose for solve in front.solves}


def test_a_second_look_that_fails_withdraws_the_proof(monkeypatch):
    def failing(asked, truth):
        return Outcome(Status.LIMIT) if asked.label.purpose == "second look" else truth

    lie(monkeypatch, failing, always=True)
    monkeypatch.setattr(Incumbents, "_look_around", lambda *_: False)
    front = mos.solve(random_model(4, 2, costs="millions")[0], points="all", solver="highs")
    assert front.gap is None and not front.finished and "did not confirm" in front.notes[0]


def test_a_tolerance_is_revised_when_its_anchor_proves_dominated(monkeypatch):
    m = pyo.ConcreteModel()
    m.n, m.waste = pyo.Var(within=pyo.Integers, bounds=(0, 6)), pyo.Var(bounds=(0, 1))
    m.rows = pyo.Constraint(expr=(m.waste - 0.5) * m.n <= 9)
    m.cost = pyo.Objective(expr=np.pi * m.n + 1e8 * m.waste * (2 - m.waste))
    m.output = pyo.Objective(expr=m.n, sense=pyo.maximize)
    solve = Scip.solve

    def wasteful(self, asked, seconds):
        if asked.label.purpose == "anchor" and asked.scalarization == "bounded_sum":
            return Outcome(Status.LIMIT)
        truth = solve(self, asked, seconds)
        is_output = asked.label.purpose == "anchor" and asked.values[2, 1] == 1
        return replace(truth, x=np.array([6.0, 1.0])) if is_output else truth

    monkeypatch.setattr(Scip, "solve", wasteful)
    monkeypatch.setattr("pyomo_mos.calls.call.presolve", mos.calls.call.Presolved.unchanged)
    front = mos.solve(m, points="all")
    assert pytest.approx(np.outer(range(7), [np.pi, 1]), abs=1e-3) == front.F


def test_a_binary_that_leaks_through_a_big_m_is_branched_on(monkeypatch):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.on = pyo.Var(within=pyo.Binary)
    m.need, m.switch = pyo.Constraint(expr=m.x + m.y >= 1), pyo.Constraint(expr=m.x <= 1e6 * m.on)
    m.cost, m.other = pyo.Objective(expr=m.x + 5 * m.on + 3 * m.y), pyo.Objective(expr=m.y)
    solve, solver = Highs.solve, solver_for(m, "highs")
    # As with an integrality tolerance of 1e-5, within which the relaxation's optimum lies.
    monkeypatch.setattr(
        Highs, "solve", lambda s, *given: solve(s.for_problem(s.problem.relaxed()), *given)
    )
    assert solver.adapter.solve(weighted(1, 0), 60).bound < 2
    outcome = solver.solve(weighted(1, 0), 60)
    assert outcome.status is Status.OPTIMAL and outcome.bound == pytest.approx(3)
    assert outcome.x == pytest.approx([0, 1, 0], abs=1e-9)


def test_a_local_solver_that_stops_short_is_not_called_global(monkeypatch):
    advance = Ipopt.advance

    def short(self, subproblems, seconds):
        answers = advance(self, subproblems, seconds)
        return [
            replace(a, x=a.x + 0.3, residual=math.nan) if isinstance(a, Outcome) else a
            for a in answers
        ]

    assert {p.optimality for p in mos.solve(parabolas(), method="ewsm", points=5)} == {"global"}
    monkeypatch.setattr(Ipopt, "advance", short)
    assert "global" not in {p.optimality for p in mos.solve(parabolas(), method="ewsm", points=5)}


@pytest.mark.parametrize("name", ["weighted_sum", "bounded_sum", "shortfall", "ray"])
@pytest.mark.parametrize("seed", range(3))
def test_the_residual_is_small_at_an_optimum_and_bounds_the_loss_elsewhere(name, seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.1, 3)), pyo.Var(bounds=(0.1, 3))
    m.ball = pyo.Constraint(expr=m.x**2 + m.y**2 <= 5)
    second = pyo.exp(-m.x) + 2**m.y - pyo.sqrt(m.x) - pyo.log10(m.y)
    problem = read_problem(m, [m.x**1.5 + 1 / m.y + pyo.cosh(m.x) - pyo.log(m.y), second])
    values = SCALARIZATIONS[name].pack(
        origin=0, scale=1, weight=rng.random(2), limit=[9, 2], reference=rng.random(2), direction=1
    )
    form = SCALARIZATIONS[name].form(values[None])
    best = Ipopt(problem, {}).solve(posed(name, values), 60)
    points = np.vstack([best.x, rng.uniform(0.1, 1.5, (30, 2))])
    scores = form.score(problem.evaluate(points)[0])
    residuals = OptimalityCheck(problem).residuals(
        form.take(np.zeros(31, dtype=int)), points, np.tile(best.multipliers, (31, 1))
    )
    feasible = np.isfinite(scores)
    assert residuals[0] < 1e-6 and (residuals >= scores - scores[0] - 1e-6)[feasible].all()

    gradient, _ = weighted_gradient(
        problem.graph, node_values(problem.graph, points), np.ones((31, 3)), 2
    )
    for k, step in enumerate(1e-6 * np.eye(2)):
        up, down = (np.hstack(problem.evaluate(points + s)).sum(axis=1) for s in (step, -step))
        assert gradient[:, k] == pytest.approx((up - down) / 2e-6, abs=1e-5)


def test_a_kinked_convex_model_is_still_proven():
    front = mos.solve(one_variable(lambda x: abs(x - 1), lambda x: abs(x - 3)), points=5)
    assert {point.optimality for point in front} == {"global"}


@pytest.mark.parametrize("name", ["gurobi_direct", "gurobi_persistent", "gurobi_persistent_v2"])
def test_gurobi_stopped_early_on_a_nonconvex_qp_proves_no_more_than_it_did(name):
    pytest.importorskip("gurobipy")
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(25), bounds=(0, 1))
    products = sum(float(rng.normal()) * m.x[i] * m.x[j] for i in m.x for j in m.x if i <= j)
    m.f, m.g = pyo.Objective(expr=products), pyo.Objective(expr=sum(m.x.values()))
    m.share = pyo.Constraint(expr=sum(m.x.values()) == 9.5)
    exact = solver_for(m, name).solve(weighted(1, 0), 60)
    assert exact.status is Status.OPTIMAL
    early = solver_for(m, name, MIPGap=10, Cuts=0).solve(weighted(1, 0), 60)
    assert early.status is Status.LIMIT and early.bound < exact.bound - 0.01
