"""A slice of benchmarks/restatement.py, and the check that its judge can tell right from wrong."""

import numpy as np
import pytest
from restatements import case, judge

import pyomo_mos as mos


@pytest.mark.parametrize("seed", [*range(24), 33, 34, 41, 42, 169, 179, 883, 914])
def test_restating_a_model_leaves_its_front_unchanged(seed):
    restatement, arguments = case(seed)
    grade, why = judge(restatement, **arguments)
    assert grade == "right", why


def test_the_judge_catches_a_front_that_misses_an_end(monkeypatch):
    restatement, _ = case(0)
    solve = mos.solve
    monkeypatch.setattr(mos, "solve", lambda *given, **named: solve(*given, **named)[1:])
    assert "the ends are missed" in judge(restatement, points=4)[1]


def test_the_judge_catches_a_dominated_point():
    restatement, _ = case(0)
    assert restatement.plan.ends[1].all()
    restatement.plan.needs = restatement.plan.needs - 0.1 * np.abs(restatement.plan.needs)
    assert "dominated" in judge(restatement, points=4)[1]
