"""`solve_point`, `payoff_table` and `Epsilon(levels=)`, against brute force."""

from dataclasses import replace
from itertools import product

import moocore
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import pyomo_mos as mos
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.subproblems.exchange import Status


def knapsack(seed, count):
    """The model, and the minimised objectives of all its designs. f1 is maximised."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    C, weights = rng.integers(-9, 4, (count, 9)), rng.integers(1, 9, 9)
    m.x = pyo.Var(range(9), within=pyo.Binary)
    m.room = pyo.Constraint(expr=weights @ list(m.x.values()) <= weights.sum() // 2)
    X = np.array(list(product((0, 1), repeat=9)))
    return with_objectives(m, [*(C @ list(m.x.values()))]), X[
        X @ weights <= weights.sum() // 2
    ] @ C.T


def waves(seed, _count):
    a, b = np.random.default_rng(seed).uniform(4, 14, 2)

    def formula(x, y, sin):
        return [
            x + 0.3 * (y - 0.4) ** 2,
            1 - x + 0.2 * sin(a * x) + 0.1 * sin(b * y + x) + 0.05 * y,
        ]

    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    grid = np.meshgrid(np.linspace(0, 1, 1501), np.linspace(0, 1, 301))
    values = np.column_stack(formula(grid[0].ravel(), grid[1].ravel(), np.sin))
    return with_objectives(m, formula(m.x, m.y, pyo.sin)), values


def blend(seed, _count):
    """A linear model, and its front as finely as linprog's caps give it."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    A, C = rng.uniform(0.1, 1, (4, 6)), rng.uniform(0.1, 1, (2, 6)) ** 2
    C[1] = 0.1 / C[0] ** 0.5
    m.x = pyo.Var(range(6), bounds=(0, 2))
    m.needs = pyo.Constraint(range(4), rule=lambda m, k: A[k] @ list(m.x.values()) >= 1)
    shares = np.linspace(1e-4, 1 - 1e-4, 150)
    sums = [linprog([w, 1 - w] @ C, -A, -np.ones(4), bounds=(0, 2)).x for w in shares]
    corners = np.unique((sums @ C.T).round(12), axis=0)
    f0 = np.union1d(corners[:, 0], np.linspace(*corners[[0, -1], 0], 20_000))
    values = np.column_stack([f0, np.interp(f0, *corners.T)])
    return with_objectives(m, [*(C @ list(m.x.values()))]), values


def with_objectives(m, minimised):
    for k, expression in enumerate(minimised):
        is_max = k == 1
        sense = pyo.maximize if is_max else pyo.minimize
        m.add_component(
            f"f{k}", pyo.Objective(expr=(1 - 2 * is_max) * (expression + 20), sense=sense)
        )
    return m


class Case:
    def __init__(self, build, seed, count):
        self.model, values = build(seed, count)
        self.front = moocore.filter_dominated(values + 20.0)
        self.signs, self.span = np.array([1, -1, 1])[:count], np.ptp(self.front, axis=0)
        self.tolerance = {knapsack: 1e-9, blend: 1e-3, waves: 1e-2}[build] * self.span
        self.inside = self.front.min(axis=0) + 0.37 * self.span

    def named(self, minimised):
        return {f"f{k}": self.signs[k] * v for k, v in enumerate(minimised) if not np.isnan(v)}

    def solve(self, **preference):
        point = mos.solve_point(self.model, **preference)
        found = self.signs * list(point.objectives.values())
        assert not (self.front < found - self.tolerance).all(axis=1).any()
        assert point.optimality != "feasible"
        return found

    def in_order(self, order, slack=0.0, rows=None):
        rows = self.front if rows is None else rows
        for k in order[:-1]:
            rows = rows[rows[:, k] <= rows[:, k].min() + np.broadcast_to(slack, len(order))[k]]
        return rows[np.lexsort([*rows[:, order[-2::-1]].T, rows[:, order[-1]]])[0]]

    def assert_near(self, found, expected):
        assert (np.abs(found - expected) <= self.tolerance).all(), (found, expected)


