"""SCIP and HiGHS, asked directly."""

import math
import pickle
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from integer_models import random_model
from solver_cases import posed

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.common.integer_cuts import IntegerCuts
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.solvers.ipopt.in_process import Ipopt
from pyomo_mos.solvers.scip.solver import Scip
from pyomo_mos.subproblems.exchange import Status
from pyomo_mos.subproblems.scalarizations import (
    BOUNDED_SUM,
    DISTANCE,
    RAY,
    SCALARIZATIONS,
    SHORTFALL,
    WEIGHTED_SUM,
)

both = pytest.mark.parametrize("solver", [Highs, Scip])


def subproblem(scalarization, **given):
    defaults = {"origin": [0.0, 0.0], "scale": 1.0, "weight": [1.0, 0.0]}
    return posed(scalarization.name, scalarization.pack(**defaults | given))


FIRST = subproblem(WEIGHTED_SUM)


def plane(within=pyo.Reals, bounds=(0, 500)):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(within=within, bounds=bounds), pyo.Var(within=within, bounds=bounds)
    return m


def hard_problem():
    """Market split: quick to find a design for, and very slow to prove."""
    weights = np.random.default_rng(0).integers(0, 100, (5, 40)).tolist()
    m = pyo.ConcreteModel()
    m.x, m.miss = pyo.Var(range(40), within=pyo.Binary), pyo.Var(range(5), bounds=(0, None))
    m.split = pyo.ConstraintList()
    for k, row in enumerate(weights):
        m.split.add(sum(w * m.x[j] for j, w in enumerate(row)) + m.miss[k] == sum(row) // 2)
    return read_problem(m, [sum(m.miss.values()), m.x[0]])


@both
@pytest.mark.parametrize(
    "asked",
    [
        subproblem(WEIGHTED_SUM, origin=[3, -2], scale=[0.01, 0.02], weight=[0.4, 0.6]),
        subproblem(BOUNDED_SUM, origin=[3, -2], scale=0.01, limit=[np.inf, 2.5]),
        subproblem(DISTANCE, scale=0.01, reference=[0.5, 1]),
        subproblem(SHORTFALL, scale=0.01, weight=1e-3, reference=[0.5, 1]),
        subproblem(RAY, scale=0.01, weight=1e-3, reference=[0, 1], direction=[1, 2]),
    ],
    ids=lambda asked: asked.scalarization,
)
def test_every_form_agrees_with_ipopt_silently(solver, asked, capfd):
    m = plane()
    m.enough = pyo.Constraint(expr=(100, m.x + m.y - 7, 900))
    problem = read_problem(m, [m.x + 2 * m.y, 3 * m.x + m.y])
    found, local = (kind(problem, {}).solve(asked, math.inf) for kind in (solver, Ipopt))
    assert found.status is Status.OPTIMAL and found.x == pytest.approx(local.x, abs=1e-3)
    form = SCALARIZATIONS[asked.scalarization].form(asked.values)
    score = form.score(problem.evaluate(local.x[None])[0][0])
    assert score - 2e-5 <= found.bound <= score + 1e-7
    if solver is Highs:
        assert found.multipliers == pytest.approx(local.multipliers, abs=1e-6)
    assert capfd.readouterr() == ("", "")


@both
def test_a_convex_quadratic_objective(solver):
    m = plane()
    m.balance = pyo.Constraint(expr=m.x + m.y + 1 == 5)
    problem = read_problem(m, [(m.x - m.y - 1) ** 2 + m.x**2, m.y])
    found = solver(problem, {}).solve(FIRST, math.inf)
    assert found.x == pytest.approx([2, 2], abs=1e-6) and found.bound == pytest.approx(5, abs=1e-4)


@both
@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
def test_infeasible_is_told_from_unbounded(solver, within):
    m = plane(within, (None, None))
    m.z = pyo.Var(within=within)
    m.low = pyo.Constraint(expr=m.y + m.z >= 3)
    outcome = Validated(solver(read_problem(m, [m.x, m.y]), {})).solve(FIRST, 60)
    assert outcome.status is Status.UNBOUNDED and outcome.confirmed
    m.high = pyo.Constraint(expr=m.y + m.z <= 2)
    outcome = Validated(solver(read_problem(m, [m.x, m.y]), {})).solve(FIRST, 60)
    assert outcome.status is Status.INFEASIBLE and outcome.confirmed


@both
def test_a_time_limit_keeps_the_incumbent(solver):
    problem = hard_problem()
    start = np.where(problem.variables.integer, 0.0, problem.start)
    start[~problem.variables.integer] = (
        problem.constraints.upper - problem.evaluate(0 * start[None])[1][0]
    )
    found = solver(problem, {}).solve(FIRST.starting(x=start), 0.2)
    assert found.status is Status.LIMIT and found.bound <= 1
    assert problem.evaluate(found.x[None])[0][0, 0] <= start.sum()


@pytest.mark.parametrize(
    ("solver", "limit", "bad"),
    [
        (Highs, {"mip_max_nodes": 1}, [{"mip_rel_gap": "wide"}, {"mip_rel_gap": -1.0}]),
        (Scip, {"limits/totalnodes": 1}, [{"limits/gap": "wide"}, {"limits/gap": -1.0}]),
    ],
)
def test_options(solver, limit, bad):
    assert solver(hard_problem(), limit).solve(FIRST, math.inf).status is Status.LIMIT
    for options in [{"no_such_option": 1}, *bad]:
        with pytest.raises(mos.SolverError, match=next(iter(options))):
            solver(hard_problem(), options).solve(FIRST, 1)


@both
def test_an_outcome_does_not_depend_on_earlier_solves(solver):
    used = solver(read_problem(random_model(0, 2, "small")[0], None), {})
    fresh = pickle.loads(pickle.dumps(used))
    used.solve(subproblem(WEIGHTED_SUM, weight=[1, 3]), math.inf)
    assert (used.solve(FIRST, math.inf).x == fresh.solve(FIRST, math.inf).x).all()
    assert solver.version()[0].isdigit()


@both
def test_costs_in_the_millions_break_no_limit_by_a_cent(solver):
    m = plane(pyo.Integers, (0, 9))
    problem = read_problem(m, [-11 * m.x - 10 * m.y, 5_000_000.02 * m.x + 5_000_000.01 * m.y])
    asked = subproblem(BOUNDED_SUM, scale=[1, 100], limit=[np.inf, 4_500_000_013.5])
    assert solver(problem, {}).solve(asked, math.inf).x == pytest.approx([4, 5], abs=1e-6)


def test_an_exclusion_bars_one_assignment_and_no_other():
    m = plane(pyo.Integers, (0, 2))
    problem = read_problem(m, [m.x + m.y, m.x])
    form = BOUNDED_SUM.form(subproblem(BOUNDED_SUM, limit=[-1, np.inf]).values)
    designs = list(product(range(3), repeat=2))
    for barred in designs:
        rows, lower, auxiliaries = IntegerCuts.none(problem).with_no_good_cut(
            problem, form, np.array(barred)
        )
        for design in designs:
            settings = product((0, 1), repeat=len(auxiliaries))
            assert any((rows @ (design + s) >= lower).all() for s in settings) == (design != barred)


@pytest.mark.parametrize(
    "function",
    [
        *(abs, pyo.exp, pyo.log, pyo.log10, pyo.sqrt, pyo.sin, pyo.cos, pyo.tan, pyo.asin),
        *(pyo.acos, pyo.atan, pyo.sinh, pyo.cosh, pyo.tanh, pyo.asinh, pyo.atanh),
        lambda x: pyo.acosh(x + 1),
        lambda x: x**x,
        lambda x: 2**x / (x + 1) ** 1.5,
        lambda x: pyo.Expr_if(x <= 0.5, 0.5, x),
        lambda x: -abs(x - 0.4),
    ],
)
def test_scip_minimises_each_function(function):
    m = plane(bounds=(0.1, 0.9))
    problem = read_problem(m, [function(m.x) + (m.x - 0.6) ** 2, m.x])
    least = problem.evaluate(np.linspace(0.1, 0.9, 4001)[:, None])[0][:, 0].min()
    assert Scip(problem, {}).refusal(WEIGHTED_SUM) is None
    assert Scip(problem, {}).solve(FIRST, 60).bound == pytest.approx(least, abs=1e-5)


def test_scip_takes_deep_nesting():
    m = plane(bounds=(0.1, 0.9))
    nested = m.x
    for _ in range(1200):
        nested = pyo.sqrt(nested + 1)
    found = Scip(read_problem(m, [nested + m.x, m.x]), {}).solve(FIRST, 60)
    assert found.bound == pytest.approx((1 + 5**0.5) / 2 + 0.1, abs=1e-4)


@pytest.mark.parametrize(
    ("solver", "within", "objective", "scalarization", "reason"),
    [
        (Scip, pyo.Reals, lambda m: pyo.floor(m.x), RAY, "floor"),
        (Scip, pyo.Reals, lambda m: pyo.Expr_if(m.x <= 1, 5, m.y), RAY, "Expr_if"),
        (Scip, pyo.Reals, lambda m: m.x**m.y, RAY, "exponent"),
        (Highs, pyo.Reals, lambda m: pyo.exp(m.x), WEIGHTED_SUM, "neither linear nor"),
        (Highs, pyo.Reals, lambda m: m.x * m.y, WEIGHTED_SUM, "not convex"),
        (Highs, pyo.Reals, lambda m: m.x**2, RAY, "makes a constraint"),
        (Highs, pyo.Integers, lambda m: m.x**2, WEIGHTED_SUM, "integer"),
        (Highs, pyo.Integers, lambda m: m.x, SHORTFALL, "integer"),
    ],
)
def test_refusals(solver, within, objective, scalarization, reason):
    m = plane(within)
    assert reason in solver(read_problem(m, [objective(m), m.y]), {}).refusal(scalarization)


def test_nsm_on_fon_is_the_same_through_scip_and_proven():
    model = mos.catalog.build("fon")
    local, proven = (mos.solve(model, method="nsm", solver=s, points=6) for s in ("ipopt", "scip"))
    assert np.abs(proven.F - local.F).max() < 1e-3
    assert {point.optimality for point in proven} == {"global"}


@pytest.mark.parametrize("seed", range(5))
def test_rows_of_digits_say_what_the_large_row_says(seed):
    rng = np.random.default_rng(seed)
    m = plane(pyo.Integers, (-2, 2))
    a, b = rng.integers(-(10**9), 10**9, 2).tolist()
    problem = read_problem(m, [a * m.x + b * m.y, m.x])
    limit = a - b + rng.choice([-0.5, 0.5])
    form = BOUNDED_SUM.form(subproblem(BOUNDED_SUM, limit=[limit, np.inf]).values)
    exact, rest = IntegerCuts.by_digits(problem, [problem.polynomial(k) for k in (0, 1)], form)
    assert np.isinf(rest.upper).all() and np.abs(exact.rows).max() <= 4096
    carries = list(product(*(range(int(low), int(high) + 1) for low, high in exact.auxiliaries)))
    for x, y in product(range(-2, 3), repeat=2):
        met = any((exact.rows @ (x, y, *carry) >= exact.lower).all() for carry in carries)
        assert met == (a * x + b * y <= limit)
