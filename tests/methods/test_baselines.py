import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mos as mos
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.problem.problem import Problem

both = pytest.mark.parametrize("kind", [mos.NSGA2, mos.MOEAD])


def parabolas(**variable):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(**{"bounds": (-5, 10), **variable})
    m.near_zero = pyo.Objective(expr=m.x**2)
    m.near_two = pyo.Objective(expr=-((m.x - 2) ** 2), sense="maximize")
    return m


@both
@pytest.mark.filterwarnings("error")
def test_it_converges_silently_and_claims_only_feasibility(kind, capfd):
    front = mos.solve(parabolas(), method=kind(population=20, generations=20), solver="highs")
    x = front.X[:, 0]
    assert len(front) >= 10 and -0.1 < x.min() < 0.3 and 1.7 < x.max() < 2.1
    assert np.allclose(front.F, np.column_stack([x**2, -((x - 2) ** 2)]))
    assert set(front.optimality) == {"feasible"} and front.finished and front.gap is None
    assert (front.solver, front.solves, front.evaluations.total) == ("", (), 400)
    assert capfd.readouterr() == ("", "")


@both
def test_a_seed_decides_the_front_and_each_generation_is_one_batch(kind, monkeypatch):
    model, method = mos.catalog.build("dtlz2"), kind(population=13, generations=3)
    first, same, other = (mos.solve(model, method=method, seed=seed).X for seed in (1, 1, 2))
    assert np.array_equal(first, same) and not np.array_equal(first, other)

    batches, evaluate = [], Problem.evaluate
    monkeypatch.setattr(Problem, "evaluate", lambda p, x: batches.append(len(x)) or evaluate(p, x))
    mos.solve(model, method=method)
    assert batches[1:-1] == [13] * 3  # between the check and the assembly


@both
def test_caps_and_time_limits_hold(kind):
    method = kind(population=30, max_evaluations=100)
    front = mos.solve(parabolas(), method=method)
    assert front.evaluations.total == 90 and front.finished
    assert not mos.solve(parabolas(), method=replace(method, generations=9)).finished
    front = mos.solve(parabolas(), method=kind(generations=10**9), time_limit=0.05)
    assert len(front) and "time limit" in front.notes[0]


@both
def test_integers_stay_whole_and_undefined_designs_are_dropped(kind):
    m = parabolas(domain=pyo.Integers)
    m.pinned = pyo.Var(bounds=(1, 1))
    m.near_zero.expr = m.pinned * m.x**2 + 0.001 * pyo.log(m.x + 0.5)
    front = mos.solve(m, method=kind(population=12, generations=10))
    assert sorted(point.variables["x"] for point in front) == [0, 1, 2]


@pytest.mark.parametrize("seed", range(2))
def test_nsga2_finds_the_whole_front_of_a_small_knapsack(seed):
    weights, *values = np.random.default_rng(seed).integers(1, 30, (3, 8))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(8), domain=pyo.Binary)
    m.value = pyo.Objective([0, 1], rule=lambda m, k: values[k] @ list(m.x[:]), sense="maximize")
    m.room = pyo.Constraint(expr=weights @ list(m.x[:]) <= weights.sum() // 2)
    m.four = pyo.Constraint(expr=sum(m.x[:]) == 4)
    x = np.array(list(product([0, 1], repeat=8)))
    worth = x[(x @ weights <= weights.sum() // 2) & (x.sum(axis=1) == 4)] @ np.transpose(values)
    front = mos.solve(m, method=mos.NSGA2(population=30, generations=15))
    assert front.F.tolist() == sorted(worth[nondominated(-worth)].tolist())


def test_nsga2_keeps_every_constraint():
    model = mos.catalog.build("welded_beam")
    front = mos.solve(model, method=mos.NSGA2(population=20, generations=10))
    assert len(front) > 3
    for point in front:
        point.load(model)
        assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-6


def test_finding_nothing_is_no_proof_of_infeasibility():
    m = parabolas()
    m.narrow = pyo.Constraint(expr=(m.x - 1) ** 2 <= -1)
    with pytest.raises(mos.SolverError, match="does not prove"):
        mos.solve(m, method=mos.NSGA2(population=8, generations=2))


def test_what_a_baseline_cannot_do_is_refused(monkeypatch):
    balanced = parabolas()
    balanced.balance = pyo.Constraint(expr=balanced.x**3 == 1)
    for model, method, words in [
        (parabolas(bounds=(0, None)), "nsga2", "x lacks one"),
        (balanced, "nsga2", "equality.*balance"),
        (mos.catalog.build("welded_beam"), "moead", "no constraints"),
        (parabolas(), mos.MOEAD(population=200, max_evaluations=100), "One generation"),
    ]:
        with pytest.raises(mos.UsageError, match=words):
            mos.solve(model, method=method)
    for name in ("population", "generations", "neighbours", "max_evaluations"):
        with pytest.raises(mos.UsageError, match=name):
            mos.MOEAD(**{name: 0})
    monkeypatch.setitem(sys.modules, "pymoo", None)
    with pytest.raises(mos.SolverError, match=r"pyomo-mos\[baselines\]"):
        mos.solve(parabolas(), method="nsga2")
