from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest
from evidence_parts import at, triangle

import pyomo_mos as mos
from pyomo_mos.methods.base import Method
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.model import read_problem


@dataclass(frozen=True, kw_only=True)
class Nominating(Method):
    name = "nominating"
    designs: tuple

    def scalarizations(self, problem):
        return ()

    def search(self, task):
        task.nominate([at(*values) for values in self.designs])
        yield []


def test_a_nominee_that_breaks_the_model_is_left_out_and_reported():
    front = mos.solve(triangle(), method=Nominating(designs=((0, 4), (1, 2.9999), (4, 0))))
    assert front.F.tolist() == [[0, 4], [4, 0]] and not front.finished
    assert "1 designs failed the last check" in front.notes[0]


def test_dominated_and_surplus_nominees_are_left_out():
    method = Nominating(designs=((0, 4), (0.1, 3.9), (2, 2), (2, 3), (4, 0)))
    assert mos.solve(triangle(), method=method, points=3).F.tolist() == [[0, 4], [2, 2], [4, 0]]


@pytest.mark.parametrize(("domain", "tolerance"), [(pyo.Reals, 1e-6), (pyo.Integers, 1e-9)])
def test_a_constraint_may_be_missed_by_its_tolerance_and_no_more(domain, tolerance):
    m = triangle(domain)
    m.x.setub(1)
    m.enough.set_value(m.x[0] + m.x[1] >= 1)
    misses = np.array([[0, 1 - 0.9 * tolerance], [0, 1 - 1.2 * tolerance]])
    assert assess(read_problem(m), misses).feasible.tolist() == [True, False]
