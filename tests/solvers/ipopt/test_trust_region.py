import math
import os
import time
from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos

CENTRE = np.array([1.0, 2.0])


def far(x, y):
    return math.cosh(x - 1) + (y - 2) ** 2 + (x - 1) * (y - 2) / 2


def slopes(args, fixed=None):
    x, y = np.array(args) - CENTRE
    return [math.sinh(x) + y / 2, 2 * y + x / 2]


def curvature(args, fixed=None):
    return [math.cosh(args[0] - 1), 0.5, 2.0]


def model_of(*callbacks, **keywords):
    """Without a callback, the same model as algebra."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(-1, 3))
    expression = pyo.cosh(m.x - 1) + (m.y - 2) ** 2 + (m.x - 1) * (m.y - 2) / 2
    if callbacks or keywords:
        m.simulate = pyo.ExternalFunction(*callbacks, **keywords)
        expression = m.simulate(m.x, m.y)
    m.near = pyo.Objective(expr=m.x**2 + m.y**2)
    m.far = pyo.Objective(expr=expression)
    return m


def counted(function, seen):
    def wrapper(*arguments):
        seen[str(arguments)] += 1
        return function(*arguments)

    return wrapper


def lag(front, true):
    """How far the worst point lies behind the true curve, in ranges."""
    behind = front.F[:, 1] - np.interp(front.F[:, 0], *true.F.T)
    return behind.max() / np.ptp(true.F[:, 1])


@pytest.fixture(scope="module")
def true():
    return mos.solve(model_of(), points=200)


def test_the_front_takes_few_calls_each_counted_new_and_within_the_bounds(true, tmp_path):
    seen = Counter()
    m = model_of(counted(far, seen))
    front = mos.solve(m, points=20, outputs={"twice": 2 * m.far.expr})
    assert len(front) == 20 and front.finished and lag(front, true) < 1e-4
    assert pytest.approx(true.F[[0, -1]], abs=5e-3) == front.F[[0, -1]]
    assert pytest.approx(2 * front.F[:, 1]) == front.outputs[:, 0]
    assert set(seen.values()) == {1} and front.evaluations.calls == len(seen) < 600
    inputs = np.array([eval(key) for key in seen])
    assert (inputs >= [0, -1]).all() and (inputs <= 3).all()
    assert set(front.optimality) == {"local"} and front.gap is None
    front.save(tmp_path / "front.json")
    again = mos.Front.open(tmp_path / "front.json")
    assert again.evaluations == front.evaluations and f"{len(seen)} function calls" in str(again)


@pytest.mark.parametrize("form", ["gradient", "hessian", "fgh"])
def test_offered_derivatives_take_the_place_of_differences(form, true):
    seen = Counter()
    if form == "fgh":
        m = model_of(fgh=counted(lambda a, *_: (far(*a), slopes(a), curvature(a)), seen))
    else:
        m = model_of(counted(far, seen), slopes, *[curvature] * (form == "hessian"))
    front = mos.solve(m, points=20)
    assert len(front) == 20 and lag(front, true) < 1e-4
    assert set(seen.values()) == {1} and len(seen) < 250


@pytest.mark.parametrize(
    "fault", [lambda: 1 / 0, lambda: math.nan, lambda: {}["key"], lambda: None]
)
def test_a_failure_marks_the_design_as_undefined_and_is_reported(fault, true):
    front = mos.solve(model_of(lambda x, y: fault() if x > 1.2 else far(x, y)), points=8)
    assert len(front) == 8 and lag(front, true) < 1e-4
    assert "simulate failed in" in front.notes[-1]


def test_a_function_that_always_fails_shows_its_error():
    with pytest.raises(mos.ModelError, match="undefined at every design.*TypeError.*positional"):
        mos.solve(model_of(lambda x: x))


def test_a_function_may_be_a_constraint_take_text_and_feed_another():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 2))
    m.call = pyo.ExternalFunction(lambda kind, a, b: a * a + b * b if kind == "disc" else a + b)
    m.inside = pyo.Constraint(expr=m.call("sum", m.call("disc", m.x, m.y), 1) <= 2)
    front = mos.solve(m, [-m.x, -m.y], points=8)
    assert len(front) == 8 and pytest.approx(1, abs=1e-5) == np.hypot(*front.F.T)


def test_rounded_results_still_give_the_front(true):
    assert lag(mos.solve(model_of(lambda x, y: round(far(x, y), 6)), points=8), true) < 1e-3


@pytest.mark.parametrize("method", ["ewsm", "epsilon", "snsm"])
def test_other_methods_work(method, true):
    front = mos.solve(model_of(far), method=method, points=5)
    assert len(front) == 5 and lag(front, true) < 1e-3


def test_workers_make_the_calls_and_change_nothing(tmp_path):
    log, formula = tmp_path / "calls", lambda x, y: (x - 1) ** 2 + (y - 2) ** 4

    def logged(x, y):
        with open(log, "a") as file:
            print(os.getpid(), x, y, file=file)
        return formula(x, y)

    front = mos.solve(model_of(logged), points=6, workers=2)
    np.testing.assert_array_equal(front.F, mos.solve(model_of(formula), points=6).F)
    calls = [line.split(" ", 1) for line in log.read_text().splitlines()]
    assert len({numbers for _, numbers in calls}) == len(calls) == front.evaluations.calls
    assert {int(process) for process, _ in calls} - {os.getpid()}


def test_no_call_starts_after_the_time_limit():
    front = mos.solve(model_of(lambda x, y: time.sleep(0.01) or far(x, y)), time_limit=0.5)
    assert not front.finished and front.evaluations.calls <= 51


def test_what_cannot_be_done_is_refused_with_a_way_out():
    with pytest.raises(mos.SolverError, match="proof together with a Python function"):
        mos.solve(model_of(far), gap=0.01)
    with pytest.raises(mos.SolverError, match='external functions. Use solver="ipopt"'):
        mos.solve(model_of(far), solver="scip")
    m = model_of(far)
    m.x.domain = pyo.Integers
    with pytest.raises(
        mos.SolverError, match='integer variables.*simulate. Use method="surrogate"'
    ):
        mos.solve(m, method="boxes")