KINDS = [(knapsack, 2), (knapsack, 3), (blend, 2), (waves, 2)]


@pytest.fixture(
    scope="module",
    params=[(build, seed, count) for build, count in KINDS for seed in range(2)],
    ids=lambda p: f"{p[0].__name__}{p[2]}-{p[1]}",
)
def case(request):
    return Case(*request.param)


def test_order_and_slack(case):
    order = [1, 0, 2][: len(case.span)]
    case.assert_near(case.solve(order=["f1"]), case.in_order(order))
    slack = np.array([0.1, 0.3, 0])[: len(order)] * case.span
    found = case.solve(order=["f1", "f0"], slack={"f1": slack[1], "f0": slack[0]})
    case.assert_near(found, case.in_order(order, slack))
    share = 0.4 * case.span[0] / abs(case.front[:, 0].min())
    expected = case.in_order(sorted(order), np.eye(len(order))[0] * 0.4 * case.span[0])
    case.assert_near(case.solve(order="f0", slack=share), expected)


def test_weights(case):
    weights = np.array([1.0, 0.8, 1.3])[: len(case.span)] / case.span
    found = case.solve(weights={f"f{k}": w for k, w in enumerate(weights)})
    assert weights @ found == pytest.approx((case.front @ weights).min(), abs=1e-4)
    assert case.solve(weights={"f0": 3})[0] == pytest.approx(case.front[:, 0].min(), abs=1e-4)


@pytest.mark.parametrize("shift", [-0.6, 0.3])
def test_targets(case, shift):
    span = np.ptp(mos.payoff_table(case.model).F, axis=0)
    levels = case.inside + shift * span * [1, 0.8, 0.9][: len(span)]
    found = case.solve(targets=case.named(levels))
    best = ((case.front - levels) / span).max(axis=1).min()
    assert ((found - levels) / span).max() == pytest.approx(best, abs=case.tolerance[0] / span[0])


def test_an_objective_without_a_target_is_as_good_as_the_others_allow(case):
    found = case.solve(targets=case.named([*case.inside[:-1] + 0.2 * case.span[:-1], np.nan]))
    rows = case.front[(case.front <= case.inside + 0.2 * case.span)[:, :-1].all(axis=1)]
    assert found[-1] == pytest.approx(rows[:, -1].min(), abs=case.tolerance[-1])


def test_limits_on_either_side(case):
    order, level = [0, 1, 2][: len(case.span)], case.inside
    rows = case.front[case.front[:, 1] <= level[1]]
    case.assert_near(
        case.solve(order="f0", limits={"f1": -level[1]}), case.in_order(order, 0, rows)
    )
    rows = case.front[case.front[:, 0] >= level[0]]
    found = case.solve(order="f0", limits={"f0": (level[0], None)})
    case.assert_near(found, case.in_order(order, 0, rows))


def test_payoff_table(case):
    table = mos.payoff_table(case.model)
    assert len(table) <= len(case.span)
    case.assert_near(table.utopia * case.signs, case.front.min(axis=0))
    if len(case.span) == 2:
        case.assert_near(table.nadir * case.signs, case.front.max(axis=0))


def test_levels(case):
    caps = case.front[:, 1].min() + np.array([-1, 0.21, 0.62]) * case.span[1]
    front = mos.solve(case.model, method=mos.Epsilon(levels={"f1": -caps}))
    expected = {case.front[case.front[:, 1] <= cap, 0].min() for cap in caps[1:]}
    assert front.F[:, 0] == pytest.approx(sorted(expected), abs=case.tolerance[0])
    assert {parameter[0] for parameter in front.parameters} <= {*-caps}
    assert "No design was found for 1 of the levels" in front.notes[-1]


