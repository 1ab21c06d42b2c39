"""Habits of real models, each with the right answer: big units, big-Ms, totals, penalties."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from integer_models import assert_same_points, true_gap
from planning_models import efficient_rows, plants, plants_in_millions, projects, unserved

import pyomo_mos as mos

both = pytest.mark.parametrize("solver", ["highs", "scip"])


@pytest.mark.parametrize(("switched", "power"), [(False, 1), (True, 1), (True, 2)])
def test_a_variable_pinned_by_an_equation(switched, power):
    m = pyo.ConcreteModel()
    m.water, m.hydro, m.coal, m.gas = (pyo.Var(bounds=(0, 20)) for _ in range(4))
    m.inflow = pyo.Constraint(expr=m.water == 0.33)
    m.capacity = pyo.Constraint(expr=m.hydro <= m.water)
    m.demand = pyo.Constraint(expr=m.hydro + m.coal + m.gas >= 1)
    if switched:
        m.on = pyo.Var(domain=pyo.Binary)
        m.link = pyo.Constraint(expr=m.gas <= 20 * m.on)
    front = mos.solve(m, [m.coal + 3 * m.gas, m.coal**power], points=4)
    assert np.allclose(front.F[[0, -1]], [[0.67, 0.67**power], [2.01, 0]], atol=2e-3)
    assert [point.variables["water"] for point in front] == [0.33] * 4
    assert "capacity" in front[0].active and "demand" in front[0].active


@both
def test_totals_of_1e8_in_variables(solver):
    front = mos.solve(m := plants_in_millions(), points=6, solver=solver)
    assert np.allclose(front.F[[0, -1]], [[26e6 + 330e3 * 171 / 0.7, 1631], [219.1e6, 466]])
    front[2].load(m)
    assert [m.total[0].value, m.total[1].value] == pytest.approx(front.F[2].tolist())


def loose_plants(big_m):
    available = [[0.6, 0.7], [0.4, 0.5], [0.7, 0.9]]
    return plants([0.158, 0.191], [88, 55, 93], [490, 480, 130], available, [6, 2, 7], big_m)


LOOSE_ENDS = [[93 + 130 * 0.158 / 0.7, 2.443], [244.6, 0.698]]


@both
@pytest.mark.parametrize("big_m", [1e9, 1e17])
def test_a_loose_big_m_is_tightened_and_proven(solver, big_m):
    front = mos.solve(loose_plants(big_m), points=6, solver=solver)
    assert np.allclose(front.F[[0, -1]], LOOSE_ENDS) and not front.notes
    assert front.gap is not None and {point.optimality for point in front} == {"global"}


@both
@pytest.mark.parametrize("big_m", [1e6, 1e9, 1e17])
def test_a_big_m_that_cannot_be_tightened_proves_only_what_it_can(solver, big_m):
    m = loose_plants(big_m)
    # Idle, but now nothing shows how large a size may have to be.
    m.reserve = pyo.Var(within=pyo.NonNegativeReals)
    m.spare = pyo.Constraint(range(3), rule=lambda m, i: m.size[i] >= m.reserve)
    m.backup = pyo.Constraint(expr=m.reserve >= sum(m.size.values()) / 3 - 10)
    front = mos.solve(m, points=6, solver=solver)
    assert np.allclose(front.F[[0, -1]], LOOSE_ENDS) and front.finished
    if big_m == 1e6:
        assert front.gap is not None and not front.notes
    else:
        assert front.gap is None and "global" not in {point.optimality for point in front}
        assert "switch[" in front.notes[0] and f"{big_m:.3g}" in front.notes[0]
        assert not mos.solve(m, gap=0.2, solver=solver).finished


@both
def test_cents_in_tens_of_millions_summed_in_variables(solver):
    model, expected = projects(7)
    front = mos.solve(model, points="all", solver=solver)
    assert_same_points(front.F, expected)
    assert front.gap == 0


@pytest.mark.parametrize("spend_is_whole", [False, True])
def test_a_coefficient_that_scip_would_read_as_zero(spend_is_whole):
    m = pyo.ConcreteModel()
    m.spend = pyo.Var(bounds=(0, 2e9), within=pyo.Integers if spend_is_whole else pyo.Reals)
    m.covered = pyo.Var(bounds=(0, 1))
    m.link = pyo.Constraint(expr=m.covered <= m.spend / 2e9)
    front, u = mos.solve(m, [m.spend, (1 - m.covered) ** 2], gap=0.1), np.linspace(0, 1, 2001)
    assert true_gap(front, np.c_[2e9 * u, (1 - u) ** 2]) - 1e-3 <= front.gap <= 0.1
    assert front.F[-1, 1] < 1e-4 and not (spend_is_whole and (front.F[:, 0] % 1).any())


class TestPenaltyPrices:
    @pytest.mark.parametrize(("price", "served"), [(1e6, False), (1e9, False), (1e7, True)])
    @pytest.mark.parametrize(
        "arguments",
        [{}, {"solver": "ipopt"}, {"method": "epsilon"}, {"gap": 0.05}],
        ids=["auto", "ipopt", "epsilon", "gap"],
    )
    def test_the_useful_part_of_a_linear_front_survives(self, price, served, arguments):
        front = mos.solve(unserved(price, served=served), points=30, **arguments)
        cost, co2 = front.F.T
        assert [cost[0], co2[0], co2[-1]] == pytest.approx([300, 100, 0], abs=0.1)
        useful = co2 > 40.01
        assert cost[useful] == pytest.approx(800 - 5 * co2[useful], abs=0.3)
        assert useful.sum() >= (1 if "gap" in arguments else 8)
        assert front.finished and "range of cost is a tail" in front.notes[0]

    @pytest.mark.parametrize("method", ["auto", "ewsm", "nsm", "snsm", "tchebycheff", "nbi"])
    def test_every_method_returns_each_best_design(self, method):
        front = mos.solve(unserved(curved=True), points=12, method=method)
        assert front.F[0] == pytest.approx([75, 175], abs=0.1) and front.F[-1, 1] < 1e-3

    @both
    @pytest.mark.parametrize("penalty", [1e6, 1e9])
    def test_a_finite_front_loses_no_point(self, solver, penalty):
        price, dirt = [10, 20, 30, 40, 50], [9, 7, 5, 3, 1]
        m = pyo.ConcreteModel()
        m.x, m.short = pyo.Var(range(5), within=pyo.Binary), pyo.Var(within=pyo.NonNegativeReals)
        m.need = pyo.Constraint(expr=sum(m.x.values()) + m.short >= 2)
        m.cost = pyo.Objective(expr=sum(price[i] * m.x[i] for i in m.x) + penalty * m.short)
        m.dirt = pyo.Objective(expr=sum(dirt[i] * m.x[i] for i in m.x))
        x = np.array(list(product([0, 1], repeat=5)))
        every = np.c_[x @ price + penalty * np.maximum(0, 2 - x.sum(axis=1)), x @ dirt]
        front = mos.solve(m, points="all", solver=solver)
        assert_same_points(front.F.round(2), efficient_rows(every))
        assert front.gap == 0

    def test_a_flat_end_is_no_tail_and_keeps_its_best_design(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(0, 1))
        front = mos.solve(m, [m.x**6 + 1e-4, -m.x], points=20)
        assert front.F[0, 0] == pytest.approx(1e-4, abs=1e-8) and not front.notes


@pytest.mark.parametrize(("count", "gap"), [(3, 0.1), (4, 0.25)])
def test_a_gap_converges_in_more_objectives(count, gap):
    costs = np.array([[8, 2, 0, -3], [-4, -5, -5, -5], [-4, 3, 2, 5], [1, -2, 6, -1]])[:count]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    front = mos.solve(
        m, [sum(int(c) * m.x[j] for j, c in enumerate(row)) for row in costs], gap=gap
    )
    designs = np.array(list(product(np.linspace(0, 1, 7), repeat=4))) @ costs.T
    assert true_gap(front, designs) <= front.gap <= gap and len(front) < 100


def test_a_gap_given_as_a_percentage_gets_a_note():
    front = mos.solve(mos.catalog.build("sch"), gap=5)
    assert front.finished and "5% is written 0.05" in front.notes[0]
    assert front.F[[0, -1]] == pytest.approx(np.array([[0, 4], [4, 0]]), abs=1e-2)


def test_a_tiny_coefficient_is_no_tail():
    notes = mos.solve(mos.catalog.build("car_side_impact"), points=10).notes
    assert [note.split(",")[0] for note in notes] == [
        "The constraint pubic_force_limit holds pubic_force to 4"
    ]


def test_two_best_designs_close_together_are_both_returned():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    front = mos.solve(m, [m.x, -m.x, (m.x - 0.97) ** 2], points=6)
    assert len(front) == 6 and front.F.min(axis=0) == pytest.approx([0, -1, 0], abs=1e-8)
