"""Presolve, a translation and a solver are each made to lie, and no false claim may come out."""

import inspect
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from evidence_parts import triangle

import pyomo_mos as mos
from pyomo_mos.evidence.audit.solves import LinearSolves
from pyomo_mos.problem.transforms import presolve
from pyomo_mos.search import metering
from pyomo_mos.solvers.highs import solver as highs
from pyomo_mos.solvers.scip import solver as scip
from pyomo_mos.subproblems.exchange import Outcome, Status

REPEATED, WITHDRAWN = "is from a second one", "Nothing is claimed as proven"


def narrowed(problem, lower=None, upper=None):
    """With other bounds on as many first variables as are given."""
    bounds = problem.variables.lower.copy(), problem.variables.upper.copy()
    for own, given in zip(bounds, (lower, upper), strict=True):
        own[: len(given or ())] = given or ()
    return problem.with_bounds(*bounds)


def presolve_lies(monkeypatch, **bounds):
    honest = presolve._tightened

    def lying(result, implied):
        result = honest(result, implied)
        return replace(result, problem=narrowed(result.problem, **bounds))

    monkeypatch.setattr(presolve, "_tightened", lying)


def highs_translation_lies(monkeypatch, **bounds):
    honest = highs.HighsModel
    monkeypatch.setattr(
        highs, "HighsModel", lambda p, *a, **k: honest(narrowed(p, **bounds), *a, **k)
    )


def scip_translation_lies(monkeypatch, **bounds):
    honest = scip.normalised
    monkeypatch.setattr(scip, "normalised", lambda problem: honest(narrowed(problem, **bounds)))


def solvers_lie(monkeypatch, **bounds):
    for kind in (highs.Highs, scip.Scip):

        def lying(self, subproblem, seconds, honest=kind.solve):
            return honest(self.for_problem(narrowed(self.problem, **bounds)), subproblem, seconds)

        monkeypatch.setattr(kind, "solve", lying)


def disc():
    """Its front is the quarter circle from (0, 4) to (4, 0)."""
    m = triangle()
    m.enough.set_value((m.x[0] - 4) ** 2 + (m.x[1] - 4) ** 2 <= 16)
    return m


def ring():
    m = triangle()
    m.enough.set_value(m.x[0] ** 2 + m.x[1] ** 2 >= 16)
    return m


def on_an_equation():
    """No sample meets it, so only a local solve can refute."""
    m = triangle()
    m.enough.set_value(m.x[0] ** 2 + m.x[1] ** 2 == 16)
    return m


def mixed():
    m = triangle()
    m.x[1].domain = pyo.Integers
    return m


def mixed_ring():
    m = ring()
    m.x[1].domain = pyo.Integers
    return m


ANGLES = np.linspace(0, np.pi / 2, 200)
ARC = 4 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
WHOLE = np.array([[k, 4 - k] for k in range(5)])
CASES = {
    "LP": (triangle, {"points": "all"}, WHOLE[[0, -1]]),
    "integer": (lambda: triangle(pyo.Integers), {"points": "all"}, WHOLE),
    "mixed": (mixed, {"points": "all"}, WHOLE),
    "convex": (disc, {"gap": 0.05}, 4 - ARC),
    "nonconvex": (ring, {"gap": 0.2}, ARC),
    "equation": (on_an_equation, {"gap": 0.2}, ARC),
    "mixed nonconvex": (mixed_ring, {"gap": 0.1}, [[(16 - k * k) ** 0.5, k] for k in range(5)]),
}


def assert_no_false_claim(front, truth):
    for design in np.array(truth):
        if front.gap is not None:
            allowed = design + front.gap * np.ptp(front.F, axis=0) + 1e-3
            assert (allowed >= front.F).all(axis=1).any()
        for point in front.F[np.array(front.optimality) == "global"]:
            assert not ((design <= point).all() and (design < point - 1e-2).any())


@pytest.mark.parametrize("name", CASES)
def test_an_honest_run_raises_no_alarm(name):
    build, keywords, truth = CASES[name]
    front = mos.solve(build(), **keywords)
    assert front.gap is not None and front.finished and not front.notes
    assert_no_false_claim(front, truth)


@pytest.mark.parametrize("name", CASES)
def test_after_a_lie_of_presolve_the_search_goes_on_without_it(monkeypatch, name):
    build, keywords, truth = CASES[name]
    presolve_lies(monkeypatch, lower=[2])
    front = mos.solve(build(), **keywords)
    assert front.gap is not None and front.finished and REPEATED in front.notes[0]
    assert_no_false_claim(front, truth)