@pytest.mark.parametrize("solver", ["highs", "scip", "ipopt", "glpk", "cbc"])
def test_every_solver_gives_the_same_point_and_its_duals(solver):
    if solver in ("glpk", "cbc") and not pyo.SolverFactory(solver).available(False):
        pytest.skip(f"{solver} is not installed")
    m = pyo.ConcreteModel()
    m.coal, m.gas, m.dual = (
        pyo.Var(bounds=(0, 9)),
        pyo.Var(bounds=(0, 9)),
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
    )
    m.demand = pyo.Constraint(expr=m.coal + m.gas >= 10)
    goals = {"cost": 2e9 * m.coal + 5e9 * m.gas, "co2": 3 * m.coal + m.gas}
    point = mos.solve_point(m, goals, order=["cost"], slack={"cost": 6e9}, solver=solver)
    assert point.variables == pytest.approx({"coal": 7, "gas": 3}, abs=1e-5)
    if solver in ("highs", "ipopt"):
        point.load(m)
        assert m.dual[m.demand] == pytest.approx(6.5e9, rel=1e-5)


@pytest.mark.parametrize(
    ("preference", "message"),
    [
        ({}, "State one preference"),
        ({"order": ["f0"], "weights": {"f0": 1}}, "State one preference"),
        ({"weights": {"f0": 1}, "slack": 0.1}, "slack goes with order"),
        ({"order": ["f0", "f0"]}, "each once"),
        ({"order": {"f0", "f1"}}, "must be a list"),
        ({"order": ["cost"]}, "no objective 'cost'"),
        ({"order": ["f0"], "slack": -1}, "at least 0"),
        ({"weights": {"f0": -1}}, "at least 0"),
        ({"weights": {"f0": 0}}, "above 0"),
        ({"targets": {"f0": np.nan}}, "finite number"),
        ({"targets": {}}, "must be a dict"),
    ],
)
def test_a_bad_preference_is_named(preference, message):
    with pytest.raises(mos.UsageError, match=message):
        mos.solve_point(knapsack(0, 2)[0], **preference)


@pytest.mark.parametrize(
    ("levels", "error", "message"),
    [
        ({"f0": [1], "f1": [2]}, mos.UsageError, "must have no levels"),
        ({"cost": [1]}, mos.UsageError, "Choose from: f0, f1"),
        ({"f1": []}, mos.UsageError, "finite numbers"),
        ([1, 2], mos.UsageError, "dict of lists"),
        ({"f1": [1000]}, mos.InfeasibleError, "best reachable is f1 = "),
    ],
)
def test_bad_levels_are_named(levels, error, message):
    with pytest.raises(error, match=message):
        mos.solve(knapsack(0, 2)[0], method=mos.Epsilon(levels=levels))


def test_augmecon_points_to_epsilon():
    with pytest.raises(mos.UsageError, match='method="epsilon"'):
        mos.solve(knapsack(0, 2)[0], method="augmecon")


def test_a_hard_integer_model_gets_the_best_of_a_limited_search(monkeypatch):
    model = mos.catalog.build("unit_commitment", units=5, hours=8)
    weights = {"cost": 1, "co2": 60}
    exact, ends = mos.solve_point(model, weights=weights), mos.payoff_table(model)
    solve = Validated.solve
    monkeypatch.setattr(
        Validated, "solve", lambda *a: replace(solve(*a), status=Status.LIMIT, bound=-np.inf)
    )
    with pytest.warns(UserWarning, match="A better design may exist"):
        point = mos.solve_point(model, weights=weights)
    assert point.objectives == pytest.approx(exact.objectives) and point.optimality == "feasible"
    table = mos.payoff_table(model)
    assert table.utopia == pytest.approx(ends.utopia, rel=0.02) and len(table) == 2


def test_an_optimum_of_zero_stays_zero_beside_billions():
    point = mos.solve_point(mos.catalog.build("energy_system"), order="co2")
    assert point.objectives["co2"] == pytest.approx(0, abs=1e-6)
