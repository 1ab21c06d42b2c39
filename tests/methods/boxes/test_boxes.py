import json
import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from integer_models import COSTS, assert_among, assert_same_points, random_model, true_gap

import pyomo_mos as mos
from pyomo_mos.evidence.record import Evidence
from pyomo_mos.methods.boxes.incumbents import Incumbents
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.search.task import Task
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Outcome, Status

ROOT = Path(__file__).parents[3]


def assert_whole(front, expected):
    assert_same_points(front.F, np.array(expected, dtype=float))
    assert front.gap == 0 and front.finished
    assert {point.optimality for point in front} == {"global"}


def with_objectives(m, *expressions):
    m.f = pyo.ObjectiveList()
    for expression in expressions:
        m.f.add(expression)
    return m


def whole_numbers(count=1, most=4):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(count), within=pyo.Integers, bounds=(0, most))
    return m


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(("seed", "costs"), list(enumerate(COSTS)))
def test_all_points_equal_brute_force(solver, seed, costs):
    most, size = (2, 3) if seed % 2 else (1, 5)
    model, expected = random_model(seed, 2 + (seed + 1) % 3, costs, most, size)
    assert_whole(mos.solve(model, points="all", solver=solver), expected)


def test_all_points_of_nonlinear_objectives():
    model, expected = random_model(1, 2, "cents", most=2, size=4, curved=True)
    assert_whole(mos.solve(model, points="all"), expected)


@pytest.mark.parametrize("name", ["kirlik10", "kirlik20"])
def test_published_knapsack_fronts(shared_data, name):
    data = json.loads((shared_data / "knapsack" / f"{name}.json").read_text())
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(data["profits"][0])), within=pyo.Binary)
    m.fits, m.profit = pyo.ConstraintList(), pyo.ObjectiveList()
    for weights, capacity in zip(data["weights"], data["capacities"], strict=True):
        m.fits.add(pyo.sum_product(weights, m.x, index=m.x) <= capacity)
    for profits in data["profits"]:
        m.profit.add(pyo.sum_product(profits, m.x, index=m.x), sense=pyo.maximize)
    assert_whole(mos.solve(m, points="all"), data["front"])


def test_continuous_variables_in_constraints_only():
    m = whole_numbers(2)
    m.y = pyo.Var(bounds=(0, 1.5))
    m.enough = pyo.Constraint(expr=m.n[0] + m.n[1] + m.y >= 4)
    front = mos.solve(with_objectives(m, m.n[0], m.n[1]), points="all")
    assert_whole(front, [(0, 3), (1, 2), (2, 1), (3, 0)])


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_one_continuous_objective_still_gives_a_finite_front(solver):
    m = whole_numbers()
    m.y = pyo.Var(bounds=(0, 20))
    m.enough = pyo.Constraint(expr=m.y + np.pi * m.n[0] >= 7)
    front = mos.solve(with_objectives(m, m.n[0], m.y), points="all", solver=solver)
    assert_whole(front, [(0, 7), (1, 7 - np.pi), (2, 7 - 2 * np.pi), (3, 0)])


def test_a_constant_objective_and_a_single_point():
    m = whole_numbers()
    assert_whole(
        mos.solve(m, [0.1 * m.n[0], 7, -m.n[0]], points="all"), [(k / 10, 7, -k) for k in range(5)]
    )
    assert_whole(mos.solve(m, [m.n[0] + 1, 3 * m.n[0]], points="all"), [(1, 0)])


def test_a_single_continuous_point_has_no_gap():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 2))
    assert_whole(mos.solve(m, [(m.x - 1) ** 2, pyo.exp((m.x - 1) ** 2)], gap=0.01), [(0, 1)])


def test_refusals_say_what_to_pass():
    with pytest.raises(mos.UsageError, match=r"need not be finite.*gap=0\.01"):
        mos.solve(mos.catalog.build("fon"), points="all")
    m = whole_numbers(2)
    with_objectives(m, np.pi * m.n[0] + m.n[1], -np.e * m.n[0] - m.n[1])
    with pytest.raises(mos.UsageError, match=r"cannot be inferred.*gap=0\.0001"):
        mos.solve(m, [np.pi * m.n[0] + m.n[1], -np.e * m.n[0] - m.n[1], m.n[0]], points="all")
    assert mos.solve(m, points="all").gap == 0
    assert mos.solve(m, gap=0.0001).gap <= 0.0001
    with pytest.raises(mos.UsageError, match='method="auto"'):
        mos.solve(m, method="nbi", gap=0.1)
    with pytest.raises(mos.SolverError, match="scip"):
        mos.solve(mos.catalog.build("fon"), gap=0.1, solver="ipopt")


