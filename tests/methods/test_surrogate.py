"""The surrogate method, and what every method does with the calls of a simulator."""

import json
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import approx_fprime

import pyomo_mos as mos
from pyomo_mos.methods.surrogate import kriging
from pyomo_mos.run import assemble, function_calls


def bowl(seen, fault=None, shift=0.0):
    """The front has y = 0.5, and f = (1 − x)². Two functions share each simulation."""

    def depth(x, y):
        seen.append((x, y))
        if fault:
            fault(x, y)
        return (1 - x) ** 2 + (y - 0.5) ** 2 + shift

    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    m.depth, m.width = pyo.ExternalFunction(depth), pyo.ExternalFunction(lambda x, y: x + y)
    m.f, m.g = pyo.Objective(expr=m.depth(m.x, m.y)), pyo.Objective(expr=m.x)
    return m


def solved(model, calls=24, **keywords):
    return mos.solve(model, method=mos.Surrogate(calls=calls), **keywords)


def test_the_likelihoods_gradient():
    rng = np.random.default_rng(0)
    given = rng.random((12, 2)), rng.normal(size=12), 0.0
    logs = np.array([-1.0, 0.3, -3.0])
    wanted = approx_fprime(logs, lambda own: kriging._misfit(own, *given)[0], 1e-7)
    assert kriging._misfit(logs, *given)[1] == pytest.approx(wanted, rel=1e-3)


def test_the_budget_holds_and_every_efficient_design_comes_back():
    m = bowl(seen := [])
    m.limit = pyo.Constraint(expr=m.width(m.x, m.y) <= 1.3)
    front = solved(m, outputs={"twice": 2 * m.width(m.x, m.y)})
    assert len(seen) == len(set(seen)) == front.evaluations.calls == 24
    tried = [((1 - x) ** 2 + (y - 0.5) ** 2, x) for x, y in seen if x + y <= 1.3 + 1e-6]
    wanted = [a for a in tried if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in tried)]
    assert pytest.approx(np.array(sorted(wanted))) == front.F and len(front) >= 14
    assert set(front.optimality) == {"feasible"} and front.gap is None and front.finished
    assert front.outputs[:, 0] == pytest.approx(2 * front.X.sum(axis=1))


def test_equations_integers_and_other_variables_stay_exact():
    m = bowl(seen := [])
    m.pick, m.cooling = pyo.Var(range(3), within=pyo.Binary), pyo.Var(bounds=(0, 3))
    m.one = pyo.Constraint(expr=sum(m.pick.values()) == 1)
    m.circle = pyo.Constraint(expr=m.x**2 + m.y**2 == 1)
    m.cooled = pyo.Constraint(expr=m.cooling**3 + m.cooling == m.depth(m.x, m.y))
    m.f.expr = m.cooling + m.pick[0] + 2 * m.pick[2]
    front = solved(m, 16)
    assert np.hypot(*np.transpose(seen)) == pytest.approx(1) and len(seen) == 16
    assert len(front) >= 8 and all(point.variables["pick[1]"] == 1 for point in front)


def test_integer_inputs_work_by_default_and_end_when_all_are_tried():
    m = bowl(seen := [])
    m.x.domain = m.y.domain = pyo.Integers
    m.x.setlb(-2)
    front = mos.solve(m)
    assert (front.method, len(seen), len(front)) == ("surrogate", 8, 4)
    assert "budget of 200 calls" in front.notes[0]
    with pytest.warns(UserWarning, match="best of 4"):
        assert mos.solve_point(m, order=["f"]).variables["x"] == 1


def test_it_steers_away_from_calls_that_fail_or_hang():
    def fault(x, y):
        if y > 0.7:
            raise ArithmeticError("no steady state")
        time.sleep(1000 * (x > 0.8))

    front = mos.solve(bowl(seen := [], fault), method=mos.Surrogate(calls=30, timeout=0.1))
    assert len(seen) == 30 and sum(y > 0.7 or x > 0.8 for x, y in seen[10:]) <= 6
    assert len(front) >= 12 and "depth failed in" in front.notes[0]


def test_without_a_timeout_a_call_hangs_if_it_takes_far_longer_than_the_others(monkeypatch):
    monkeypatch.setattr(function_calls, "_LEAST_SECONDS", 0.1)
    front = solved(bowl(seen := [], lambda *_: time.sleep(1000 * (len(seen) == 5))), 8)
    assert len(seen) == 8 and front.finished and "within the timeout" in front.notes[0]


def test_two_workers_give_the_same_front():
    assert (solved(bowl([]), 14, workers=2).F == solved(bowl([]), 14).F).all()


def test_a_checkpoint_loses_and_repeats_no_call(tmp_path):
    path, whole = tmp_path / "run", solved(bowl([]), 22)

    def stop(x, y):
        if len(seen) == 12:
            raise KeyboardInterrupt

    cut = solved(bowl(seen := [], stop), 22, checkpoint=path)
    assert not cut.finished and cut.evaluations.calls == 11 and len(cut) > 2
    again = solved(bowl(later := []), 22, checkpoint=path)
    assert later[0] == seen[-1] and len(later) == 11 and (again.F == whole.F).all()
    more = solved(bowl(further := []), 30, checkpoint=path)
    assert len({*seen, *later, *further}) == 30 and len(further) == 8 and len(more) > len(whole)
    assert sum("calls" in json.loads(line) for line in path.read_bytes().splitlines()) == 30
    with pytest.raises(mos.FileError, match="other values of the function depth"):
        solved(bowl([], shift=1.0), 40, checkpoint=path)


def test_limits_and_a_start_keep_to_the_budget():
    first = solved(bowl([]), 8)
    front = solved(bowl(seen := []), 20, start=first, limits={"g": (0.2, 0.6)})
    assert len(seen) == 20 and front.F[:, 1].min() >= 0.2 and front.F[:, 1].max() <= 0.6


@pytest.mark.parametrize("method", [mos.Adaptive, mos.NSM, mos.NSGA2])
def test_any_stopped_method_returns_what_it_has_simulated(method, monkeypatch):
    monkeypatch.setattr(assemble, "_SLOW_CALL", 0.0)
    monkeypatch.setattr(assemble, "_SLOW_IN_ALL", 0.0)

    def stop(x, y):
        if len(seen) == 40:
            raise KeyboardInterrupt

    front = mos.solve(bowl(seen := [], stop), method=method)
    tried = np.array([((1 - x) ** 2 + (y - 0.5) ** 2, x) for x, y in seen[:-1]])
    assert (front.F[None] - tried[:, None]).max(axis=2).min(axis=1).max() < 1e-3
    assert "Surrogate(calls=100)" in front.notes[-1]


def test_bad_input_names_its_cause():
    for settings in ({"calls": 0}, {"calls": 2.5}, {"batch": None}, {"timeout": -1}):
        with pytest.raises(mos.UsageError, match=next(iter(settings))):
            mos.Surrogate(**settings)
    with pytest.raises(mos.UsageError, match="call none"):
        solved(mos.catalog.build("sch"))
    with pytest.raises(mos.UsageError, match="no proof"):
        solved(m := bowl([]), gap=0.1)
    m.never = pyo.Constraint(expr=m.depth(m.x, m.y) <= -1)
    with pytest.raises(mos.SolverError, match="No design met the constraints in 12 calls"):
        solved(m, 12)