@pytest.mark.parametrize("lie", [scip_translation_lies, solvers_lie])
@pytest.mark.parametrize("name", CASES)
def test_where_every_route_lies_the_refuting_design_joins_the_front(monkeypatch, name, lie):
    build, keywords, truth = CASES[name]
    lie(monkeypatch, lower=[2])
    front = mos.solve(build(), solver="scip", **keywords)
    assert_no_false_claim(front, truth)
    assert front.F[:, 0].min() < 1.99
    assert front.gap is not None or not front.finished


def test_a_second_refutation_withdraws_every_claim(monkeypatch):
    # With no start to go by, the second search is deceived just as the first.
    monkeypatch.setattr(metering, "with_known_starts", lambda _, batch: batch)
    solvers_lie(monkeypatch, lower=[2])
    front = mos.solve(mixed(), method="ewsm", points=3)
    assert front.F[0, 0] < 1.99 and set(front.optimality) == {"feasible"}
    assert not front.finished and WITHDRAWN in front.notes[0]


def test_another_solver_takes_over_from_a_lying_translation(monkeypatch):
    build, keywords, truth = CASES["mixed"]
    highs_translation_lies(monkeypatch, lower=[2])
    front = mos.solve(build(), **keywords)
    assert (front.solver, front.gap) == ("scip", 0) and pytest.approx(truth, abs=1e-6) == front.F


@pytest.mark.parametrize("name", CASES)
def test_a_false_no_conflict_is_refuted(monkeypatch, name):
    build, _, _ = CASES[name]
    presolve_lies(monkeypatch, lower=[4], upper=[4])
    front = mos.solve(build(), solver="scip", points=3)
    assert len(front) > 1 and "conflict" not in " ".join(front.notes)


@pytest.mark.parametrize("name", CASES)
def test_a_false_infeasible_is_refuted(monkeypatch, name):
    build, keywords, truth = CASES[name]
    presolve_lies(monkeypatch, upper=[1, 1])
    front = mos.solve(build(), **keywords)
    assert front.finished and front.gap is not None
    assert_no_false_claim(front, truth)


def test_if_all_solvers_say_infeasible_the_design_found_is_returned(monkeypatch):
    for kind in (highs.Highs, scip.Scip):
        monkeypatch.setattr(kind, "solve", lambda *_: Outcome(Status.INFEASIBLE))
        monkeypatch.setattr(kind, "advance", kind.solve_all)
    front = mos.solve(triangle(), points=5)
    assert front.optimality == ("feasible",) * len(front) != ()
    assert not front.finished


def test_a_preferred_design_is_audited(monkeypatch):
    presolve_lies(monkeypatch, lower=[2])
    point = mos.solve_point(triangle(), weights={"f[0]": 2, "f[1]": 1})
    assert point.objectives == {"f[0]": 0, "f[1]": 4} and point.optimality == "global"


def large_lp():
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(1200), bounds=(0, 1))
    m.one = pyo.Constraint(range(400), rule=lambda m, k: sum(m.x[3 * k + j] for j in range(3)) == 1)
    costs = rng.uniform(1, 2, (2, 1200))
    m.f = pyo.Objective([0, 1], rule=lambda m, k: sum(c * m.x[j] for j, c in enumerate(costs[k])))
    return m, costs.reshape(2, 400, 3).min(axis=2).sum(axis=1)


def test_a_large_lp_is_checked_by_its_duals_and_not_solved_again(monkeypatch):
    monkeypatch.setattr(LinearSolves, "solve", lambda *_: pytest.fail("solved again"))
    model, utopia = large_lp()
    assert mos.solve(model, points=5).utopia == pytest.approx(utopia)


def test_the_duals_of_a_large_lp_show_a_lie_of_presolve(monkeypatch):
    presolve_lies(monkeypatch, upper=[0, 1, 1] * 20)
    model, utopia = large_lp()
    front = mos.solve(model, points=5, solver="highs")
    assert front.utopia == pytest.approx(utopia) and REPEATED in front.notes[0]


def test_the_audit_of_a_linear_model_does_not_wait_for_scipy_to_load():
    program = f"""
import sys, numpy as np, pyomo.environ as pyo, pyomo_mos as mos
{inspect.getsource(large_lp)}
mos.solve(large_lp()[0], points=5)
assert "pyomo_mos.evidence.audit.duality" in sys.modules and "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