def test_infeasible_and_unbounded_models():
    m = whole_numbers(most=None)
    with pytest.raises(mos.UnboundedError):
        mos.solve(m, [m.n[0], -m.n[0]], points="all")
    m.odd = pyo.Constraint(expr=2 * m.n[0] == 3)
    with pytest.raises(mos.InfeasibleError):
        mos.solve(m, [m.n[0], -m.n[0]], points="all")


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_count_gives_efficient_points_and_a_true_gap(objectives):
    model, expected = random_model(4, objectives, size=9)
    front = mos.solve(model, points=5)
    assert len(front) == 5 < len(expected) and front.finished
    assert_among(front.F, expected)
    assert front.gap >= true_gap(front, expected) - 1e-9 > 0


def test_a_count_beyond_the_front_gives_all_of_it():
    model, expected = random_model(2, 2)
    assert_whole(mos.solve(model), expected)


def test_a_count_is_spread_over_unsupported_points():
    m = whole_numbers(most=400)
    front = mos.solve(with_objectives(m, m.n[0], -(m.n[0] ** 2)), points=9)
    steps = np.linalg.norm(np.diff(front.F / np.ptp(front.F, axis=0), axis=0), axis=1)
    assert len(front) == 9 and steps.max() < 1.5 * steps.min()


def mixed_model():
    """Two line segments, of which the second hides the end of the first."""
    m = pyo.ConcreteModel()
    m.x, m.on = pyo.Var(bounds=(0, 1)), pyo.Var(within=pyo.Binary)
    m.cost = pyo.Objective(expr=1e6 * (m.x + 0.8 * m.on) + 5e8)
    m.output = pyo.Objective(expr=m.x + 1.5 * m.on, sense=pyo.maximize)
    x = np.linspace(0, 1, 2001)
    pieces = [np.column_stack([1e6 * (x + 0.8 * on) + 5e8, x + 1.5 * on]) for on in (0, 1)]
    return m, np.vstack(pieces)


def test_a_mixed_model_by_count_and_by_gap():
    model, designs = mixed_model()
    for front in (mos.solve(model, points=12), mos.solve(model, gap=0.02)):
        cost, output = front.F.T
        best = (cost - 5e8) / 1e6 + np.where(cost < 5.008e8 - 0.01, 0.0, 0.7)
        assert output == pytest.approx(best, abs=1e-6)
        assert front.finished and front.gap >= true_gap(front, designs) - 1e-9
    assert front.gap <= 0.02


def test_a_gap_alone_does_not_cap_the_count():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    front = mos.solve(m, [m.x, -m.x], gap=0.004)
    assert len(front) > 100 and front.finished
    assert np.diff(front.F[:, 0]).max() / 2 <= front.gap <= 0.004


@pytest.mark.parametrize("solver", ["scip", "bonmin"])
def test_a_nonlinear_mixed_model_has_a_gap_only_from_a_global_solver(solver):
    m = whole_numbers(most=2)
    m.x = pyo.Var(bounds=(0, 1))
    front = mos.solve(m, [m.x + m.n[0], (1 - m.x) ** 2 - m.n[0]], points=7, solver=solver)
    x = np.linspace(0, 1, 2001)
    designs = np.vstack([np.column_stack([x + n, (1 - x) ** 2 - n]) for n in range(3)])
    assert len(front) == 7 and np.ptp(front.F, axis=0) == pytest.approx([3, 3], abs=1e-2)
    if solver == "scip":
        assert true_gap(front, designs) <= front.gap < 0.5
    else:
        assert front.gap is None and "global" not in {point.optimality for point in front}


def test_many_objectives_fall_back_to_a_sweep():
    model, expected = random_model(0, 7, size=4)
    front = mos.solve(model, points=10)
    assert front.method == "tchebycheff" and front.gap is None
    assert_among(front.F, expected)


def test_two_workers_find_the_same_front():
    model, _ = random_model(3, 3, size=6)
    alone, shared = (mos.solve(model, points="all", workers=count) for count in (1, 2))
    assert (alone.X == shared.X).all() and shared.gap == 0


