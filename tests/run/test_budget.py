"""The sharing of time, on a simulated clock."""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from solver_cases import parabolas

import pyomo_mos as mos
from pyomo_mos.methods.base import Method
from pyomo_mos.run.budget import Budget
from pyomo_mos.subproblems.design import Design


@pytest.fixture
def simulate(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("pyomo_mos.run.budget.time", clock)

    def run(needs, limit, cut_is_useful=False):
        """The seconds that each solve took, of those that `needs` says they would."""
        budget, spent = Budget(limit), []
        for need in needs:
            if budget.remaining <= 1e-9:
                break
            share = budget.share(1, len(needs) + 1, 1, exploratory=False)
            assert 0 < share <= budget.remaining
            assert share <= budget.patience(share) <= budget.remaining + max(1, 0.05 * limit)
            spent.append(min(need, share))
            clock.now += spent[-1]
            budget.count(spent[-1], share if need > share else None, cut_is_useful)
        return np.array(spent)

    return run


def test_without_a_limit_nothing_is_cut():
    budget = Budget(None)
    assert budget.share(5, 10, 2, exploratory=True) == budget.patience(math.inf) == math.inf
    assert not budget.is_overrun


def test_stubborn_solves_leave_time_for_all_the_others(simulate):
    rng = np.random.default_rng(0)
    for _ in range(50):
        needs = rng.uniform(0.1, 0.5, 100)
        needs[rng.choice(100, 2, replace=False)] = math.inf
        assert (simulate(needs, 100) == needs).sum() == 98


def test_one_slow_solve_gets_the_time_that_others_do_not_need(simulate):
    needs = np.r_[np.full(50, 0.1), 40, np.full(50, 0.1)]
    assert (simulate(needs, 100) == needs).all()


@pytest.mark.parametrize("need", [2, 5, 10, 20])
def test_too_little_time_is_spent_on_whole_solves(simulate, need):
    spent = simulate(np.full(100, need), 100)
    assert (spent == need).sum() >= 100 // need - 1


def test_slow_solves_after_quick_ones_soon_get_what_they_need(simulate):
    spent = simulate(np.r_[np.full(5, 0.01), np.full(100, 10.0)], 100)
    assert (spent == 10).sum() >= 8


def test_a_global_solver_that_never_finishes_gives_many_designs(simulate):
    spent = simulate(np.full(100, math.inf), 100, cut_is_useful=True)
    assert (spent > 0.5).sum() >= 30 and spent.sum() > 90


def test_a_method_that_never_pauses_is_ended_with_its_designs_kept():
    # Made beforehand, since a busy machine would not make them within the limit.
    x = np.linspace(0, 2, 30_000)[:, None]
    designs = list(map(Design, x, np.hstack([x**2, (x - 2) ** 2])))

    @dataclass(frozen=True, kw_only=True)
    class Endless(Method):
        name = "endless"

        def scalarizations(self, problem):
            return ()

        def search(self, task):
            task.nominate(designs)
            while True:
                pass
            yield []

    front = mos.solve(parabolas(), method=Endless(), points=30_000, time_limit=0.1)
    assert not front.finished and 1900 < len(front) <= 2000
    assert front.F[[0, -1]].tolist() == [[0, 4], [4, 0]]
    assert "left room to check 2,000 of 30,000 points" in front.notes[1]