@pytest.mark.parametrize("name", ["fon", "zdt1", "zdt2", "zdt3"])
def test_a_claimed_gap_is_never_below_the_true_one(name):
    front = mos.solve(mos.catalog.build(name), gap=0.06)
    truth = mos.catalog.reference_front(name)
    assert front.finished and true_gap(front, truth) <= front.gap <= 0.06
    assert np.ptp(front.F, axis=0) == pytest.approx(np.ptp(truth, axis=0), abs=5e-3)
    assert (truth[:, None] >= front.frontier_bounds - 1e-6).all(axis=2).any(axis=1).all()


@pytest.mark.parametrize(("count", "gap"), [(2, 0.05), (3, 0.25)])
def test_the_gap_outside_a_sphere(count, gap):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), bounds=(0, 1))
    m.outside = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) >= 1)
    front = mos.solve(m, list(m.x.values()), gap=gap)
    truth = np.random.default_rng(0).dirichlet(np.full(count, 0.5), 4000) ** 0.5
    assert front.finished and true_gap(front, truth) <= front.gap <= gap


def test_too_few_points_report_the_gap_so_far():
    front = mos.solve(mos.catalog.build("zdt2"), gap=0.01, points=4)
    assert len(front) == 4 and not front.finished and "too few" in front.notes[0]
    assert 0.01 < true_gap(front, mos.catalog.reference_front("zdt2")) <= front.gap < 1


@pytest.mark.parametrize("status", [Status.FAILED, Status.LIMIT])
def test_a_region_is_not_discarded_without_proof(monkeypatch, status):
    solve, calls = Validated.solve, iter(range(10**6))
    monkeypatch.setattr(
        Validated, "solve", lambda *given: solve(*given) if next(calls) < 6 else Outcome(status)
    )
    model, expected = random_model(4, 2, size=9)
    for points in ("all", 100):
        front = mos.solve(model, points=points, solver="highs")
        assert front.gap > 0
        assert front.gap >= true_gap(front, expected) - 1e-9
        if points == 100 and status is Status.LIMIT:  # the mark of a hard model
            assert "limited search" in front.notes[0]
        else:
            assert len(front) < len(expected) and not front.finished
        calls = iter(range(10**6))


def test_a_loose_solver_gap_loses_no_point():
    model, expected = random_model(4, 2, size=9)
    front = mos.solve(model, points="all", solver="highs", solver_options={"mip_rel_gap": 0.3})
    assert_whole(front, expected)


def test_the_facility_example_against_enumeration():
    example = runpy.run_path(str(ROOT / "examples" / "facility_location.py"))
    front = mos.solve(example["create_model"](), points="all")
    depots, towns = (list(example[name].values()) for name in ("DEPOTS", "TOWNS"))
    loads = np.array([town[1] for town in towns])
    km = np.array([[round(np.hypot(*np.subtract(d[0], t[0]))) for t in towns] for d in depots])
    rent, heating, capacity = np.array([depot[1:] for depot in depots]).T
    plans = np.array(list(product(range(len(depots)), repeat=len(towns))))
    carried = np.column_stack([(plans == d) @ loads for d in range(len(depots))])
    driven = 2 * km[plans, np.arange(len(towns))] @ loads
    used = carried > 0
    values = np.column_stack([used @ rent + 0.85 * driven, used @ heating + 0.9 * driven])
    values = np.unique(values[(carried <= capacity).all(axis=1)].round(4), axis=0)
    is_record = values[:, 1] < np.minimum.accumulate(np.r_[np.inf, values[:-1, 1]])
    assert_whole(front, values[is_record])


def test_a_look_at_neighbours_is_smaller_where_rows_are_dense():
    def neighbours_tried(rows):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(120), domain=pyo.Binary)
        m.room = pyo.Constraint(
            range(rows), rule=lambda m, r: sum((r + k + 1) * m.x[k] for k in m.x) <= 1e6
        )
        problem = read_problem(m, [m.x[0], -m.x[0]])
        task = Task(evidence=Evidence(problem), points=10, rng=np.random.default_rng(0))
        Incumbents(task).add(Design(np.arange(120) % 2.0, np.zeros(2)))
        return task.effort.evaluations

    assert neighbours_tried(50) < neighbours_tried(1) / 10


def test_boxes_can_be_asked_for_by_name():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    m.up, m.down = pyo.Objective(expr=m.n), pyo.Objective(expr=(4 - m.n) ** 2)
    front = mos.solve(m, method="boxes", points="all")
    assert (front.method, front.gap) == ("boxes", 0)
    assert front.F.tolist() == [[n, (4 - n) ** 2] for n in range(5)]
